//! `Binaural` against the responses in the files, as libmysofa reads them.

use std::path::{Path, PathBuf};

use bunraku_formats::sofa::{Measurement, Sofa, direction, read};
use serde_json::Value;

use crate::corpus::corpus;
use crate::space::ears::{deviation, differences, ear_delay, levels_db, root_mean_square};
use crate::space::{Rig, sofa_bytes};
use crate::support::measure::{decibels, rms};
use crate::support::{Folder, ran};

/// The bytes of a file, and its contents as libmysofa reads them.
fn by_libmysofa(path: &Path) -> (Vec<u8>, Sofa) {
    let (folder, bytes) = (Folder::new(), std::fs::read(path).unwrap());
    let json = ran(folder.write("it.sofa", &bytes).command("mysofa2json", "it.sofa")).ok().out;
    // Its attributes are not always valid JSON.
    let values = |name: &str| -> Vec<f64> {
        let (_, rest) = json.split_once(&format!("\"{name}\": {{")).unwrap();
        let (list, _) = rest.split_once("\"Values\":").unwrap().1.split_once(']').unwrap();
        let list: Value = serde_json::from_str(&format!("{list}]")).unwrap();
        list.as_array().unwrap().iter().map(|it| it.as_f64().unwrap()).collect()
    };
    let [places, samples, delays] = ["SourcePosition", "Data.IR", "Data.Delay"].map(values);
    let taps = samples.len() / (places.len() / 3) / 2;
    let measurement = |(at, place): (usize, &[f64])| Measurement {
        direction: direction(place[0], place[1]),
        distance_m: place[2],
        responses: [0, 1].map(|ear| {
            samples[(2 * at + ear) * taps..][..taps].iter().map(|&it| it as f32).collect()
        }),
        delay_samples: [0, 1].map(|ear| delays[(2 * at + ear) % delays.len()] as f32),
    };
    let measurements = places.chunks(3).enumerate().map(measurement).collect();
    (bytes, Sofa { rate_hz: values("Data.SamplingRate")[0], measurements })
}

/// The errors of what is heard against direct convolution: in dB at each bin, and of each ear delay
/// in samples.
fn errors(
    heard: &[[Vec<f32>; 2]],
    expected: &[Measurement],
    rate_hz: f64,
    size: usize,
) -> [Vec<f64>; 2] {
    let (mut db, mut samples) = (Vec::new(), Vec::new());
    for (heard, Measurement { responses, delay_samples: [left, right], .. }) in
        heard.iter().zip(expected)
    {
        for (heard, expected) in heard.iter().zip(responses) {
            db.extend(differences(
                &levels_db(heard, rate_hz, size),
                &levels_db(expected, rate_hz, size),
            ));
        }
        samples.push(
            ear_delay(heard, rate_hz) - ear_delay(responses, rate_hz) - f64::from(right - left),
        );
    }
    [db, samples]
}

fn worst(errors: &[f64]) -> f64 {
    errors.iter().fold(0.0, |worst, it| worst.max(it.abs()))
}

fn play(bytes: &[u8], fields: &str, rate_hz: f64, at: &[Measurement]) -> Vec<[Vec<f32>; 2]> {
    let frames = (at[0].responses[0].len() + 128).next_multiple_of(64);
    Rig::new(bytes, fields, rate_hz as u32)
        .responses(&Vec::from_iter(at.iter().map(|it| it.direction)), frames)
}

#[test]
#[ignore = "needs the corpus"]
fn binaural_matches_direct_convolution_at_every_direction_of_every_file() {
    let files = corpus("hrtf", &["sofa"]);
    let measure = |path: &PathBuf| {
        let (bytes, Sofa { rate_hz, measurements }) = by_libmysofa(path);
        let heard = play(&bytes, "", rate_hz, &measurements);
        let [db, samples] = errors(&heard, &measurements, rate_hz, 1024).map(|it| worst(&it));
        assert!(db < 1.0 && samples < 1.0, "{}: {db} dB, {samples} samples", path.display());
        [db, samples]
    };
    // On one thread it would outlast the rest of the corpus by minutes.
    let all = std::thread::scope(|scope| {
        let share = move |part: &[PathBuf]| Vec::from_iter(part.iter().map(measure));
        let threads = Vec::from_iter(files.chunks(13).map(|it| scope.spawn(move || share(it))));
        Vec::from_iter(threads.into_iter().flat_map(|it| it.join().unwrap()))
    });
    let [worst_db, worst_samples] =
        [0, 1].map(|of| all.iter().map(|it| it[of]).fold(0.0, f64::max));
    println!(
        "{} files: at worst {worst_db:.3} dB, and {worst_samples:.4} samples of ear delay",
        files.len()
    );
}

