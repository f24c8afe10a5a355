//! `FmFollower`, through the whole engine.

mod files;
pub mod measure;
pub mod pitch;

use std::f64::consts::TAU;

use bunraku_engine::offline::Offline;

use crate::support::measure::{amplitude, cents, click, decibels, peak, rms};
use crate::support::{Listen, RATE, engine, registry};
use measure::{MelError, mel_spectrogram};

/// A window and a hop, by default.
pub const LATENCY: usize = 1200;
pub const WIRES: &str = "mic -> it -> out";
/// The paper's method with the hyperparameters of its best example, and its latency.
pub const AS_PUBLISHED: (&str, usize) =
    ("table: \"paper\", neighbours: 1, pairs: 3, window: 0.0464, overlap: 2", 2227 + 1114);

pub fn nodes(fields: &str) -> String {
    format!("mic: AudioIn(channels: [1]), it: FmFollower({fields})")
}

/// What `engine` makes of `input`, moved earlier by `latency` frames.
pub fn through(mut engine: Offline, input: &[f32], latency: usize) -> Vec<f32> {
    engine.set_input(vec![input.to_vec()]);
    engine.frames(input.len() + latency, 2).into_iter().step_by(2).skip(latency).collect()
}

fn follow(fields: &str, input: &[f32]) -> Vec<f32> {
    through(engine(&nodes(fields), WIRES), input, LATENCY)
}

fn error(input: &[f32], output: &[f32]) -> MelError {
    MelError::between(&mel_spectrogram(input), &mel_spectrogram(output))
}

fn made(seconds: f64, sound: impl Fn(f64) -> f64) -> Vec<f32> {
    (0..(seconds * RATE as f64) as usize).map(|at| sound(at as f64 / RATE as f64) as f32).collect()
}

/// Twelve harmonics that fall by 6 dB an octave.
fn buzz(hz: f64, seconds: f64) -> Vec<f32> {
    made(seconds, |t| (1..=12).map(f64::from).map(|n| 0.1 / n * (TAU * n * hz * t).sin()).sum())
}

fn song(voice: &str, steps: &str) -> Vec<f32> {
    let nodes = format!(
        "tune: Sequencer(beats: 1, steps: {steps:?}), words: Lyrics(), voice: Singer(voice: {voice:?}, gain: 0.2)"
    );
    engine(&nodes, "tune -> words -> voice -> out").hear(4.0)
}

fn median_pitch(sound: &[f32]) -> f64 {
    let mut pitches = Vec::from_iter(pitch::track(sound).into_iter().map(|it| it.unwrap_or(0.0)));
    pitches.sort_by(f64::total_cmp);
    pitches[pitches.len() / 2]
}

/// The power of the slope over the power of the sound, which grows with the spectral centroid.
fn sharpness(sound: &[f32]) -> f64 {
    rms(&Vec::from_iter(sound.windows(2).map(|it| it[1] - it[0]))) / rms(sound)
}

#[test]
fn the_measures_read_known_differences() {
    let sound = engine("hiss: Noise(gain: 0.1)", "hiss -> out").hear(0.5);
    let halved = error(&sound, &Vec::from_iter(sound.iter().map(|it| it / 2.0)));
    assert!((halved.decibels - 6.02).abs() < 0.01 && (halved.linear - 0.5).abs() < 1e-6);
    for hz in [70.0, 233.0, 1000.0] {
        assert!(cents(median_pitch(&buzz(hz, 0.3)), hz).abs() < 3.0);
    }
    let (hits, voiced) = pitch::agreement(&buzz(200.0, 0.3), &buzz(207.0, 0.3));
    assert!(hits == 0 && voiced > 20 && pitch::track(&sound).iter().all(Option::is_none));
}

#[test]
fn it_keeps_a_singers_pitch_and_is_nearer_than_the_papers_method() {
    for (voice, steps) in
        [("tenor", "A2 C3 E3 D3 G3 F3 B2 ."), ("soprano", "A4 C5 E5 D5 G4 F5 B4 .")]
    {
        let input = song(voice, steps);
        let output = follow("", &input);
        let paper = through(engine(&nodes(AS_PUBLISHED.0), WIRES), &input, AS_PUBLISHED.1);
        let [ours, alone, paper] = [&output, &follow("neighbours: 1", &input), &paper]
            .map(|it| error(&input, it).decibels);
        let (hits, voiced) = pitch::agreement(&input, &output);
        println!(
            "{voice}: {ours:.2} dB, {alone:.2} alone, {paper:.2} by the paper; {hits} of {voiced}"
        );
        assert!(ours < 0.75 * paper && voiced > 100 && hits * 10 >= voiced * 9);
        assert!(alone != ours && output == follow("", &input));
    }
}

#[test]
fn the_papers_interpolation_fails_as_it_reports() {
    let input = song("alto", "A3 C4 E4 D4");
    let [one, many] = [1, 1000].map(|neighbours| {
        error(
            &input,
            &follow(&format!("table: \"paper\", sigma: 0.1, neighbours: {neighbours}"), &input),
        )
    });
    assert!(many.linear > 1.2 * one.linear, "{one:?} {many:?}");
}

/// By the centre of a burst's energy, wherever it falls in a hop.
#[test]
fn the_latency_is_a_window_and_a_hop() {
    let centre = |sound: &[f32]| {
        let energies = sound.iter().map(|it| f64::from(*it).powi(2));
        energies.clone().zip(0..).map(|(it, at)| it * f64::from(at)).sum::<f64>()
            / energies.sum::<f64>()
    };
    for (fields, stated) in [("", LATENCY), ("window: 0.01, overlap: 8", 540), AS_PUBLISHED] {
        for start in [0.1, 0.1013, 0.1027, 0.1041] {
            let swell = |t: f64| (TAU / 2.0 * ((t - start) / 0.1).clamp(0.0, 1.0)).sin();
            let input = made(0.4, |t| 0.2 * swell(t) * (TAU * 440.0 * t).sin());
            let late = centre(&through(engine(&nodes(fields), WIRES), &input, 0)) - centre(&input);
            println!("{fields}: {:.2} ms", late / 48.0);
            assert!((late - stated as f64).abs() < 0.08 * stated as f64, "{fields}: {late}");
        }
    }
}

