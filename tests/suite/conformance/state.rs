//! A node that is restored goes on as the one that was saved.

use serde_json::Value;

use super::*;
use crate::support::json_lines;

/// No whole number of any kind's cycles, but one of blocks and of sixtieths of a second.
const SAVED_AT_SECONDS: f64 = 3.7;

/// Fields with which a kind has more to remember.
fn fields(kind: &Kind) -> &'static str {
    match kind.name {
        "Modal" => "excite: Scrape",
        "Noise" => "color: Pink",
        "Lfo" => "hz: 0.7, shape: Random",
        // Its vibration is a tail, which is not saved.
        "Friction" => "playing: false",
        // Nor is what its network remembers of the song, or what it has just heard.
        "Face" => "intensity: 0, mouth: 0",
        _ => "",
    }
}

/// What follows the moment of the save: the sound, and the first output if that is not audio.
fn play_on(engine: &mut Offline, kind: &Kind) -> (Vec<f32>, Vec<Value>) {
    // The fade of a reload is over by the time that anything is played.
    engine.play("0.1 /tone/gain 0.1");
    engine.set_input(vec![vec![0.1; 8 * 48_000]]);
    keys(engine, kind, 1.1, &[40, 64], true);
    engine.hear(1.0);
    engine.take_trace();
    (engine.hear(2.0), json_lines(&engine.take_trace()))
}

/// The largest difference between their numbers; infinite if they differ in anything else.
fn distance(a: &Value, b: &Value) -> f64 {
    let most = |pairs: Vec<(&Value, &Value)>| {
        pairs.into_iter().map(|(a, b)| distance(a, b)).fold(0.0, f64::max)
    };
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => (a.as_f64().unwrap() - b.as_f64().unwrap()).abs(),
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => most(a.iter().zip(b).collect()),
        (Value::Object(a), Value::Object(b)) if a.len() == b.len() => {
            most(a.iter().map(|(key, it)| (it, &b[key])).collect())
        }
        _ => {
            if a == b {
                0.0
            } else {
                f64::INFINITY
            }
        }
    }
}

#[test]
fn a_restored_node_gives_the_output_of_the_one_that_was_saved() {
    for_every_kind(|kind| {
        let text = bench(kind, fields(kind), "", "");
        let first =
            kind.outputs.first().filter(|it| !it.signal.is_audio() && it.signal != Signal::Control);
        let port = first.map(|it| format!("it.{}", it.name));
        let start =
            || Offline::watching(&registry(), &text, 48_000, &Vec::from_iter(port.as_deref()));
        let mut saved = start();
        keys(&mut saved, kind, 0.1, &[36, 38, 69], true);
        keys(&mut saved, kind, 0.6, &[36, 38, 69], false);
        saved.play("1 /tone/gain 0");
        // Voices and tails are not saved, so a panic ends them. It would also stop a file.
        if kind.name != "AudioFile" {
            saved.play(&format!("{} /engine/panic", SAVED_AT_SECONDS - 0.01));
        }
        saved.hear(SAVED_AT_SECONDS);
        let allocations = assert_no_alloc::violation_count();
        let snapshot = saved.snapshot();
        assert_eq!(assert_no_alloc::violation_count(), allocations);

        let mut restored = start();
        restored.reload(&patch("", ""));
        restored.hear(SAVED_AT_SECONDS);
        let (origin, show) = (
            Origin::Text { name: "p".into(), text: text.clone() },
            restored.session().remote().show(),
        );
        let mut loaded = Loaded::new(&registry(), &origin, 48_000, Some(&show)).unwrap();
        assert_eq!(snapshot.restore(&mut loaded), [""; 0]);
        restored.session().commit(loaded);

        let [(sound, trace), (same_sound, same_trace)] =
            [saved, restored].map(|mut it| play_on(&mut it, kind));
        let apart = sound.iter().zip(&same_sound).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        let traces_apart = distance(&trace.into(), &same_trace.into());
        assert!(
            peak(&sound) > 0.001 && apart == 0.0 && traces_apart == 0.0,
            "{apart} {traces_apart}"
        );
    });
}
