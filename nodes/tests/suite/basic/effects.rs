use std::f64::consts::PI;

use super::rig::*;

#[test]
fn pan_keeps_the_power_and_reaches_each_side() {
    for pan in [-1.0, -0.3, 0.0, 1.0] {
        let [left, right] = effect(&format!("Pan(pan: {pan})"), &[0.5]).render(1)[0].map(f64::from);
        let (sin, cos) = ((pan + 1.0) * PI / 4.0).sin_cos();
        assert!((left - 0.5 * cos).abs() < 1e-6 && (right - 0.5 * sin).abs() < 1e-6);
        assert_eq!(left * right == 0.0, pan.abs() == 1.0);
    }
}

#[test]
fn each_filter_mode_has_its_analogue_response() {
    let warp = |hz: f64| (PI * hz / f64::from(RATE)).tan();
    for hz in [100.0, 1000.0, 1300.0, 9000.0] {
        let (w, q) = (warp(hz) / warp(1000.0), 3.0);
        for (mode, numerator) in
            [("Lowpass", 1.0), ("Highpass", w * w), ("Bandpass", w / q), ("Notch", 1.0 - w * w)]
        {
            let input = tone(hz, 0.1, SECOND);
            let sound = left(&mut effect(&format!("Filter(mode: {mode}, q: {q})"), &input), SECOND);
            let expected = numerator.abs() / (1.0 - w * w).hypot(w / q);
            assert!((rms(&sound[BEAT..]) / rms(&input) - expected).abs() < 1e-4, "{mode} at {hz}");
        }
    }
}

#[test]
fn switching_while_a_tone_passes_does_not_click() {
    for (node, take) in [
        ("Filter()", "1 /it/mode 1\n1.01 /it/mode 3\n1.2 /it/mode 2"),
        (
            "Delay(seconds: 0.1)",
            "1 /it/seconds 0.3123\n1.01 /it/seconds 0.002\n1.2 /it/beats 0.77\n\
            1.4 /engine/tempo 133",
        ),
        (
            "Reverb(t60: 0.5, mix: 1)",
            "1 /it/size 1\n1.01 /it/size 0\n1.2 /it/predelay 0.107\n1.4 /it/t60 1",
        ),
    ] {
        let mut show = effect(node, &tone(110.0, 0.1, 2 * SECOND));
        show.play(take);
        let roughness = roughness(&left(&mut show, 2 * SECOND)[SECOND - 99..]);
        assert!(roughness < 3e-4, "{node}: {roughness}");
    }
}

#[test]
fn tails_end_in_exact_zero_and_a_panic_ends_them_at_once() {
    for node in ["Filter(hz: 50, q: 10)", "Delay(feedback: 0.7, damping: 0.5)", "Reverb()"] {
        let input = tone(50.0, 0.02, SECOND);
        let sound = left(&mut effect(node, &input), 30 * SECOND);
        assert!(peak(&sound[SECOND..]) > 1e-3 && peak(&sound[25 * SECOND..]) == 0.0, "{node}");
        assert!(!sound.iter().any(|sample| sample.is_subnormal()), "{node}");

        let mut show = effect(node, &input);
        show.play("1.01 /engine/panic");
        assert_eq!(peak(&left(&mut show, 3 * SECOND)[SECOND + SECOND / 10..]), 0.0, "{node}");
    }
}

#[test]
fn a_reverb_answers_after_its_predelay_and_damping_takes_only_treble() {
    let [bright, dull] = [0.0, 0.8].map(|damping| {
        left(
            &mut effect(&format!("Reverb(mix: 1, predelay: 0.1, damping: {damping})"), &[0.5]),
            SECOND,
        )
    });
    assert_eq!(bright.iter().position(|&sample| sample != 0.0), Some(SECOND / 10));
    let loss = |hz| octave_db(&bright[BEAT..], hz) - octave_db(&dull[BEAT..], hz);
    assert!(loss(200.0).abs() < 1.0 && loss(6000.0) > 20.0, "{} {}", loss(200.0), loss(6000.0));
}
