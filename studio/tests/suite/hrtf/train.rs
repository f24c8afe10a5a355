//! `hrtf train`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use bunraku_formats::sofa::{Credits, Measurement, Sofa, write};

use super::ears::{deviation, spiral};
use super::level_errors;
use crate::{Folder, STUDIO};

/// A head whose ears each add one echo, which cuts a notch. `size` moves the notch and widens the head.
fn head(size: f64, directions: u32, rate_hz: f64) -> Sofa {
    let measurement = |direction @ [ahead, left, _]: [f64; 3]| {
        let response = |side: f64| {
            let mut taps = vec![0.0; 40];
            taps[10] = 0.5 * (0.8 * side * left).exp() as f32;
            taps[10 + (size * rate_hz / 44.1e3) as usize] = taps[10] * (0.5 + 0.2 * ahead) as f32;
            taps
        };
        let delay = |side: f64| (rate_hz * 100e-6 * (1.0 + size) * (1.0 - side * left)) as f32;
        let sides = [1.0, -1.0];
        Measurement {
            direction,
            distance_m: 1.0,
            responses: sides.map(response),
            delay_samples: sides.map(delay),
        }
    };
    Sofa { rate_hz, measurements: spiral(directions).into_iter().map(measurement).collect() }
}

/// Three heads, which differ in their rate, their grid and the spelling of their names too.
fn heads() -> Folder {
    let credits = Credits { title: "", listener: "", licence: "", comment: "", made_at_seconds: 0 };
    let folder = Folder::new();
    folder.write("heads/a.sofa", write(&head(1.0, 32, 44.1e3), &credits));
    folder.write("heads/B.SOFA", write(&head(2.0, 90, 88.2e3), &credits));
    folder.write("heads/頭 c.sofa", write(&head(3.0, 32, 44.1e3), &credits));
    folder.write("heads/notes.txt", "not a head");
    folder
}

#[test]
fn a_generator_gives_back_each_subject_for_that_subjects_weight() {
    let folder = heads();
    assert!(folder.hrtf("train heads -o g --epochs 60").contains("3 subjects at 90 directions"));
    let fingerprint = xxhash_rust::xxh3::xxh3_64(&folder.bytes("g"));
    for (weights, size) in [([1, 0, 0], 2.0), ([0, 1, 0], 1.0), ([0, 0, 1], 3.0)] {
        let fields = format!(
            "generator: \"{fingerprint:016x}\", seed: 0, weights: {weights:?}, answers: []"
        );
        folder.write("me.ron", format!("Calibration(version: 1, {fields})"));
        folder.hrtf("export me.ron --generator g --delay-apart -o me.sofa");
        let made = folder.sofa("me.sofa");
        for other in [1.0, 2.0, 3.0] {
            let db = deviation(&level_errors(&made, &head(other, 90, 44.1e3)));
            assert!(
                if other == size { db < 1.0 } else { db > 2.0 },
                "{size} against {other}: {db}"
            );
        }
        let width = |it: &Measurement| f64::from(it.delay_samples[1] - it.delay_samples[0]);
        let errors =
            made.measurements.iter().map(|it| width(it) - 8.82 * (1.0 + size) * it.direction[1]);
        let error = deviation(&Vec::from_iter(errors));
        assert!(error < 2.0, "{size}: {error}");
    }
}

#[test]
fn a_training_that_is_killed_goes_on_to_the_same_generator() {
    let folder = heads();
    let train = |output: &str| format!("train heads --without B. --epochs 12 -o {output}");
    assert!(folder.hrtf(&train("whole")).contains("2 subjects at 32 directions"));

    let mut command = folder.command(STUDIO, &format!("hrtf {}", train("cut")));
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("epoch 2 of 12")));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(!folder.path("cut").exists());

    folder.refuses(
        "train heads -o cut",
        "cut.checkpoint: comes from a training on other files; add --restart",
    );
    folder.refuses(
        "export --generator cut.checkpoint -o a",
        "is an HRTF training checkpoint, not an HRTF generator",
    );
    let rest = folder.hrtf(&train("cut"));
    assert!(rest.contains("going on from cut.checkpoint") && !rest.contains("epoch 2 of"));
    assert!(
        folder.bytes("cut") == folder.bytes("whole") && !folder.path("cut.checkpoint").exists()
    );
}

#[test]
fn what_cannot_be_trained_on_is_refused_before_any_training() {
    let folder = heads();
    folder.refuses("train nowhere -o g", "nowhere: there is no such folder");
    folder.refuses("train heads -o no/g", "its folder does not exist");
    folder.refuses("train heads -o heads", "heads: is a folder");
    folder.refuses("train heads -o heads/a.sofa", "is in use");
    folder.refuses("train heads -o g --without 011", "no SOFA file here has \"011\" in its name");
    folder.refuses(
        "train heads -o g --without B.,c.",
        "takes 2 to 256 files that end in .sofa, and found 1",
    );
    folder.write("g.checkpoint", "?").refuses("train heads -o g", "add --restart");
    folder.hrtf("train heads -o g --epochs 1 --restart");
    folder.write("heads/d.sofa", "").write("heads/e.sofa", "?");
    folder.refuses("train heads -o g", "d.sofa: is empty");
    folder.refuses("train heads -o g", "e.sofa: is not a SOFA file");
}
