//! `hrtf calibrate`, `export` and `train`.

#[cfg(unix)]
mod calibrate;
#[path = "../../../../tests/suite/space/ears.rs"]
mod ears;
mod export;
mod train;

use bunraku_formats::sofa::{self, Sofa};

use crate::{Folder, STUDIO};

/// It names the built-in generator by its fingerprint, and so holds that file to version 1 too.
const SESSION: &str = include_str!("../../fixtures/version-1/calibration.ron");

impl Folder {
    fn sofa(&self, name: &str) -> Sofa {
        sofa::read(name.as_ref(), &self.bytes(name)).unwrap()
    }

    #[track_caller]
    fn hrtf(&self, args: &str) -> String {
        self.expect(0, STUDIO, &format!("hrtf {args}"))
    }

    #[track_caller]
    fn refuses(&self, args: &str, cause: &str) {
        let text = self.expect(1, STUDIO, &format!("hrtf {args}"));
        assert!(text.contains(cause), "{text}");
    }
}

/// The differences in dB between two sets, at every bin of every response.
fn level_errors(a: &Sofa, b: &Sofa) -> Vec<f64> {
    let levels = |sofa: &Sofa| {
        let responses = sofa.measurements.iter().flat_map(|it| &it.responses);
        Vec::from_iter(
            responses.flat_map(|it| ears::levels_db(it, sofa.rate_hz, sofa.rate_hz as usize / 300)),
        )
    };
    ears::differences(&levels(a), &levels(b))
}
