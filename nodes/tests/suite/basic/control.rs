use super::rig::*;

#[test]
fn lfo_shapes_are_as_the_help_says() {
    for (shape, quarters) in [
        ("Sine", [0.0, 180.0, 0.0, -180.0, 0.0]),
        ("Triangle", [-180.0, 0.0, 180.0, 0.0, -180.0]),
        ("Saw", [-180.0, -90.0, 0.0, 90.0, -180.0]),
        ("Square", [180.0, 180.0, -180.0, -180.0, 180.0]),
    ] {
        for pace in ["hz: 1", "beats: 2"] {
            let mut show = probed(&format!("Lfo({pace}, shape: {shape}, min: -180, max: 180)"));
            let heard: Vec<_> =
                values(&mut show, SECOND + 1).into_iter().step_by(SECOND / 4).collect();
            assert!(worst_difference(&heard, &quarters) < 1e-3, "{shape}, {pace}: {heard:?}");
        }
    }
}

#[test]
fn a_locked_lfo_follows_the_transport() {
    let mut show = probed("Lfo(beats: 8, shape: Saw, max: 8, phase: 0.125)");
    show.play("1 /engine/tempo 60\n2 /engine/playing 0\n3 /engine/playing 1");
    let beats: Vec<_> = values(&mut show, 4 * SECOND + 1).into_iter().step_by(SECOND).collect();
    assert!(worst_difference(&beats, &[1.0, 3.0, 4.0, 4.0, 5.0]) < 1e-4, "{beats:?}");
}

#[test]
fn drift_glides_through_the_values_that_random_holds() {
    let [held, drift] = ["Random", "Drift"]
        .map(|shape| values(&mut probed(&format!("Lfo(hz: 100, shape: {shape})")), 4 * SECOND));
    for (held, drift) in held.chunks(480).zip(drift.chunks(480)) {
        assert!(held.iter().all(|&value| value == drift[0]));
    }
    assert!((rms(&held).powi(2) - 1.0 / 3.0).abs() < 0.05 && roughness(&drift) < 1e-4);
}

#[test]
fn an_envelope_is_sample_accurate() {
    let mut show =
        probed("Envelope(attack: 0.01, decay: 0.1, sustain: 0.5, release: 0.2, min: 1, max: 3)");
    show.play("0.1001 /it/gate 60 0.5\n0.5001 /it/gate 60 0");
    let (heard, on, off) = (values(&mut show, SECOND), 4805, 24_005);
    assert_eq!(heard.iter().position(|&value| value > 1.0), Some(on));
    assert_eq!([heard[on + 479], heard[on + 479 + 4800], heard[off - 1]], [2.0, 1.5, 1.5]);
    assert!(heard[off] < 1.5 && heard[off + 9000] > 1.0);
    assert!(heard[off + 9599..].iter().all(|&value| value == 1.0));
}

#[test]
fn map_takes_a_ramp_through_its_curve() {
    for (map, expected) in [
        ("min: 100, max: 1600, curve: Exponential", [100.0, 100.0, 400.0, 1600.0, 1600.0]),
        ("in_min: 1, in_max: 0, max: 10, clamp: false", [15.0, 10.0, 5.0, 0.0, -5.0]),
        ("in_min: -0.5, in_max: 1.5, max: 2, steps: 3", [0.0, 0.0, 1.0, 2.0, 2.0]),
        ("in_min: 0.25, in_max: 0.25", [0.0, 0.0, 1.0, 1.0, 1.0]),
    ] {
        let ramp = r#""ramp": Lfo(shape: Saw, min: -0.5, max: 2)"#;
        let mut show = show(&format!("Map({map})"), ramp, &["ramp -> it -> probe"]);
        let heard: Vec<_> = values(&mut show, SECOND).into_iter().step_by(SECOND / 5).collect();
        assert!(worst_difference(&heard, &expected) < 1e-3, "{map}: {heard:?}");
    }
}
