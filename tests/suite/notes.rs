//! MIDI in, and notes that must never stick.

use bunraku_engine::session::Arg;

use crate::support::measure::{cents, peak, pitch};
use crate::support::{Listen, RATE, engine, patch, watching};

const ORGAN: &str = "keys: MidiIn(), organ: Fm(index: 0, release: 0.05, voices: 64, gain: 0.01)";
const WIRES: &str = "keys -> organ -> out";

/// What `keys` sends for some messages, a millisecond apart.
fn notes_of(fields: &str, messages: &[&str]) -> String {
    let mut engine = watching(&format!("keys: MidiIn({fields})"), "", &["keys.notes"]);
    for (ms, message) in messages.iter().enumerate() {
        let address = if message.starts_with('/') { "" } else { "/keys/midi " };
        engine.play(&format!("{} {address}{message}", ms as f64 * 0.004));
    }
    engine.hear(0.1);
    let brief = |line: &serde_json::Value| {
        let (step, value) = ((line["time"].as_f64().unwrap() / 0.004).round(), &line["value"]);
        match value["event"].as_str().unwrap() {
            "note_on" => format!("{step}:+{}", value["note"]),
            "note_off" => format!("{step}:-{}", value["note"]),
            _ => format!("{step}:~{}", value["semitones"]),
        }
    };
    engine.trace().iter().map(brief).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_pedal_holds_notes_and_a_key_struck_again_ends_its_old_note() {
    let played =
        ["176 64 127", "144 60 90", "128 60 0", "144 60 90", "144 64 90", "144 60 0", "176 64 0"];
    assert_eq!(notes_of("", &played), "1:+60 3:-60 3:+60 4:+64 6:-60");
}

#[test]
fn all_notes_off_ends_its_channel_even_under_the_pedal() {
    let played = ["176 64 127", "144 60 90", "145 62 90", "176 123 0"];
    assert_eq!(notes_of("", &played), "1:+60 2:+62 3:-60");
}

#[test]
fn filters_pass_one_channel_and_a_range_and_strand_no_note() {
    let played = [
        "144 60 90",
        "145 47 90",
        "145 48 90",
        "145 73 90",
        "/keys/low 60",
        "129 48 0",
        "145 60 9",
        "/keys/channel 3",
        "129 60 0",
    ];
    assert_eq!(notes_of("channel: 2, low: 48, high: 72", &played), "2:+48 5:-48 6:+60 8:-60");
}

#[test]
fn the_wheel_bends_by_its_whole_reach() {
    assert_eq!(
        notes_of("bend: 12", &["224 127 127", "224 0 0", "224 0 64"]),
        "0:~12.0 1:~-12.0 2:~0.0"
    );
    let mut engine = engine(ORGAN, WIRES);
    engine.play("0 /keys/midi 144 69 100\n0 /keys/midi 224 127 127");
    assert!((cents(pitch(&engine.hear(1.0)[4800..], 48e3), 440.0) - 200.0).abs() < 0.5);
}

#[test]
fn a_note_starts_on_its_own_sample() {
    for kind in ["Fm()", "Modal()"] {
        let onset = |frame: usize| {
            let mut engine = engine(&format!("keys: MidiIn(), it: {kind}"), "keys -> it -> out");
            engine.play(&format!("{} /keys/midi 144 69 127", frame as f64 / RATE as f64));
            engine.hear(0.1).iter().position(|&sample| sample.abs() > 1e-7).unwrap() as isize
                - frame as isize
        };
        let delays = [960, 961, 1000, 1023].map(onset);
        assert!(delays == [delays[0]; 4] && (0..=2).contains(&delays[0]), "{kind}: {delays:?}");
    }
}

/// A note-off on the frame of its note-on is easily handled first, and the voice then stays on.
#[test]
fn a_note_that_ends_as_it_starts_frees_its_voice() {
    for kind in ["Fm()", "Modal(excite: Scrape, release: 0.1)"] {
        let mut engine = engine(&format!("keys: MidiIn(), it: {kind}"), "keys -> it -> out");
        engine.play("0.01 /keys/midi 144 60 100\n0.01 /keys/midi 128 60 0");
        assert_eq!(peak(&engine.hear(2.0)[RATE..]), 0.0);
    }
}

#[test]
fn a_source_that_is_muted_rewired_or_removed_ends_its_notes() {
    let held = "organ: Fm(release: 0.05), other: Fm(), seq: Sequencer(steps: \"C4+G4 _*99\")";
    let wires = "seq -> organ -> out";
    let edits = [
        patch(&held.replace("steps", "playing: false, steps"), wires),
        patch(held, "organ -> out; seq -> other"),
        patch("organ: Fm(release: 0.05)", "organ -> out"),
        patch(&held.replace("C4+G4 _*99", "."), wires),
    ];
    for edit in edits {
        let mut engine = engine(held, wires);
        assert!(peak(&engine.hear(0.2)) > 0.1);
        for text in [&edit, &patch(held, wires), &edit] {
            engine.reload(text);
            engine.hear(0.004);
        }
        assert_eq!(peak(&engine.hear(1.0)[RATE / 2..]), 0.0, "{edit}");
    }
}

/// A note-off that is shed under load leaves its voice on.
#[test]
fn a_burst_larger_than_any_buffer_waits_and_loses_nothing() {
    let mut engine = watching(ORGAN, WIRES, &["keys.notes"]);
    let remote = engine.session().remote().clone();
    for note in 0..20_000 {
        for velocity in [100, 0] {
            remote.midi(None, [144, (note % 128) as u8, velocity]);
        }
    }
    engine.hear(1.0);
    assert_eq!((engine.trace().len(), remote.meters().shed_events()), (40_000, 0));
    assert_eq!(peak(&engine.hear(0.5)), 0.0);
}

#[test]
fn an_overflow_releases_everything_and_is_counted() {
    // The pedals let go of more notes in one block than a wire can carry.
    let mut pedalled = engine(ORGAN, WIRES);
    let remote = pedalled.session().remote().clone();
    for channel in 0..16 {
        remote.midi(None, [176 + channel, 64, 127]);
        (0..128).for_each(|key| {
            [99, 0].into_iter().for_each(|it| remote.midi(None, [144 + channel, key, it]))
        });
    }
    assert!(peak(&pedalled.hear(0.2)[4800..]) > 0.01);
    (0..16).for_each(|channel| remote.midi(None, [176 + channel, 64, 0]));

    // The audio thread stands still while more comes than the backlog holds.
    let mut stalled = engine(ORGAN, WIRES);
    let remote = stalled.session().remote().clone();
    (0..100_000).for_each(|_| remote.midi(None, [144, 60, 100]));
    remote.midi(None, [128, 60, 0]);

    for engine in [&mut pedalled, &mut stalled] {
        assert_eq!(peak(&engine.hear(2.0)[RATE..]), 0.0);
        assert!(engine.session().remote().meters().shed_events() > 0);
        assert!(engine.log().contains("dropped so far, and all notes released"));
    }
}

#[test]
fn a_flood_of_knob_values_keeps_the_last() {
    let mut engine = engine("tone: Sine()", "tone -> out");
    let remote = engine.session().remote().clone();
    for hz in (1..=300_000).rev() {
        remote.send("/tone/hz", &[Arg::Number(f64::from(hz) / 100.0 + 99.99)]).unwrap();
    }
    assert!((pitch(&engine.hear(1.0)[4800..], 48e3) - 100.0).abs() < 0.01);
}

#[test]
fn a_panic_by_address_or_midi_clears_voices_tails_and_players() {
    let nodes =
        "keys: MidiIn(), organ: Fm(), echo: Delay(feedback: 1), room: Reverb(), deck: AudioFile()";
    for panic in ["/engine/panic", "/keys/midi 176 120 0", "/keys/midi 255"] {
        let mut engine = engine(nodes, "keys -> organ -> echo -> room -> out; deck -> out");
        engine.play("0 /keys/midi 176 64 127\n0 /keys/midi 144 60 100");
        assert!(peak(&engine.hear(1.0)) > 0.1);
        engine.send(panic);
        assert_eq!(peak(&engine.hear(3.0)[64..]), 0.0, "{panic}");
        engine.play("0 /deck/playing false\n0 /deck/playing true");
        assert!(peak(&engine.hear(3.0)) > 0.05, "off and on in one block must restart the player");
        engine.play(&format!("0 {panic}\n0 /keys/midi 144 62 100"));
        assert!(peak(&engine.hear(1.0)) > 0.05, "a note straight after {panic} must sound");
    }
}

#[test]
fn one_players_note_off_leaves_anothers_note_on() {
    let mut engine = engine(
        &format!("{ORGAN}, seq: Sequencer(steps: \"A4 .*99\")"),
        &format!("{WIRES}; seq -> organ"),
    );
    engine.send("/keys/midi 144 69 127");
    assert!((peak(&engine.hear(1.0)[RATE / 2..]) - 0.01).abs() < 1e-4);
}

#[test]
fn one_players_wheel_bends_only_that_players_notes() {
    let instruments = [
        ("it: Fm(index: 0)", "a -> it -> out; b -> it"),
        ("it: Modal(model: \"glass\")", "a -> it -> out; b -> it"),
        ("it: Friction()", "a -> it -> out; b -> it"),
        ("it: Impact()", "a -> it -> out; b -> it"),
        ("it: Singer(vibrato: 0)", "a -> it -> out; b -> it"),
        ("words: Lyrics(), it: Singer(vibrato: 0)", "a -> words -> it -> out; b -> words"),
        ("part: Handover(), it: Fm(index: 0)", "a -> part -> it -> out; b -> part.played"),
    ];
    for (nodes, wires) in instruments {
        let heard = |bends: &str| {
            let mut engine = engine(&format!("a: MidiIn(), b: MidiIn(), {nodes}"), wires);
            engine.play(&format!("0.01 /a/midi 144 72 100\n{bends}"));
            engine.hear(0.6)
        };
        let plain = heard("");
        assert!(peak(&plain) > 1e-3, "{nodes}");
        for seconds in [0.0, 0.1] {
            let [own, other] =
                ["a", "b"].map(|it| heard(&format!("{seconds} /{it}/midi 224 0 96")));
            assert!(other == plain && own != plain, "{nodes} at {seconds} s");
        }
    }
}
