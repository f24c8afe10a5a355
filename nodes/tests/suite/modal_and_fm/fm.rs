use std::f64::consts::TAU;

use super::rig::{Rig, decibels};

/// The power series of J.
fn bessel(order: u32, x: f64) -> f64 {
    let first = (1..=order).fold(1.0, |term, n| term * 0.5 * x / f64::from(n));
    let terms = (1..40).scan(first, |term, m| {
        *term *= -0.25 * x * x / f64::from(m * (m + order));
        Some(*term)
    });
    first + terms.sum::<f64>()
}

#[test]
fn a_held_note_settles_to_the_formula() {
    for rate_hz in [44_100, 48_000, 96_000] {
        let mut rig = Rig::new("Fm(ratio: 1.5, index: 2, gain: 0.5)", rate_hz);
        let sound = rig.play("0.01 /it/notes 69 1", 2.0).during(0.02, 2.0);
        let error = sound.distance_from(|t| {
            let angle = TAU * 440.0 * (t + 0.01);
            0.5 * (angle + 2.0 * (1.5 * angle).sin()).sin()
        });
        assert!(error < 2e-5, "{rate_hz} Hz: {error}");
    }
}

#[test]
fn sidebands_have_the_bessel_values() {
    for index in [0.5, 2.0, 7.0] {
        let mut rig = Rig::new(&format!("Fm(ratio: 0.07, index: {index}, gain: 1)"), 48_000);
        let sound = rig.play("0 /it/notes 93 1", 1.1).during(0.1, 1.1);
        for order in -10..=10_i32 {
            let exact = bessel(order.unsigned_abs(), index).abs();
            let found = sound.amplitude_at(1760.0 * (1.0 + 0.07 * f64::from(order)));
            let close =
                if exact > 1e-4 { decibels(found / exact).abs() < 0.05 } else { found < 1e-4 };
            assert!(close, "index {index}, sideband {order}: {found}, not {exact}");
        }
    }
}

#[test]
fn pairs_add_with_their_own_controls() {
    let node = "Fm(pairs: 3, gain: 1, index: 0, transpose: -12, level: 0.5,
        carrier2: 3, ratio2: 2, index2: 1, level2: 0.25, index3: 0, detune3: 700, level3: 0.125)";
    let sound = Rig::new(node, 48_000).play("0 /it/notes 69 1", 0.6).during(0.1, 0.6);
    let error = sound.distance_from(|t| {
        let angle = TAU * 220.0 * (t + 0.1);
        let fifth = angle * (7.0_f64 / 12.0).exp2();
        0.5 * angle.sin() + 0.25 * (3.0 * angle + (2.0 * angle).sin()).sin() + 0.125 * fifth.sin()
    });
    assert!(error < 2e-5, "{error}");
}

#[test]
fn envelopes_and_velocity_follow_their_controls() {
    let node = "Fm(gain: 1, attack: 0.1, decay: 0.4, sustain: 0.5, release: 0.2, index: 4,
        index_attack: 0.05, index_decay: 0.3, index_sustain: 0.25,
        velocity_to_level: 1, velocity_to_index: 1)";
    let sound = Rig::new(node, 48_000).play("0 /it/notes 57 0.5\n0.501 /it/notes 57 0", 0.8);
    let shape = |t: f64, rise: f64, t60: f64, goal: f64| {
        (t / rise).min(goal + (1.0 - goal) * 0.001_f64.powf((t - rise) / t60))
    };
    let error = sound.distance_from(|t| {
        let (angle, t) = (TAU * 220.0 * t, t + 1.0 / 48_000.0);
        let level = shape(t.min(0.501), 0.1, 0.4, 0.5) * 0.001_f64.powf((t - 0.501).max(0.0) / 0.2);
        0.25 * level * (angle + 2.0 * shape(t, 0.05, 0.3, 0.25) * angle.sin()).sin()
    });
    assert!(error < 2e-4, "{error}");
}

#[test]
fn full_feedback_stays_periodic() {
    let mut rig = Rig::new("Fm(feedback: 1, index: 3, gain: 1)", 44_000);
    let sound = rig.play("0 /it/notes 45 1", 0.3).during(0.1, 0.3);
    let period = 400;
    assert!(sound.samples.windows(period + 1).all(|x| (x[0] - x[period]).abs() < 1e-3));
    assert!(sound.amplitude_at(20.0 * 110.0) > 1e-3);
}

#[test]
fn moving_a_control_makes_no_zipper_noise() {
    for change in ["index 2", "level 0", "ratio 2", "carrier 2", "feedback 0.3", "transpose 7"] {
        let mut rig = Rig::new("Fm(index: 1, gain: 1)", 48_000);
        let sound = rig.play(&format!("0 /it/notes 45 1\n0.1 /it/{change}"), 0.3);
        let still = [0.05, 0.2].map(|at| sound.during(at, at + 0.05).sharpest_corner());
        let moving = sound.during(0.09, 0.15).sharpest_corner();
        assert!(moving < 1.5 * still[0].max(still[1]), "{change}: {moving} against {still:?}");
    }
}

#[test]
fn a_carrier_above_half_the_rate_is_left_out() {
    assert_eq!(Rig::new("Fm(carrier: 8)", 48_000).play("0 /it/notes 108 1", 0.1).peak(), 0.0);
}