#[test]
fn silence_gives_silence_and_so_does_an_offset() {
    for fields in ["", "table: \"paper\""] {
        let input = [vec![0.0; 9600], buzz(220.0, 0.2), vec![0.0; 9600]].concat();
        let output = through(engine(&nodes(fields), WIRES), &input, 0);
        assert!(peak(&output[..9600]) == 0.0 && peak(&output) > 0.1);
        assert_eq!(peak(&output[19_200 + 2 * LATENCY..]), 0.0);
        assert_eq!(peak(&follow(fields, &[0.3; 24_000])[4800..19_200]), 0.0);
    }
}

#[test]
fn the_level_follows_the_input_over_80_decibels() {
    let hiss = engine("hiss: Noise(gain: 0.1)", "hiss -> out").hear(0.5);
    for (sound, gain) in [buzz(147.0, 0.5), hiss].iter().flat_map(|it| [(it, 1.0), (it, 1e-4)]) {
        let input = Vec::from_iter(sound.iter().map(|it| it * gain));
        let off = decibels(rms(&follow("", &input)[4800..19_200]) / rms(&input[4800..19_200]));
        assert!(off.abs() < 1.0, "{off} dB at {gain}");
    }
}

#[test]
fn a_steady_tone_stays_steady_and_a_noise_has_no_pitch() {
    let output = follow("", &made(1.0, |t| 0.2 * (TAU * 330.0 * t).sin()));
    let steady = &output[9600..38_400];
    assert!((amplitude(steady, RATE as f64, 330.0) / 0.2 - 1.0).abs() < 0.03);
    assert!(click(steady) < 0.002, "{}", click(steady));
    let hiss = engine("hiss: Noise(gain: 0.1)", "hiss -> out").hear(1.0);
    assert!(pitch::track(&follow("", &hiss)).iter().all(Option::is_none));
}

#[test]
fn transposing_moves_the_pitch_and_brightness_only_the_colour() {
    let input = buzz(220.0, 0.5);
    for semitones in [-12.0, 0.5, 7.0] {
        let output = follow(&format!("transpose: {semitones}"), &input);
        assert!((cents(median_pitch(&output), 220.0) - 100.0 * semitones).abs() < 5.0);
    }
    let [dull, plain, bright] = [-0.7, 0.0, 0.7].map(|brightness| {
        let output = follow(&format!("brightness: {brightness}"), &input);
        assert!(cents(median_pitch(&output), 220.0).abs() < 5.0);
        assert!(decibels(rms(&output) / rms(&input)).abs() < 1.0);
        sharpness(&output)
    });
    assert!(1.3 * dull < plain && 1.3 * plain < bright, "{dull} {plain} {bright}");
}

#[test]
fn a_freeze_holds_through_other_notes_and_silence_until_it_is_let_go() {
    let mut engine = engine(&nodes(""), WIRES);
    engine.play("0.3 /it/freeze true\n1.5 /it/transpose 12\n2 /it/freeze false");
    let input = [buzz(220.0, 0.5), buzz(311.0, 0.5), vec![0.0; 72_000]].concat();
    let output = through(engine, &input, 0);
    for (part, hz) in [(26_000..46_000, 220.0), (50_000..70_000, 220.0), (76_000..94_000, 440.0)] {
        assert!(cents(median_pitch(&output[part.clone()]), hz).abs() < 5.0);
        assert!(decibels(rms(&output[part]) / rms(&input[..24_000])).abs() < 1.0);
    }
    assert_eq!(peak(&output[96_000 + 2 * LATENCY..]), 0.0);
}

/// Folded partials would fall between the harmonics.
#[test]
fn nothing_aliases_when_it_is_transposed_far_up() {
    let mut engine = engine(&nodes("transpose: 36, brightness: 1"), WIRES);
    engine.send("/it/gain 0.5");
    engine.play("0.2 /it/freeze true");
    let output = &through(engine, &buzz(233.0, 0.5), 0)[14_400..];
    let strongest = crate::support::measure::pitch(output, RATE as f64);
    let hz = strongest / (strongest / (8.0 * 233.0)).round();
    let harmonics =
        (1..=12).map(|n| amplitude(output, RATE as f64, f64::from(n) * hz).powi(2) / 2.0);
    assert!(harmonics.sum::<f64>() > 0.99 * rms(output).powi(2));
}

#[test]
fn the_demo_performs_alone_and_is_deaf_to_the_microphone_until_asked() {
    let play = |take: &str, input: Vec<f32>| {
        let demo = include_str!("../../../patches/follow.ron");
        let mut engine = Offline::from_text(&registry(), demo, RATE as u32);
        engine.play(take);
        engine.set_input(vec![input]);
        engine.hear(4.0)
    };
    let alone = play("", vec![0.0]);
    assert!((0.1..0.708).contains(&peak(&alone)) && alone == play("", buzz(220.0, 4.0)));
    let you = "0 /engine/scene \"you\"";
    let sung = play(you, buzz(233.0, 4.0));
    assert!([116.5, 233.0].iter().all(|hz| amplitude(&sung[RATE..], RATE as f64, *hz) > 0.005));
    assert!(rms(&play(you, vec![0.0])[3 * RATE..]) < 1e-3);
}
