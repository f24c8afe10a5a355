use super::rig::*;

#[test]
fn a_sine_is_its_closed_form_to_120_db() {
    let sound = left(&mut source("Sine(hz: 1234.5, gain: 0.5)"), SECOND);
    assert!(worst_difference(&sound, &tone(1234.5, 0.5, SECOND)) < 0.5e-6);
}

#[test]
fn white_noise_is_uniform_flat_and_its_own() {
    let sound = left(&mut source("Noise()"), 10 * SECOND);
    assert!((0.1999..=0.2).contains(&peak(&sound)));
    assert!((rms(&sound) * 3f64.sqrt() / 0.2 - 1.0).abs() < 0.005);
    for hz in [100.0, 750.0, 6000.0] {
        assert!((octave_db(&sound, 2.0 * hz) - octave_db(&sound, hz) - 3.01).abs() < 0.4, "{hz}");
    }
    assert_eq!(left(&mut source("Noise()"), 999), sound[..999]);
    let two =
        left(&mut show("Noise()", r#""other": Noise()"#, &["it -> out", "other -> out"]), SECOND);
    assert!((rms(&two) / rms(&sound) - 2f64.sqrt()).abs() < 0.02);
}

#[test]
fn pink_noise_has_equal_octaves_at_half_the_level() {
    let sound = left(&mut source("Noise(color: Pink)"), 30 * SECOND);
    let middle = octave_db(&sound, 640.0);
    for hz in (0..9).map(|octave| 30.0 * f64::from(1 << octave)) {
        let difference = octave_db(&sound, hz) - middle;
        assert!(difference.abs() < 0.7, "{hz} Hz: {difference} dB");
    }
    let level = rms(&sound) * 3f64.sqrt() / 0.2;
    assert!((level - 0.5).abs() < 0.05, "{level}");
}

#[test]
fn channels_are_routed_exactly() {
    let others = r#""third": AudioIn(channels: [3], gain: 2),
        "cue": Output(channels: [4, 3]), "sub": Output(channels: [5])"#;
    let wires = ["mic -> it -> out", "mic -> cue", "mic -> sub", "third -> out"];
    let mut show = show("Gain(gain: -1)", others, &wires);
    show.set_input(vec![vec![0.1], vec![0.3], vec![0.125]]);
    let mut frame = [0.0; 5];
    show.fill(&mut frame, 5);
    assert_eq!(frame, [0.25 - 0.1, 0.25 - 0.3, 0.3, 0.1, 0.5 * (0.1 + 0.3)]);
}
