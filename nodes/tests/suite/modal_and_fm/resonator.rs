use std::f64::consts::TAU;

use super::rig::{Rig, decibels, model};

pub const BUILT_INS: [&str; 8] =
    ["bell", "bar", "glass", "plate", "membrane", "wood", "marimba", "string"];

/// A `Resonator` that hears one sample of 0.25 at the start.
fn tapped(arguments: &str, rate_hz: u32) -> Rig {
    let mut rig = Rig::fed(&format!("Resonator({arguments})"), "AudioIn()", "in", rate_hz);
    rig.offline.set_input(vec![vec![0.25]]);
    rig
}

#[test]
fn the_impulse_response_is_the_sum_of_decaying_sines() {
    let (_file, model) = model(
        "modes: [(hz: 30, t60: 3, gains: [1, 0]), (hz: 1234.5, t60: 0.2, gains: [-0.5, 1]),
                 (hz: 30000, t60: 1, gains: [0, 1])]",
    );
    for rate_hz in [44_100, 48_000, 96_000] {
        let mode = |hz: f64, t60: f64, t: f64| 0.001_f64.powf(t / t60) * (TAU * hz * t).sin();
        let scale = 0.25 * 48_000.0 / f64::from(rate_hz);
        let exact = |t| scale * (mode(30.0, 3.0, t) - 0.5 * mode(1234.5, 0.2, t));
        let error = tapped(&model, rate_hz).play("", 1.0).distance_from(exact);
        assert!(error < 2e-5, "{rate_hz} Hz: {error}");
    }
}

#[test]
fn tune_position_and_damping_do_what_they_say() {
    let (_file, model) = model("modes: [(hz: 400, t60: 8, gains: [1, 0.5, 0])]");
    let arguments = format!("{model}, tune: 1.5, position: 0.25, damping: 0.75");
    let sound = tapped(&arguments, 48_000).play("", 1.0);
    assert!(sound.cents_from(600.0).abs() < 0.1);
    assert!((sound.t60_at(600.0) - 2.0).abs() < 0.01);
    assert!((sound.peak() - 0.25 * 0.75).abs() < 0.001);
}

#[test]
fn retuning_while_it_rings_makes_no_click() {
    let (_file, model) = model("modes: [(hz: 100, t60: 100)]");
    let sound = tapped(&model, 48_000).play("0.1 /it/tune 2\n0.1 /it/position 1", 0.5);
    let corner_of_the_sine = 0.25 * (TAU * 200.0 / 48_000.0).powi(2);
    assert!(sound.sharpest_corner() < 2.0 * corner_of_the_sine);
    assert!(sound.during(0.2, 0.5).cents_from(200.0).abs() < 0.1);
    assert!((sound.during(0.2, 0.3).peak() - 0.247).abs() < 0.002);
}

#[test]
fn every_built_in_passes_noise_at_about_its_level() {
    for name in BUILT_INS {
        let node = format!("Resonator(model: {name:?})");
        let sound = Rig::fed(&node, "Noise(gain: 0.1)", "in", 48_000).play("", 20.0);
        let change = decibels(sound.rms() / (0.1 / 3_f64.sqrt()));
        assert!(change.abs() < 3.0, "{name}: {change} dB");
    }
}

#[test]
fn models_at_the_limits_of_the_format_stay_finite_in_both_kinds() {
    let extremes = "(hz: 0.1, t60: 1000, gains: [1e4, 0]), (hz: 1e6, t60: 1e-4, gains: [-1e4, 0]),
        (hz: 0.1, t60: 1e-4, gains: [1e-38, 0]), (hz: 3590, t60: 1000, gains: [1e4, 0]),";
    let crowd = extremes.repeat(1024);
    for modes in [extremes, &crowd, "(hz: 440, t60: 1, gains: [0])"] {
        let (_file, model) = model(&format!("modes: [{modes}]"));
        for (kind, moves) in [
            ("Resonator(", &["tune 100", "damping 0", "tune 0.01", "position 1", "damping 1"][..]),
            ("Modal(excite: Audio,", &["notes 0 1", "notes 127 1", "brightness 1", "notes"]),
            ("Modal(hardness: 0,", &["notes 60 1", "brightness 0", "position 1", "notes 9 1"]),
        ] {
            for rate_hz in [8_000, 384_000] {
                let mut rig = Rig::fed(&format!("{kind}{model})"), "Noise(gain: 1)", "in", rate_hz);
                moves.iter().for_each(|change| _ = rig.play(&format!("0 /it/{change}"), 0.03));
                // The engine would name a node that it had to silence.
                let notices: Vec<_> = rig.offline.notices().collect();
                assert!(notices.is_empty(), "{kind} at {rate_hz} Hz: {notices:?}");
            }
        }
    }
}