#[test]
#[ignore = "needs the corpus"]
fn binaural_has_90_degrees_on_the_left_with_every_file_at_48_khz() {
    // Pulse.sofa is the same in both ears.
    for path in corpus("hrtf", &["sofa"]).iter().filter(|it| !it.ends_with("Pulse.sofa")) {
        let rig = Rig::new(&std::fs::read(path).unwrap(), "", 48_000);
        let ears = &rig.responses(&[direction(90.0, 0.0)], 768)[0];
        let (db, microseconds) =
            (decibels(rms(&ears[0]) / rms(&ears[1])), ear_delay(ears, 48e3) / 48e-3);
        assert!(
            db > 8.0 && (550.0..900.0).contains(&microseconds),
            "{}: {db} {microseconds}",
            path.display()
        );
    }
}

/// Every tenth direction is left out in turn, until all have been.
#[test]
#[ignore = "needs the corpus"]
fn binaural_interpolates_better_than_the_nearest_measurement() {
    let wanted =
        ["subject_003.sofa", "MIT_KEMAR_normal_pinna.sofa", "LISTEN_1002_IRC_1002_C_HRIR.sofa"];
    let files = Vec::from_iter(
        corpus("hrtf", &["sofa"])
            .into_iter()
            .filter(|it| wanted.iter().any(|name| it.ends_with(name))),
    );
    assert_eq!(files.len(), wanted.len());
    for path in files {
        let bytes = std::fs::read(&path).unwrap();
        let Sofa { rate_hz, measurements } = read(&path, &bytes).unwrap();
        let (mut truth, mut whole, mut cut, mut nearest) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for fold in 0..10 {
            let is_out = |at: usize| ((at as u32).wrapping_mul(0x9E37_79B9) >> 16) % 10 == fold;
            let [out, kept] = [true, false].map(|out| {
                Vec::from_iter(
                    measurements
                        .iter()
                        .enumerate()
                        .filter(|it| is_out(it.0) == out)
                        .map(|it| it.1.clone()),
                )
            });
            nearest.extend(out.iter().map(|wanted| {
                let closeness = |it: &Measurement| {
                    (0..3).map(|at| it.direction[at] * wanted.direction[at]).sum::<f64>()
                };
                kept.iter()
                    .max_by(|a, b| closeness(a).total_cmp(&closeness(b)))
                    .unwrap()
                    .responses
                    .clone()
            }));
            let rest = sofa_bytes(&Sofa { rate_hz, measurements: kept });
            whole.extend(play(&rest, "", rate_hz, &out));
            cut.extend(play(&rest, "taps: 128", rate_hz, &out));
            truth.extend(out);
        }
        println!("{}", path.file_name().unwrap().display());
        let measured = play(&bytes, "taps: 128", rate_hz, &truth);
        let rows = [
            ("left out", whole),
            ("left out, 128 taps", cut),
            ("the nearest instead", nearest),
            ("measured, 128 taps", measured),
        ];
        let [whole, cut, nearest, _] = rows.map(|(what, heard)| {
            let [levels, delays] = errors(&heard, &truth, rate_hz, 256);
            let [db, samples] = [&levels, &delays].map(|it| root_mean_square(it));
            // Filters that cancelled would make the blend quieter, and not only different.
            assert!(deviation(&levels) > 0.98 * db, "{what} is off in its overall level");
            println!("  {what:<22}{db:.2} dB, {:.0} us (RMS)", 1e6 * samples / rate_hz);
            [db, samples]
        });
        assert!(whole[0].max(cut[0]) < 0.85 * nearest[0] && whole[1].max(cut[1]) < nearest[1]);
    }
}
