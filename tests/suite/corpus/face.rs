//! Real voices and real faces.

use std::fs;
use std::path::{Path, PathBuf};

use bunraku_formats::face::{MOUTH, SHAPES, live_link};

use super::corpus;
use crate::dance::mean;
use crate::face::captures::resaved;
use crate::face::{Look, VOWELS, correlation};
use crate::support::measure::rms;
use crate::support::{Folder, json_lines, patch};

/// `make face` trains without these.
const HELD_OUT: [&str; 2] = ["1114_2_03", "1114_3_16"];

fn heard(sound: &Path) -> Vec<Look> {
    let folder = Folder::new();
    folder.write("p.ron", patch("mic: AudioIn(), face: Face()", "mic -> face"));
    let mut command = folder.command("bunraku", "render p.ron --watch face.face --input");
    command.arg(sound);
    Look::all(json_lines(&crate::support::ran(command).ok().out))
}

/// For each frame, at 30 a second: the loudness of the frame before it, and ARKit's mouth shapes.
fn speech(sound: &Path) -> Vec<(f64, Vec<f64>)> {
    let [table, text] = [sound.with_file_name("to_arkit.csv"), sound.with_extension("csv")]
        .map(|it| fs::read_to_string(it).unwrap());
    let samples = Vec::from_iter(
        hound::WavReader::open(sound)
            .unwrap()
            .into_samples::<i16>()
            .map(|it| f32::from(it.unwrap()) / 32768.0),
    );
    let names = Vec::from_iter(text.lines().next().unwrap().split(','));
    let sources = Vec::from_iter(SHAPES[MOUTH].iter().map(|shape| {
        let line = table.lines().find(|it| it.starts_with(&format!("{shape},"))).unwrap();
        Vec::from_iter(
            (0..names.len())
                .filter(|&it| line.split([',', '(', ')']).any(|word| word == names[it])),
        )
    }));
    let frame = |(at, line): (usize, &str)| {
        let values = Vec::from_iter(line.split(',').map(|it| it.parse::<f64>().unwrap()));
        let shapes =
            sources.iter().map(|it| it.iter().map(|&it| values[it]).reduce(f64::max).unwrap());
        (rms(&samples[(at - 1) * 1600 / 3..at * 1600 / 3]), shapes.collect())
    };
    text.lines().skip(1).enumerate().skip(1).map(frame).collect()
}

#[test]
#[ignore = "needs the corpus"]
fn the_heard_mouth_beats_the_mean_face_and_loudness_on_takes_left_out() {
    let is_held_out = |it: &PathBuf| HELD_OUT.iter().any(|name| it.file_stem().unwrap() == *name);
    let (held_out, trained): (Vec<_>, Vec<_>) =
        corpus("face/facegood", &["wav"]).into_iter().partition(is_held_out);
    let trained = Vec::from_iter(trained.iter().flat_map(|it| speech(it)));
    let tested = Vec::from_iter(
        held_out
            .iter()
            .flat_map(|it| speech(it).into_iter().zip(heard(it).into_iter().step_by(2).skip(1))),
    );
    let error = |guess: &dyn Fn(usize, f64, &Look) -> f64| {
        mean(tested.iter().flat_map(|((level, shapes), look)| {
            shapes.iter().enumerate().map(move |(at, it)| (guess(at, *level, look) - it).powi(2))
        }))
    };
    let means = Vec::from_iter((0..MOUTH.len()).map(|at| mean(trained.iter().map(|it| it.1[at]))));
    let fitted = |scale: fn(f64) -> f64| {
        let middle = mean(trained.iter().map(|it| scale(it.0)));
        let spread = mean(trained.iter().map(|it| (scale(it.0) - middle).powi(2)));
        let slopes =
            Vec::from_iter((0..MOUTH.len()).map(|at| {
                mean(trained.iter().map(|it| (scale(it.0) - middle) * it.1[at])) / spread
            }));
        error(&|at, level, _| means[at] + slopes[at] * (scale(level) - middle))
    };
    let (flat, own) =
        (error(&|at, _, _| means[at]), error(&|at, _, look| look.of(SHAPES[MOUTH.start + at])));
    let loudness = fitted(|it| it).min(fitted(|it| (it + 1e-3).ln()));
    let jaws: (Vec<_>, Vec<_>) =
        tested.iter().map(|(truth, look)| (truth.1[3], look.of("jawOpen"))).unzip();
    let jaw = correlation(&jaws.0, &jaws.1);
    println!(
        "{} frames: {:.1}% less error than the mean face, loudness {:.1}% less; jaw {jaw:.4}",
        tested.len(),
        100.0 * (1.0 - own / flat),
        100.0 * (1.0 - loudness / flat)
    );
    // The limits lie just outside what the built-in model reaches, to catch a step back.
    assert!(tested.len() > 4000 && own <= 0.705 * flat && own < loudness && jaw >= 0.795);
}

#[test]
#[ignore = "needs the corpus"]
fn a_real_singers_mouth_makes_the_vowels_and_rests_in_pauses() {
    let (mut confusions, mut pauses) = ([[0; 5]; 5], Vec::new());
    for labels in corpus("voice/pjs", &["lab"]) {
        let looks = heard(
            &labels.with_file_name(format!("{}_song.wav", labels.file_stem().unwrap().display())),
        );
        for line in fs::read_to_string(&labels).unwrap().lines() {
            let [from, to, label] = Vec::from_iter(line.split_whitespace())[..] else {
                panic!("{line}")
            };
            let [from, to] = [from, to]
                .map(|it| ((it.parse::<f64>().unwrap() * 60e-7) as usize).min(looks.len()));
            if label == "pau" {
                pauses.extend(looks[(from + 12).min(to)..to].iter().map(Look::mouth));
            } else if let Some(sung) = VOWELS.find(label).filter(|_| label.len() == 1) {
                looks[from..to]
                    .iter()
                    .for_each(|it| confusions[sung][VOWELS.find(it.vowel()).unwrap()] += 1);
            }
        }
    }
    let counts = confusions.map(|it| it.iter().sum::<u32>());
    let [right, commonest, all] = [
        (0..5).map(|it| confusions[it][it]).sum(),
        *counts.iter().max().unwrap(),
        counts.iter().sum(),
    ]
    .map(f64::from);
    let resting = mean(pauses.iter().map(|it| f64::from(u8::from(*it < 0.1))));
    println!(
        "{:.1}% of {all} frames agree; always the commonest vowel, {:.1}%; {confusions:?}",
        100.0 * right / all,
        100.0 * commonest / all
    );
    println!("at rest in {:.1}% of {} frames of pause", 100.0 * resting, pauses.len());
    assert!(right > 1.5 * commonest && resting > 0.96);
}

#[test]
#[ignore = "needs the corpus"]
fn every_live_link_take_loads_also_from_a_spreadsheet() {
    let takes = corpus("face/livelink", &["csv"]);
    for (path, seconds) in takes.iter().zip([30.83, 126.98, 20.32]) {
        let text = fs::read_to_string(path).unwrap();
        let capture = live_link::read(path, text.as_bytes(), None).unwrap();
        assert!(
            capture.frames.len() + 1 == text.lines().count()
                && (capture.seconds() - seconds).abs() < 0.01,
            "{path:?}: {}",
            capture.seconds()
        );
        assert!(
            resaved(&text)
                .iter()
                .all(|it| live_link::read(path, it, None).unwrap().frames == capture.frames)
        );
    }
    assert_eq!(takes.len(), 3);
}
