//! `FmFollower` on singing and music that it was not tuned on, beside the paper's method.

use std::fs;
use std::path::{Path, PathBuf};

use super::corpus;
use crate::follower::measure::{MelError, mel_spectrogram};
use crate::follower::pitch::agreement;
use crate::follower::{AS_PUBLISHED, LATENCY, WIRES, nodes, through};
use crate::support::measure::peak;
use crate::support::{Folder, RATE, engine, patch};

/// The default; with no interpolation; and the paper's method, as published and with our hyperparameters.
const METHODS: [(&str, usize); 4] = [
    ("", LATENCY),
    ("neighbours: 1", LATENCY),
    AS_PUBLISHED,
    ("table: \"paper\", neighbours: 1", LATENCY),
];

/// In mono, and well clear of the limiter.
fn sound(path: &Path) -> Vec<f32> {
    let sound = bunraku_formats::audio::read(path, &fs::read(path).unwrap(), RATE as u32).unwrap();
    let sum = |at| sound.channels.iter().map(|it| it[at]).sum::<f32>();
    let mono = Vec::from_iter((0..sound.frames()).map(sum));
    let gain = 0.25 / peak(&mono);
    mono.iter().map(|it| it * gain).collect()
}

fn render(input: &[f32]) -> [Vec<f32>; 4] {
    METHODS.map(|(fields, latency)| through(engine(&nodes(fields), WIRES), input, latency))
}

fn errors(path: &Path, input: &[f32], outputs: &[Vec<f32>; 4]) -> [MelError; 4] {
    let wanted = mel_spectrogram(input);
    let errors = outputs.each_ref().map(|it| MelError::between(&wanted, &mel_spectrogram(it)));
    println!("{}: {:.2?}", path.display(), errors.map(|it| (it.decibels, it.linear)));
    errors
}

/// Gives the default's mean.
fn compare(by_file: &[[MelError; 4]]) -> MelError {
    let [ours, alone, published, like_ours] = [0, 1, 2, 3].map(|method| {
        let mean = MelError::mean(&Vec::from_iter(by_file.iter().map(|it| it[method])));
        println!("FmFollower({}): {mean:.3?}", METHODS[method].0);
        mean
    });
    assert!(ours.decibels < 0.75 * published.decibels.min(like_ours.decibels));
    assert!(ours.linear < published.linear.min(like_ours.linear));
    assert!(ours.decibels <= alone.decibels);
    ours
}

/// The error on a song of a table that is fitted to the other songs.
fn left_out(song: &Path, songs: &[PathBuf]) -> MelError {
    let folder = Folder::new();
    fs::create_dir(folder.path("me")).unwrap();
    for other in songs.iter().filter(|it| *it != song) {
        fs::copy(other, folder.path("me").join(other.file_name().unwrap())).unwrap();
    }
    folder.write("p.ron", patch(&nodes("table: \"./me\""), WIRES));
    let input = sound(song);
    let output = through(folder.engine("p.ron", &[]), &input, LATENCY);
    MelError::between(&mel_spectrogram(&input), &mel_spectrogram(&output))
}

#[test]
#[ignore = "needs the corpus"]
fn singing_keeps_its_pitch_and_is_nearer_than_by_the_paper_and_nearer_still_when_fitted() {
    let songs = corpus("voice/pjs", &["wav"]);
    let mut pitches = [(0, 0); 4];
    let generated = compare(&Vec::from_iter(songs.iter().map(|path| {
        let input = sound(path);
        let outputs = render(&input);
        let counts = outputs.each_ref().map(|it| agreement(&input, it));
        assert!(counts[0].1 > 300 && counts[0].0 * 10 >= counts[0].1 * 9, "{counts:?}");
        pitches.iter_mut().zip(counts).for_each(|(sum, it)| *sum = (sum.0 + it.0, sum.1 + it.1));
        errors(path, &input, &outputs)
    })));
    for ((fields, _), (hits, voiced)) in METHODS.iter().zip(pitches) {
        let percent = 100.0 * hits as f64 / voiced as f64;
        println!("FmFollower({fields}): in tune on {percent:.1}% of {voiced} voiced frames");
    }
    let fitted = MelError::mean(&Vec::from_iter(songs.iter().map(|it| left_out(it, &songs))));
    println!("fitted to the other songs: {fitted:.3?}");
    assert!(fitted.decibels < 0.95 * generated.decibels);
}

/// It takes the start of each piece, unless `BUNRAKU_WHOLE` is set.
#[test]
#[ignore = "needs the corpus"]
fn music_has_a_quarter_less_error_than_by_the_papers_method() {
    let frames = std::env::var_os("BUNRAKU_WHOLE").map_or(10 * RATE, |_| usize::MAX);
    compare(&Vec::from_iter(corpus("music", &["ogg", "flac"]).iter().map(|path| {
        let mut input = sound(path);
        input.truncate(frames);
        errors(path, &input, &render(&input))
    })));
}
