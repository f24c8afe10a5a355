//! Patches as nodes of other patches.

use std::fs;

use bunraku_engine::session::Origin;

use crate::support::measure::{amplitude, peak, pitch};
use crate::support::{Folder, Listen, engine, onsets, patch};

const VOICE: &str = r#"Patch(
    version: 1,
    tempo: 33,
    inputs: { "notes": ["lead", "bell"], "in": "level" },
    outputs: { "out": "level", "wobble": "lfo" },
    params: { "bite": "lead.index", "volume": (to: "level.gain", range: [0, 2], default: 0.5) },
    nodes: { lead: Fm(index: 3), bell: Modal(model: "m.ron"), level: Gain(), lfo: Lfo(min: 500, max: 600) },
    wires: ["lead -> level", "bell -> level"],
)"#;

fn folder() -> Folder {
    let folder = Folder::new();
    fs::create_dir(folder.path("parts")).unwrap();
    folder
        .write("parts/voice.ron", VOICE)
        .write("parts/m.ron", "(version: 1, modes: [(hz: 440, t60: 1)])");
    folder
}

fn errors(folder: &Folder, nodes: &str, wires: &str) -> Vec<String> {
    let ran = folder.write("p.ron", patch(nodes, wires)).run("check p.ron");
    assert_eq!(ran.code, 1, "{}", ran.out);
    ran.err.lines().map(|it| it.replace('\\', "/")).collect()
}

#[test]
fn it_sounds_as_the_same_nodes_written_out_do() {
    let folder = folder();
    let outer = "tune: Sequencer(), tone: Sine(gain: 0.05)";
    let nested = format!(r#"{outer}, v: Patch(file: "parts/voice.ron", bite: 1)"#);
    folder.write("p.ron", patch(&nested, "tune -> v -> out; tone -> v; v.wobble -> tone.hz"));
    let flat = format!(
        r#"{outer}, lead: Fm(index: 1), bell: Modal(model: "parts/m.ron"), level: Gain(gain: 0.5), lfo: Lfo(min: 500, max: 600)"#
    );
    folder.write(
        "flat.ron",
        patch(
            &flat,
            "tune -> lead -> level -> out; tune -> bell -> level; tone -> level; lfo -> tone.hz",
        ),
    );
    let [nested, flat] = ["p.ron", "flat.ron"].map(|name| {
        let mut engine = folder.engine(name, &[]);
        engine.play(if name == "p.ron" { "0.5 /v/volume 1.5" } else { "0.5 /level/gain 1.5" });
        engine.hear(1.0)
    });
    let difference = Vec::from_iter(nested.iter().zip(&flat).map(|(a, b)| a - b));
    assert!(peak(&flat) > 0.2 && peak(&difference) < 1e-6, "{}", peak(&difference));
}

#[test]
fn its_ports_and_parameters_are_reached_as_any_nodes_are_at_any_depth() {
    let folder = folder();
    let pair = r#"Patch(version: 1, inputs: { notes: "v" }, outputs: { out: "v", wobble: "v.wobble" },
        params: { loud: "v.volume" }, nodes: { v: Patch(file: "voice.ron", bite: 0),
            pads: Controller(bind: { "deck1.filter": "v/lead.transpose" }) },
        scenes: { up: Scene(on: Now, set: { "v/lead.transpose": 12 }) })"#;
    let nodes = r#"A: Patch(file: "parts/pair.ron"), b: Patch(file: "parts/pair.ron", loud: 0),
        dj: Controller(bind: { "crossfader": "a.loud" })"#;
    folder.write("parts/pair.ron", pair).write("p.ron", patch(nodes, "a -> out; b -> out"));
    let mut engine = folder.engine("p.ron", &["a.wobble", "a/v/level.gain", "b/v/lead.transpose"]);
    let mut level_at = |messages: &str, hz| {
        engine.play(messages);
        amplitude(&engine.hear(0.3)[4800..], 48e3, hz)
    };
    assert!(
        (level_at("0 /a/v/bell/gain 0\n0 /a/notes 69 1\n0 /b/notes 69 1", 440.0) - 0.1).abs()
            < 1e-3
    );
    assert!((level_at("0 /dj/crossfader 1", 440.0) - 0.4).abs() < 1e-3);
    assert!((level_at("0 /engine/scene a/up\n0 /b/pads/deck1.filter 1", 880.0) - 0.4).abs() < 1e-3);
    let trace = engine.trace();
    let last = |port: &str| {
        trace.iter().rfind(|it| it["port"] == port).unwrap()["value"].as_f64().unwrap()
    };
    assert!((500.0..=600.0).contains(&last("a.wobble")) && last("b/v/lead.transpose") > 0.0);
    assert_eq!(last("a/v/level.gain"), 2.0);
}

