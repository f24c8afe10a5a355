//! Editing a patch while it sounds.

use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Changes, Loaded, Origin};

use crate::support::measure::{click, decibels, peak, pitch, rms};
use crate::support::{Folder, Listen, RATE, engine, patch, registry, watching};

#[test]
fn reloading_an_unchanged_patch_leaves_the_output_bit_identical() {
    let demo = include_str!("../../patches/lanterns.ron");
    let [mut edited, mut untouched] =
        [(); 2].map(|()| Offline::from_text(&registry(), demo, 48_000));
    for round in 0..40 {
        let respaced = format!("// {round}\n{}", demo.replace(": ", ":  "));
        assert_eq!(
            edited.reload(if round % 2 == 0 { demo } else { &respaced }),
            Changes::default()
        );
        assert!(edited.frames(20_011, 2) == untouched.frames(20_011, 2));
    }
    assert!(peak(&edited.hear(1.0)) > 0.05);
}

#[test]
fn untouched_nodes_keep_their_state_through_an_edit() {
    let nodes = "bell: Modal(), room: Reverb(), echo: Delay(feedback: 0.5, mix: 0.5),";
    let wires = "bell -> echo -> room -> out;";
    let [mut edited, mut untouched] = [(); 2].map(|()| engine(nodes, wires));
    for engine in [&mut edited, &mut untouched] {
        engine.send("/bell/notes 60 1");
        engine.hear(0.5);
    }
    edited.reload(&patch(
        &format!("first: Fm(), {nodes} wobble: Lfo()"),
        &format!("{wires} first -> echo"),
    ));
    let heard = edited.hear(1.0);
    assert!(peak(&heard) > 0.01 && heard == untouched.hear(1.0));
}

#[test]
fn a_changed_value_glides_and_ends_on_its_target() {
    let mut engine = engine("tone: Sine(hz: 100, gain: 0.1)", "tone -> out");
    let mut heard = engine.frames(64 * 77, 1);
    let changes = engine.reload(&patch("tone: Sine(hz: 150, gain: 0.6)", "tone -> out"));
    assert_eq!(changes, Changes { values: 2, ..Changes::default() });
    heard.extend(engine.frames(RATE, 1));
    assert!(click(&heard) < 1e-3, "{}", click(&heard));
    assert!((peak(&heard[9600..]) - 0.6).abs() < 1e-4);
    assert!((pitch(&heard[9600..], RATE as f64) - 150.0).abs() < 0.01);
}

#[test]
fn a_reload_writes_only_the_values_whose_text_changed() {
    let ports = ["fm.index", "fm.ratio", "engine.tempo"];
    let mut engine = watching("fm: Fm(index: 1, ratio: 2)", "", &ports);
    engine.play("0.01 /fm/index 5\n0.01 /fm/ratio 7\n0.01 /engine/tempo 90");
    engine.hear(0.1);
    engine.trace();
    // Even a node that is rebuilt keeps what the performer set.
    engine.reload(&patch("fm: Fm(index: 1.0, ratio: 3, voices: 2)", ""));
    engine.hear(0.1);
    let trace = engine.trace();
    assert_eq!(trace.len(), 1, "{trace:?}");
    assert_eq!((&trace[0]["port"], &trace[0]["value"]), (&"fm.ratio".into(), &3.0.into()));
}

/// The level neither dips between unrelated sounds nor swells between like ones.
#[test]
fn a_crossfade_keeps_the_level() {
    let unrelated = [("a: Noise()", "a -> out"), ("b: Noise()", "b -> out")];
    let alike = [("a: Noise(), g: Gain()", "a -> out"), ("a: Noise(), g: Gain()", "a -> g -> out")];
    let moved = [("a: Noise(), x: Output()", "a -> x"), ("a: Noise(), y: Output()", "a -> y")];
    for [before, after] in [unrelated, alike, moved] {
        let mut engine = engine(before.0, before.1);
        let usual = rms(&engine.frames(64 * 100, 1));
        engine.reload(&patch(after.0, after.1));
        for part in engine.frames(2400, 1).chunks(480) {
            assert!(decibels(rms(part) / usual).abs() < 0.8, "{}", decibels(rms(part) / usual));
        }
    }
}

