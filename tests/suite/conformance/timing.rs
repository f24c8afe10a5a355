//! Each kind's stated latency and tail, against its sound.

use super::*;
use crate::support::RATE;

/// A head's ears, and the rounding of a first sample, take this long.
const SLACK_SECONDS: f64 = 0.002;
const START_SECONDS: f64 = 0.1;
const HELD_SECONDS: f64 = 0.4;

/// Fields that make a kind answer its inputs, and that change its timing.
fn variants(kind: &Kind) -> &'static [&'static str] {
    match kind.name {
        "AudioFile" => &["start: Trigger, looping: false"],
        "Delay" => &["mix: 0.5", "mix: 0.5, feedback: 0.6, seconds: 0.05"],
        "Filter" => &["", "hz: 330, q: 50", "hz: 300, q: 0.1"],
        "Friction" => &["playing: false"],
        "Modal" | "Resonator" => &["", "damping: 0.8"],
        "Reverb" => &["", "t60: 0.5, predelay: 0.2"],
        "Singer" => &["", "delay: 0.12"],
        _ => &[""],
    }
}

/// What it states, and its sound from when a tone, a note and a trigger start. The first two then stop.
fn answer(kind: &Kind, fields: &str) -> (Timing, Vec<f32>) {
    let audio = kind.inputs.iter().filter(|port| port.signal.is_audio());
    let wires = String::from_iter(audio.map(|port| format!("mic -> it.{};", port.name)));
    let text =
        bench(kind, fields, "mic: AudioIn(),", &wires).replace("hz: 330, gain: 0.1", "gain: 0");
    let mut engine = Offline::from_text(&registry(), &text, RATE as u32);
    let frames = |seconds: f64| (seconds * RATE as f64) as usize;
    let tone = (0..frames(HELD_SECONDS)).map(|frame| 0.1 * (frame as f32 * 0.0432).sin());
    engine.set_input(vec![vec![0.0; frames(START_SECONDS)].into_iter().chain(tone).collect()]);
    keys(&mut engine, kind, START_SECONDS, &[57], true);
    keys(&mut engine, kind, START_SECONDS + HELD_SECONDS, &[57], false);
    for port in kind.inputs.iter().filter(|port| port.signal == Signal::Events) {
        engine.play(&format!("{} /it/{}", START_SECONDS + HELD_SECONDS - 0.01, port.name));
    }
    assert_eq!(peak(&engine.hear(START_SECONDS)), 0.0, "{fields}");
    let mut sound = engine.hear(HELD_SECONDS);
    let show = engine.session().remote().show();
    let timing = show.meter(show.patch.find("it")).timing();
    sound.extend(engine.hear(1.0 + 1.5 * f64::from(timing.tail_seconds).min(60.0)));
    (timing, sound)
}

fn for_every_sounding_kind(check: impl Fn(&Kind, Timing, &[f32])) {
    for_every_kind(|kind| {
        let is_played =
            kind.inputs.iter().any(|it| it.signal.is_audio() || it.signal == Signal::Events);
        if is_played
            && (kind.name == "Envelope"
                || kind.outputs.first().is_some_and(|it| it.signal.is_audio()))
        {
            for fields in variants(kind) {
                let (timing, sound) = answer(kind, fields);
                println!("  {fields} {timing:?}");
                check(kind, timing, &sound);
            }
        }
    });
}

fn seconds(frame: Option<usize>) -> f64 {
    frame.unwrap() as f64 / RATE as f64
}

#[test]
fn sound_has_begun_and_is_not_yet_at_half_power_at_the_stated_latency() {
    for_every_sounding_kind(|_, timing, sound| {
        let stated = timing.latency_frames as f64 / RATE as f64 + f64::from(timing.lag_seconds);
        let held = &sound[..(HELD_SECONDS * RATE as f64) as usize];
        let half = std::f32::consts::FRAC_1_SQRT_2 * peak(held);
        let [begun, half_there] =
            [0.0, half].map(|level| seconds(held.iter().position(|it| it.abs() > level)));
        assert!(
            begun <= stated + SLACK_SECONDS && stated <= half_there + SLACK_SECONDS,
            "{begun} {half_there}"
        );
    });
}

#[test]
fn sound_has_fallen_by_90_db_at_the_stated_tail_and_not_long_before() {
    for_every_sounding_kind(|kind, timing, sound| {
        // It plays its file to the end, however soon the key is up.
        if kind.name == "AudioFile" {
            return assert_eq!(timing, Timing::ENDLESS);
        }
        let floor = peak(sound) * 10f32.powf(-90.0 / 20.0);
        let heard = seconds(sound.iter().rposition(|it| it.abs() > floor)) - HELD_SECONDS;
        let stated = f64::from(timing.tail_seconds);
        println!("  heard {heard}");
        assert!(heard <= stated + SLACK_SECONDS && stated <= 3.0 * heard + 0.02, "{heard}");
    });
}
