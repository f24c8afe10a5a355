use std::path::Path;

use bunraku_formats::sofa::{Sofa, read};
use proptest::prelude::*;
use serde_json::Value;

use super::{model, sofa_bytes};
use crate::support::{Folder, patch, project, ran, seeded};

/// `files/make.py` says what is in them.
fn file(name: &str) -> Vec<u8> {
    std::fs::read(project().join("tests/suite/space/files").join(name)).unwrap()
}

#[test]
fn files_from_other_libraries_are_read_whatever_their_layout() {
    let axes = [[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]];
    for name in ["turned.sofa", "old_layout.sofa"] {
        let sofa = read(Path::new(name), &file(name)).unwrap();
        assert_eq!((sofa.rate_hz, sofa.taps(), sofa.measurements.len()), (48e3, 16, 6));
        for ((it, axis), number) in sofa.measurements.iter().zip(axes).zip(1u8..) {
            assert!(
                it.direction.iter().zip(axis).all(|(a, b)| (a - f64::from(b)).abs() < 1e-9),
                "{name} {it:?}"
            );
            assert_eq!(
                [it.responses[0][4], it.responses[1][6]],
                [10.0, 20.0].map(|it| f32::from(number) / it)
            );
            assert!((it.distance_m - 2.0).abs() < 1e-9 && it.delay_samples == [0.0; 2]);
        }
    }
}

#[test]
fn libmysofa_checks_and_reads_what_is_written() {
    let mut long = model(44.1e3, -90..=90);
    // Enough to be compressed, with a last chunk that is not full.
    for (number, ear) in long.measurements.iter_mut().flat_map(|it| &mut it.responses).enumerate() {
        ear.extend((48..301).map(|at| (at * number % 97) as f32 / 128.0));
    }
    for sofa in [model(48e3, 0..=15), long] {
        let (folder, bytes) = (Folder::new(), sofa_bytes(&sofa));
        let json =
            ran(folder.write("it.sofa", &bytes).command("mysofa2json", "-c it.sofa")).ok().out;
        let json: Value = serde_json::from_str(&json).unwrap();
        let agrees = |name: &str, ours: Vec<f32>| {
            let theirs = json["Variables"][name]["Values"].as_array().unwrap();
            assert_eq!(theirs.len(), ours.len(), "{name}");
            assert!(
                theirs
                    .iter()
                    .zip(ours)
                    .all(|(a, b)| (a.as_f64().unwrap() - f64::from(b)).abs() < 1e-4),
                "{name}"
            );
        };
        agrees("Data.IR", sofa.measurements.iter().flat_map(|it| it.responses.concat()).collect());
        agrees("Data.Delay", sofa.measurements.iter().flat_map(|it| it.delay_samples).collect());
        agrees("Data.SamplingRate", vec![sofa.rate_hz as f32]);

        let again = read(Path::new("it.sofa"), &bytes).unwrap();
        assert_eq!(again.measurements.len(), sofa.measurements.len());
        for (a, b) in again.measurements.iter().zip(&sofa.measurements) {
            assert!(a.responses == b.responses && a.delay_samples == b.delay_samples);
            assert!(a.direction.iter().zip(b.direction).all(|(a, b)| (a - b).abs() < 1e-5));
        }
    }
}

#[test]
fn a_file_that_cannot_be_played_is_an_error_that_names_the_cause() {
    let altered = |alter: fn(&mut Sofa)| {
        let mut sofa = model(48e3, 0..=0);
        alter(&mut sofa);
        sofa_bytes(&sofa)
    };
    let mut rotten = std::fs::read(project().join("nodes/src/space/average.sofa")).unwrap();
    rotten[100_000] ^= 4;
    let folder = Folder::new();
    folder.write("p.ron", patch("it: Binaural(hrtf: \"Head.SOFA\")", ""));
    for (bytes, cause) in [
        (vec![], "is empty"),
        (b"RIFF....WAVE".to_vec(), "is not a SOFA file"),
        (b"CDF\x01".to_vec(), "is classic netCDF"),
        (file("turned.sofa")[..3000].to_vec(), "is damaged or cut short"),
        (rotten, "Data.IR is damaged"),
        (
            file("room.sofa"),
            "SOFAConventions is \"SingleRoomDRIR\", but must be SimpleFreeFieldHRIR",
        ),
        (file("nowhere.sofa"), "the variable SourcePosition is missing"),
        (file("vast.sofa"), "Data.IR has 2048000000 samples, and the limit is"),
        (
            altered(|it| it.measurements[2].responses[1][5] = f32::NAN),
            "Data.IR holds NaN in measurement 3",
        ),
        (
            altered(|it| it.measurements[4].delay_samples[0] = 1e5),
            "Data.Delay holds 100000 samples",
        ),
        (
            altered(|it| it.measurements[1].distance_m = f64::INFINITY),
            "SourcePosition holds inf in row 2",
        ),
        (altered(|it| it.rate_hz = 44.1), "Data.SamplingRate is 44.1 Hz"),
    ] {
        folder
            .write("head.sofa", bytes)
            .run("check p.ron")
            .fails_with(&format!("head.sofa: {cause}"));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    /// What is not refused must be fit to play. The old layout has no checksums to stop at.
    #[test]
    fn damage_anywhere_is_refused_or_harmless(
        name in prop::sample::select(&["old_layout.sofa", "turned.sofa"][..]),
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
    ) {
        let mut bytes = file(name);
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        match read(Path::new(name), &bytes) {
            Ok(sofa) => {
                let hrtf = bunraku_nodes::space::Hrtf::new(&sofa, 48e3, 512);
                let mut heard = super::ears::spiral(9).into_iter().flat_map(|it| hrtf.responses(it)).flatten();
                prop_assert!(heard.all(f32::is_finite));
            }
            Err(problem) => prop_assert!(!problem.cause.contains("gave up"), "{problem}"),
        }
    }
}