#[test]
fn a_mixer_sees_the_decks_inside() {
    let folder = Folder::new();
    folder.write(
        "deck.ron",
        r#"Patch(version: 1, outputs: { pose: "d" }, nodes: { d: DanceDeck(sync: true) })"#,
    );
    let nodes = r#"a: Patch(file: "deck.ron"), b: Patch(file: "deck.ron"), mix: DanceMix()"#;
    folder.write("p.ron", patch(nodes, "a -> mix.a; b -> mix.b"));
    let mut engine = folder.engine("p.ron", &["mix.crossfader"]);
    engine.play("0.1 /mix/transition");
    engine.hear(6.0);
    assert_eq!(engine.trace().pop().unwrap()["value"], 1.0);
}

#[test]
fn an_edit_inside_keeps_what_it_does_not_touch() {
    let folder = folder();
    let nodes = r#"v: Patch(file: "parts/voice.ron", bite: 0)"#;
    let mut playing = folder.write("p.ron", patch(nodes, "v -> out")).engine("p.ron", &[]);
    playing.play("0 /v/bell/gain 0\n0 /v/lead/notes 69 1\n0 /v/volume 1");
    let mut alone = engine("lead: Fm(index: 0)", "lead -> out");
    alone.send("/lead/notes 69 1");
    for (edited, changes) in [
        (VOICE.into(), "nothing changed"),
        (VOICE.replace("max: 600", "max: 700"), "1 value changed"),
        (
            VOICE.replace("index: 3", "index: 4").replace("lfo: Lfo", "more: Noise(), lfo: Lfo"),
            "2 values changed, 1 node built",
        ),
    ] {
        folder.write("parts/voice.ron", edited);
        assert_eq!(playing.load(&Origin::File(folder.path("p.ron"))).unwrap().to_string(), changes);
        assert!(playing.hear(0.1) == alone.hear(0.1));
    }
    // With other parameters it is another node, and its inside still plays on.
    folder.write(
        "parts/voice.ron",
        VOICE.replace("\"bite\":", "\"up\": \"lead.transpose\", \"bite\":"),
    );
    playing.load(&Origin::File(folder.path("p.ron"))).unwrap();
    assert!(peak(&playing.hear(0.2)[4800..]) > 0.05);
}

#[test]
fn errors_point_into_the_right_file() {
    let folder = folder();
    let voice = r#"v: Patch(file: "parts/voice.ron")"#;
    let twice = format!("{voice}, {}", voice.replacen('v', "w", 1));
    for (from, to, expected) in [
        (
            "Fm(index",
            "Fm(indx",
            "parts/voice.ron:7:23: Fm has no parameter \"indx\"; did you mean \"index\"?",
        ),
        (
            "\"bell -> level",
            "\"bell -> lvel",
            "parts/voice.ron:8:39: there is no node \"v/lvel\"; did you mean \"v/level\"?",
        ),
        (
            "\"lfo\" }",
            "\"lfo.up\" }",
            "parts/voice.ron:5:47: lfo (Lfo) has no output \"up\"; the choices are out",
        ),
        (
            "[\"lead\", \"bell\"]",
            "[\"lead\", \"level\"]",
            "parts/voice.ron:4:34: level carries audio, unlike the first in this list",
        ),
        (
            "\"lead.index\"",
            "\"lead\"",
            "parts/voice.ron:6:23: this takes events; name a parameter, or list it under inputs",
        ),
        (
            "\"bite\"",
            "\"in\"",
            "parts/voice.ron:6:15: \"in\" cannot name one of the params: it is taken",
        ),
        ("m.ron", "n.ron", "parts/voice.ron:7:53: v/bell: parts/n.ron: there is no such file"),
    ] {
        folder.write("parts/voice.ron", VOICE.replace(from, to));
        let found = errors(&folder, &twice, "v -> out; v.wobble -> w.volume");
        let outer =
            ["p.ron:1:58: this sub-patch has errors", "p.ron:1:93: this sub-patch has errors"];
        assert_eq!(found, [outer[0], outer[1], expected]);
    }
    folder.write("parts/voice.ron", VOICE);
    for (nodes, wires, expected) in [
        (&*voice.replace(')', ", volume: 3)"), "", "volume must be a number from 0 to 2"),
        (
            &voice.replace(')', ", byte: 3)"),
            "",
            "this sub-patch has no parameter \"byte\"; did you mean \"bite\"?",
        ),
        (voice, "v.wet -> out", "v (Patch) has no output \"wet\""),
        (voice, "v.out -> v.in", "the loop v/level -> v/level needs a Delay"),
        ("v: Patch()", "v -> out", "a sub-patch needs a file"),
        ("v: Patch(file: \"gone.ron\")", "v/x -> out", "gone.ron: there is no such file"),
    ] {
        let found = errors(&folder, nodes, wires);
        assert!(
            found.len() == 1 && found[0].starts_with("p.ron:1:") && found[0].contains(expected),
            "{found:?}"
        );
    }
}

