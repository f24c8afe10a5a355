//! `Binaural` and SOFA files, on a model head whose responses have a closed form.

mod binaural;
pub mod ears;
mod sofa;

use bunraku_engine::offline::Offline;
use bunraku_formats::sofa::{Credits, Measurement, Sofa, angles, direction, write};

use crate::support::{Folder, Listen, patch, registry};

/// Under the limiter's knee with any set.
const CLICK: f32 = 1.0 / 16.0;

/// The gain and the delay in seconds of each ear of the model head. Every direction has its own.
fn model_ears([ahead, left, up]: [f64; 3]) -> [(f64, f64); 2] {
    let gain = |side: f64| 0.6 + 0.3 * side * left + 0.1 * ahead + 0.15 * up;
    [1.0, -1.0].map(|side| (gain(side), 350e-6 * (1.0 - side * left)))
}

fn model_measurement(direction: [f64; 3], rate_hz: f64) -> Measurement {
    let ears = model_ears(direction);
    Measurement {
        direction,
        distance_m: 1.5,
        responses: ears
            .map(|(gain, _)| Vec::from_iter((0..48).map(|at| gain as f32 * f32::from(at == 8)))),
        delay_samples: ears.map(|(_, seconds)| (seconds * rate_hz) as f32),
    }
}

/// The model head every 15 degrees, with its delays in `Data.Delay`.
fn model(rate_hz: f64, elevations: std::ops::RangeInclusive<i32>) -> Sofa {
    let ring = |up: i32| (0..360).step_by(15).map(move |it| direction(it.into(), up.into()));
    let directions = elevations.step_by(15).flat_map(ring);
    Sofa { rate_hz, measurements: directions.map(|it| model_measurement(it, rate_hz)).collect() }
}

pub fn sofa_bytes(sofa: &Sofa) -> Vec<u8> {
    let licence = "頭".repeat(30) + &" and a long notice".repeat(9);
    write(
        sofa,
        &Credits {
            title: "A test",
            listener: "",
            licence: &licence,
            comment: "",
            made_at_seconds: 0,
        },
    )
}

/// A `Binaural` called "it" on the engine's input, with the set in a file of its own.
pub struct Rig {
    pub engine: Offline,
    folder: Folder,
}

impl Rig {
    pub fn new(sofa: &[u8], fields: &str, rate_hz: u32) -> Self {
        let folder = Folder::new();
        folder.write("head.sofa", sofa);
        let text = Self::patch(&folder, fields);
        Self { engine: Offline::from_text(&registry(), &text, rate_hz), folder }
    }

    fn patch(folder: &Folder, fields: &str) -> String {
        let nodes =
            format!("tap: AudioIn(), it: Binaural(hrtf: {:?}, {fields})", folder.path("head.sofa"));
        patch(&nodes, "tap -> it -> out")
    }

    fn listen(&mut self, frames: usize) -> [Vec<f32>; 2] {
        let both = self.engine.frames(frames, 2);
        [0, 1].map(|ear| both.iter().skip(ear).step_by(2).copied().collect())
    }

    /// What the ears hear of a unit sample from each direction in turn. The rig must be new, and
    /// `frames` a multiple of 64 that is longer than the responses.
    pub fn responses(mut self, directions: &[[f64; 3]], frames: usize) -> Vec<[Vec<f32>; 2]> {
        let clicks = (0..directions.len() * (frames + 128))
            .map(|at| CLICK * f32::from(at % (frames + 128) == 128));
        self.engine.set_input(vec![clicks.collect(); 2]);
        self.engine.send("/it/smooth 0");
        let response = |&direction: &[f64; 3]| {
            let (azimuth, elevation) = angles(direction);
            self.engine.play(&format!("0 /it/azimuth {azimuth}\n0 /it/elevation {elevation}"));
            self.listen(frames + 128).map(|ear| ear[128..].iter().map(|it| it / CLICK).collect())
        };
        directions.iter().map(response).collect()
    }
}
