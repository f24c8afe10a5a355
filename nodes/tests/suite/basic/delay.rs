use std::f64::consts::TAU;

use bunraku_engine::offline::Offline;

use super::rig::*;

/// Where an impulse comes out, and how strongly.
fn echoes(show: &mut Offline, frames: usize) -> Vec<(usize, f32)> {
    show.set_input(vec![vec![0.5]]);
    left(show, frames).into_iter().enumerate().filter(|&(_, sample)| sample != 0.0).collect()
}

#[test]
fn by_default_it_is_exact_up_to_the_longest_time_allowed() {
    let input = tone(997.0, 0.5, 1000);
    for (seconds, frames) in [(0.0, 1), (0.1, 4800), (10.0, 480_000)] {
        let sound = left(&mut effect(&format!("Delay(seconds: {seconds})"), &input), frames + 1000);
        assert!(peak(&sound[..frames]) == 0.0 && sound[frames..] == input, "{seconds}");
    }
}

#[test]
fn echoes_fall_on_their_beats() {
    let mut show = effect("Delay(beats: 0.333, feedback: -0.5, mix: 0.25)", &[]);
    assert_eq!(echoes(&mut show, 20_000), [(0, 0.375), (8000, 0.125), (16_000, -0.0625)]);
}

#[test]
fn too_many_beats_are_halved_until_they_fit() {
    assert_eq!(
        echoes(&mut effect("Delay(beats: 6, max_seconds: 1)", &[]), SECOND),
        [(36_000, 0.5)]
    );
}

#[test]
fn in_a_loop_it_is_as_exact_and_no_shorter_than_a_block() {
    for (seconds, frames) in [(0.0, 64), (0.0025, 120)] {
        let wires = ["mic -> it -> out", "it -> back -> it"];
        let mut show =
            show(&format!("Delay(seconds: {seconds})"), r#""back": Gain(gain: 0.5)"#, &wires);
        assert_eq!(echoes(&mut show, 3 * frames), [(frames, 0.5), (2 * frames, 0.25)]);
    }
}

#[test]
fn a_sweep_bends_the_pitch_as_the_closed_form_says() {
    for hz in [0.05, 3.0] {
        let lfo = format!(r#""lfo": Lfo(hz: {hz}, min: 0.01, max: 0.0123)"#);
        let mut show = show("Delay()", &lfo, &["mic -> it -> out", "lfo -> it.seconds"]);
        show.set_input(vec![tone(500.0, 0.5, 6 * SECOND)]);
        let expected = (SECOND..6 * SECOND).map(|at| {
            let time = at as f64 / f64::from(RATE);
            let delay = 0.01115 + 0.00115 * (TAU * hz * time).sin();
            0.5 * (TAU * 500.0 * (time - delay)).sin() as f32
        });
        let error =
            worst_difference(&left(&mut show, 6 * SECOND)[SECOND..], &expected.collect::<Vec<_>>());
        assert!(error < 1e-4, "{hz} Hz: {error}");
    }
}

#[test]
fn one_replaced_in_mid_show_does_not_click_when_its_sound_arrives() {
    let mut show = effect("Delay()", &tone(111.0, 0.5, 2 * SECOND));
    show.render(SECOND + 100);
    show.reload(&patch("Delay(max_seconds: 1)", "", &["mic -> it -> out"]));
    let sound = left(&mut show, BEAT);
    assert!(roughness(&sound) < 1e-3 && peak(&sound[BEAT - 999..]) > 0.49, "{}", roughness(&sound));
}