#[test]
fn a_cycle_and_anything_past_the_limits_are_refused() {
    let folder = Folder::new();
    let using = |file: &str, times: usize| {
        String::from_iter((0..times).map(|it| format!("n{it}: Patch(file: {file:?}),")))
    };
    folder
        .write("a.ron", patch(&using("b.ron", 1), ""))
        .write("b.ron", patch(&using("./a.ron", 1), ""));
    let found = errors(&folder, &using("a.ron", 1), "");
    assert_eq!(found[2], "b.ron:1:59: a patch cannot hold itself: a.ron -> b.ron -> a.ron");
    assert!(errors(&folder, &using("p.ron", 1), "")[0].ends_with("p.ron -> p.ron"));

    for (times, depth, leaf, limit) in [
        (1, 9, String::new(), "at most 8 deep"),
        (50, 7, String::new(), "at most 1023 sub-patches"),
        (
            30,
            2,
            String::from_iter((0..100).map(|it| format!("g{it}: Gain,"))),
            "at most 50000 nodes",
        ),
        (30, 1, format!("/*{}*/", " ".repeat(1 << 20)), "at most 8 MiB of text"),
    ] {
        folder.write("1.ron", patch(&leaf, ""));
        for level in 2..=depth {
            folder.write(
                &format!("{level}.ron"),
                patch(&using(&format!("{}.ron", level - 1), times), ""),
            );
        }
        let found = errors(&folder, &using(&format!("{depth}.ron"), times), "");
        assert!(
            found.iter().any(|it| it.contains(limit)) && found.len() < 10,
            "{limit}: {found:?}"
        );
    }
}

#[test]
#[cfg(unix)]
fn saving_a_sub_patch_reloads_and_a_take_keeps_every_version_of_it() {
    let folder = folder();
    let nodes = r#"tune: Sequencer(steps: "A4"), v: Patch(file: "parts/voice.ron", bite: 0)"#;
    folder.write("p.ron", patch(nodes, "tune -> v -> out"));
    let args =
        "run p.ron --host none --record take --record-audio live.wav --watch tune.notes --trace t";
    let run = crate::support::process::Running::start(&folder, "bunraku", args);
    run.says("BPM", 1);
    folder.write("parts/voice.ron", VOICE.replace("Fm(", "Fm(transpose: 12, gain: 2, "));
    run.says("reloaded p.ron: 2 values changed", 1);
    let notes = || onsets(&crate::support::whole_lines(&folder.read("t")), "tune.notes").len();
    let before = notes();
    crate::support::process::eventually(|| {
        (notes() > before + 4).then_some(()).ok_or(run.output())
    });
    assert_eq!(run.end(nix::sys::signal::Signal::SIGINT), Some(0));

    fs::remove_dir_all(folder.path("parts")).unwrap();
    folder.run("render p.ron --take take -o again.wav").ok();
    let [live, again] = ["live.wav", "again.wav"].map(|it| folder.left(it));
    let length = live.len().min(again.len());
    assert!(live[..length] == again[..length]);
    assert!((pitch(&again[length - 9600..], 48e3) - 880.0).abs() < 10.0);
}