#[test]
fn a_replaced_control_source_ends_on_its_value_even_when_edited_in_mid_fade() {
    let nodes = |name: &str, hz: u32| format!("tone: Sine(), {name}: Lfo(min: {hz}, max: {hz})");
    let mut engine = watching(&nodes("a", 200), "a -> tone.hz", &["tone.hz"]);
    for (name, hz) in [("b", 300), ("c", 400)] {
        engine.hear(0.008);
        engine.reload(&patch(&nodes(name, hz), &format!("{name} -> tone.hz")));
    }
    engine.hear(0.5);
    let values: Vec<_> =
        engine.trace().iter().map(|line| line["value"].as_f64().unwrap()).collect();
    assert_eq!((values[0], values[values.len() - 1]), (200.0, 400.0));
    assert!(values.windows(2).all(|it| (0.0..6.0).contains(&(it[1] - it[0]))), "{values:?}");
}

#[test]
fn every_kind_of_edit_is_smooth() {
    const ECHO: &str = "t: Sine(hz: 110, gain: 0.4), d: Delay(seconds: 0.05, mix: 0.3), f: Filter(), g: Gain(gain: 0.2)";
    let edits = [
        ("t: Sine(hz: 110, gain: 0.5), a: Gain(), f: Filter()", "t -> a -> f -> out"),
        ("t: Sine(hz: 110, gain: 0.5), a: Gain(), f: Filter()", "t -> f -> a -> out"),
        ("t: Sine(hz: 110, gain: 0.5), a: Delay(seconds: 0.05)", "t -> a -> out"),
        (ECHO, "t -> d -> f -> out"),
        (ECHO, "t -> f -> d -> out"),
        (ECHO, "t -> d -> f -> out; f -> g -> d"),
        (ECHO, "t -> d -> f -> out"),
        ("t: Sine(hz: 110, gain: 0.5), pa: Output()", "t -> pa"),
        ("t: Sine(hz: 110, gain: 0.5), pa: Output(channels: [2, 1])", "t -> pa"),
        ("u: Sine(hz: 90, gain: 0.5), w: Lfo(max: 0.3)", "u -> out; w -> u.gain"),
        ("u: Sine(hz: 90), w: Lfo(min: 0.2, max: 0.5)", "u -> out; w -> u.gain"),
        (
            "u: Sine(hz: 90), w: Lfo(min: 0.2, max: 0.5, beats: 30, shape: Square)",
            "u -> out; w -> u.gain",
        ),
        ("", ""),
    ];
    let (mut engine, mut heard) = (engine("", ""), Vec::new());
    for (nodes, wires) in edits {
        engine.reload(&patch(nodes, wires));
        let part = engine.hear(0.213);
        assert_eq!(peak(&part[8000..]) > 0.1, !nodes.is_empty(), "{nodes}");
        heard.extend(part);
        assert!(click(&heard) < 5e-4, "{nodes}: {}", click(&heard));
    }
}

#[test]
fn a_held_chord_carries_over_to_a_replaced_instrument() {
    let mut engine = engine("keys: MidiIn(), pad: Fm(index: 0)", "keys -> pad -> out");
    engine.send("/keys/midi 144 57 127");
    let mut heard = engine.hear(0.2).split_off(4800);
    engine.reload(&patch("keys: MidiIn(), pad: Fm(index: 0, voices: 4)", "keys -> pad -> out"));
    heard.extend(engine.hear(0.3));
    assert!(click(&heard) < 5e-4 && (peak(&heard[12_000..]) - 0.2).abs() < 1e-3);
    engine.send("/keys/midi 128 57 0");
    assert_eq!(peak(&engine.hear(2.0)[RATE..]), 0.0);
}

#[test]
fn notes_that_have_died_away_are_not_struck_again_on_a_new_instrument() {
    for [before, after] in
        [["Modal(model: wood)", "Modal()"], ["Fm(sustain: 0)", "Fm(sustain: 0, voices: 2)"]]
    {
        let mut engine = engine(&format!("keys: MidiIn(), it: {before}"), "keys -> it -> out");
        engine.send("/keys/midi 144 60 127");
        engine.hear(1.0);
        engine.reload(&patch(&format!("keys: MidiIn(), it: {after}"), "keys -> it -> out"));
        assert_eq!(peak(&engine.hear(0.5)[4800..]), 0.0);
    }
}

#[test]
fn a_broken_patch_changes_nothing() {
    let good = patch("beat: Sequencer(), bell: Modal()", "beat -> bell -> out");
    let [mut edited, mut untouched] =
        [(); 2].map(|()| Offline::from_text(&registry(), &good, 48_000));
    for broken in [&good[..40], &good.replace("Modal()", "Modal(gain: 0, model: \"gone.ron\")"), ""]
    {
        assert!(edited.load(&Origin::Text { name: "broken".into(), text: broken.into() }).is_err());
        assert!(edited.hear(0.3) == untouched.hear(0.3));
    }
}

#[test]
fn a_file_counts_by_its_content() {
    let folder = Folder::new();
    let model = |hz: u32| format!("(version: 1, modes: [(hz: {hz}, t60: 9)])");
    folder
        .write("m.ron", model(300))
        .write("p.ron", patch("it: Modal(model: \"m.ron\")", "it -> out"));
    let origin = Origin::File(folder.path("p.ron"));
    let loaded = Loaded::new(&registry(), &origin, 48_000, None).unwrap();
    let mut engine = Offline::new(&registry(), loaded, &[]).unwrap();
    folder.write("m.ron", model(300));
    assert_eq!(engine.load(&origin).unwrap().built, 0);
    folder.write("m.ron", model(500));
    assert_eq!(engine.load(&origin).unwrap().built, 1);
    engine.play("0.1 /it/notes");
    assert!((pitch(&engine.hear(1.0), 48e3) - 500.0).abs() < 0.1);
}

/// `hear` fails if the audio thread allocates or frees.
#[test]
fn a_long_file_comes_and_goes_off_the_audio_thread() {
    let folder = Folder::new();
    crate::support::ran(
        folder.command("sox", "-n -r 44100 -c 2 long.wav synth 60 sine 500 gain -12"),
    )
    .ok();
    folder.write("p.ron", patch("deck: AudioFile(file: \"long.wav\")", "deck -> out"));
    let mut engine = engine("", "");
    engine.hear(0.1);
    engine.load(&Origin::File(folder.path("p.ron"))).unwrap();
    let heard = engine.hear(3.0);
    assert_eq!(peak(&heard[..RATE * 19 / 10]), 0.0, "it waits for the bar");
    assert!((pitch(&heard[2 * RATE..], 48e3) - 500.0).abs() < 0.1);
    engine.reload(&patch("", ""));
    assert_eq!(peak(&engine.hear(0.2)[4800..]), 0.0);
}

#[test]
fn more_reloads_than_can_fade_at_once_all_arrive() {
    let folder = Folder::new();
    let mut take = String::new();
    for step in 1..=50 {
        folder.write(
            &format!("{step}.ron"),
            patch(&format!("t{step}: Sine(hz: {step}0)"), &format!("t{step} -> out")),
        );
        take += &format!("0.1 /engine/load \"{step}.ron\"\n");
    }
    folder.write("take", take + "0.1 /t50/gain 0.5");
    folder.run("render 1.ron --take take --seconds 3 -o out.wav").ok();
    let heard = folder.left("out.wav");
    assert!((pitch(&heard[2 * RATE..], 48e3) - 500.0).abs() < 0.1);
    assert!((peak(&heard[2 * RATE..]) - 0.5).abs() < 1e-3 && click(&heard[64..]) < 2e-3);
}
