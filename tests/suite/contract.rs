//! What the node contract promises to kinds that are not built in.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_node::*;

use crate::support::measure::{amplitude, key_hz, peak};
use crate::support::{
    Folder, Listen, RATE, json_lines, patch, registry_with, stuck_notes, watching,
};

/// Delays its input, and says so.
struct Late(VecDeque<f32>);

const LATE: Kind =
    Kind::new("Late", |build| Ok(Box::new(Late(vec![0.0; build.integer(0) as usize].into()))))
        .inputs(&[Port::mono("in", "")])
        .outputs(&[Port::mono("out", "")])
        .settings(&[Setting::integer("frames", 100, 1, 10_000, "")]);

impl Node for Late {
    fn process(&mut self, io: &mut Io) {
        *io.mono_out(0) = Block(io.mono(0).map(|sample| {
            let late = self.0.pop_front().unwrap();
            self.0.push_back(sample);
            late
        }));
    }

    fn reset(&mut self) {}

    fn timing(&self, _: &[f32]) -> Timing {
        Timing::tail(0.0).latency(self.0.len())
    }
}

/// Has a parameter and an output for each word of a setting, as a plug-in has those of its file.
struct Knobs(usize);

const KNOBS: Kind =
    Kind::new("Knobs", |build| Ok(Box::new(Knobs(build.descriptor().params.len()))))
        .settings(&[Setting::text("names", "", "")])
        .described_by(|build, descriptor| {
            for name in build.text(0).split_whitespace() {
                descriptor
                    .params
                    .push(Named::new(name.to_string(), Param::new("", 0.0, 0.0, 1.0, "")));
                descriptor.outputs.push(Named::new(format!("{name}_out"), Port::control("", "")));
            }
            Ok(())
        });

impl Node for Knobs {
    fn process(&mut self, io: &mut Io) {
        (0..self.0).for_each(|it| *io.mono_out(it) = Block([io.value(it); BLOCK]));
    }

    fn reset(&mut self) {}
}

/// Reports silence, and shows how often it is called. Its worker sets a tone to each key.
struct Sleeper {
    calls: u16,
    jobs: Jobs<u8, ()>,
}

const SLEEPER: Kind = Kind::new("Sleeper", |build| {
    let jobs = Jobs::new(build, Some(Duration::from_millis(10)), |key: u8, context| {
        context.send("/tone/hz", &[Arg::Number(key_hz(key))]).ok()
    });
    Ok(Box::new(Sleeper { calls: 0, jobs }))
})
.inputs(&[Port::mono("in", ""), Port::events("notes", "")])
.outputs(&[Port::mono("out", "")])
.params(&[Param::toggle("switch", false, "")]);

impl Node for Sleeper {
    fn process(&mut self, io: &mut Io) {
        self.calls += 1;
        for event in io.events(1) {
            if let EventKind::NoteOn { note, .. } = event.kind {
                self.jobs.request(io.clock().frame, || note.key);
            }
        }
        *io.mono_out(0) = *io.mono(0);
        if io.mono(0).is_silent() {
            io.report_silence();
        }
    }

    fn reset(&mut self) {}

    fn view(&self) -> View {
        View::Examples(self.calls)
    }
}

const OWN: &[&Kind] = &[&LATE, &KNOBS, &SLEEPER];

fn engine(nodes: &str, wires: &str) -> Offline {
    Offline::from_text(&registry_with(OWN), &patch(nodes, wires), RATE as u32)
}

const PATHS: &str = "hiss: Noise(), a: Late(frames: 37), b: Late(frames: 200), c: Late(frames: 5), flip: Gain(gain: -1)";

#[test]
fn a_late_path_nulls_against_a_dry_one() {
    for wires in [
        "hiss -> a -> b -> out; hiss -> flip -> out",
        "hiss -> b -> bus -> out; hiss -> c -> flip -> bus",
        "hiss -> a -> out; hiss -> flip -> other",
    ] {
        let mut engine = engine(&format!("{PATHS}, bus: Gain(), other: Output()"), wires);
        assert_eq!(peak(&engine.hear(0.2)), 0.0, "{wires}");
        engine.send("/flip/gain 0");
        assert!(peak(&engine.hear(0.2)) > 0.1);
    }
}

#[test]
fn the_dry_path_keeps_its_sound_through_a_reload_and_is_early_again_without_the_late_one() {
    let (wires, alone) = ("hiss -> b -> out; hiss -> flip -> out", "hiss -> flip -> out");
    let (mut both, mut dry) = (engine(PATHS, wires), engine(PATHS, alone));
    both.hear(0.1);
    both.reload(&patch(&format!("{PATHS}, more: Sine()"), wires));
    assert_eq!(peak(&both.hear(0.1)), 0.0);
    both.reload(&patch(PATHS, alone));
    both.hear(0.1);
    dry.hear(0.3);
    assert!(both.hear(0.1) == dry.hear(0.1));
}

#[test]
fn lining_up_does_not_lengthen_a_loop() {
    let nodes =
        format!("{PATHS}, mic: AudioIn(), bus: Gain(gain: 0.5), echo: Delay(seconds: 0.01)");
    let mut engine = engine(&nodes, "mic -> b -> bus -> echo -> bus -> out");
    engine.set_input(vec![vec![0.5]]);
    let clicks = engine.hear(0.03).into_iter().enumerate().filter(|it| it.1 != 0.0);
    assert_eq!(Vec::from_iter(clicks), [(200, 0.25), (680, 0.125), (1160, 0.0625)]);
}

#[test]
fn ports_and_parameters_made_at_run_time_are_like_any_other() {
    let nodes = r#"k: Knobs(names: "wet level", level: 0.25), tone: Sine()"#;
    let wires = "k.level_out -> tone.gain; tone -> out";
    let mut engine = engine(nodes, wires);
    assert!((peak(&engine.hear(0.1)) - 0.25).abs() < 1e-3);
    engine.send("/k/level 0.5");
    engine.reload(&patch(nodes, wires));
    assert!((peak(&engine.hear(0.1)) - 0.5).abs() < 1e-3);

    let many = String::from_iter((0..65).map(|it| format!("p{it} ")));
    for (nodes, cause) in [
        (r#"k: Knobs(names: "wet", wte: 1)"#.to_string(), "did you mean \"wet\"?"),
        (r#"k: Knobs(names: "wet", wet: 2)"#.into(), "wet must be a number from 0 to 1"),
        (format!("k: Knobs(names: {many:?})"), "k: a node can have at most 64 parameters"),
    ] {
        let origin = Origin::Text { name: "p".into(), text: patch(&nodes, "") };
        let problems =
            Loaded::new(&registry_with(OWN), &origin, 48_000, None).err().unwrap().problems;
        assert!(problems.len() == 1 && problems[0].cause.contains(cause), "{problems:?}");
    }
}

#[test]
fn a_descriptor_made_at_run_time_is_freed_with_its_patch() {
    let folder = Folder::new();
    folder.write(
        "inner.ron",
        r#"Patch(version: 1, nodes: { s: Sine() }, params: { "pitch": "s.hz" })"#,
    );
    let nodes = format!(
        r#"k: Knobs(names: "wet"), sub: Patch(file: {:?}), dj: Controller(bind: {{ "cc 1 20": "sub.pitch" }})"#,
        folder.path("inner.ron")
    );
    let mut engine = engine(&nodes, "");
    let made = ["k", "sub"].map(|name| {
        let patch = &engine.session().remote().show().patch;
        Arc::downgrade(&patch.nodes[patch.find(name).unwrap()].descriptor)
    });
    engine.hear(0.1);
    assert!(made.iter().all(|it| it.strong_count() > 0));
    engine.reload(&patch("", ""));
    engine.hear(0.1);
    assert!(made.iter().all(|it| it.strong_count() == 0));
}

#[test]
fn a_silent_node_sleeps_until_sound_an_event_or_a_parameter_wakes_it() {
    let mut engine = engine("it: Sleeper(), tone: Sine(gain: 0)", "tone -> it -> out");
    let mut calls_after = |message: &str| {
        engine.play(message);
        engine.hear(0.1);
        let show = engine.session().remote().show();
        show.meter(show.patch.find("it")).view()
    };
    let calls =
        ["", "0 /it/notes 81 1", "0 /it/switch 1", "0 /tone/gain 0.5"].map(&mut calls_after);
    // The three nodes take turns at being shown, so the last count can be two blocks old.
    assert!(
        matches!(
            calls,
            [View::Examples(1), View::Examples(2), View::Examples(3), View::Examples(76..=78)]
        ),
        "{calls:?}"
    );
    // The worker has sent the key's pitch.
    assert!(amplitude(&engine.hear(0.5), RATE as f64, 880.0) > 0.49);
}

#[test]
fn a_bend_and_a_release_reach_one_of_two_notes_on_the_same_key() {
    for kind in ["Fm(index: 0, release: 0.01)", "Singer(vibrato: 0, breath: 0)"] {
        let mut engine = engine(&format!("it: {kind}"), "it -> out");
        let port = if kind.starts_with("Fm") { "/it/notes" } else { "/it/syllables" };
        let mut levels_after = |messages: &[&str]| {
            messages.iter().for_each(|it| engine.send(&format!("{port} {it}")));
            engine.hear(0.3);
            let sound = engine.hear(0.5);
            [69, 71].map(|key| amplitude(&sound, RATE as f64, key_hz(key)) > 0.003)
        };
        assert_eq!(
            levels_after(&["69 1 1", "69 1 2", "bend 69 2 2"]),
            [kind.starts_with("Fm"), true],
            "{kind}"
        );
        assert_eq!(levels_after(&["69 0 1"]), [false, true], "{kind}");
        assert_eq!(levels_after(&["69 0 2", "69 1 2"]), [true, false], "{kind}");
    }
}

#[test]
fn notes_with_ids_pass_through_nodes_and_end_when_their_wire_is_cut() {
    let nodes = "from: OscIn(), on: Handover(), it: Fm(release: 0.01)";
    let mut engine = watching(nodes, "from.notes -> on.written; on -> it -> out", &["on.notes"]);
    engine.play("0 /from/send 60 1 7\n0 /from/send 60 1 8\n0.01 /from/send pressure 60 0.5 8");
    assert!(peak(&engine.hear(0.1)) > 0.1);
    engine.reload(&patch(nodes, "on -> it -> out"));
    engine.hear(0.1);
    assert_eq!(peak(&engine.hear(0.1)), 0.0);
    let trace = json_lines(&engine.take_trace());
    let events = trace
        .iter()
        .map(|it| format!("{} {}", it["value"]["event"].as_str().unwrap(), it["value"]["id"]));
    assert_eq!(
        Vec::from_iter(events),
        ["note_on 7", "note_on 8", "pressure 8", "note_off 7", "note_off 8"]
    );
}

#[test]
fn a_keyboard_presses_on_the_keys_that_are_down() {
    let mut engine = watching("keys: MidiIn()", "", &["keys.notes"]);
    engine.play("0 /keys/midi 144 60 100\n0 /keys/midi 160 60 127\n0 /keys/midi 160 61 127\n0.01 /keys/midi 128 60 0");
    engine.hear(0.1);
    let trace = json_lines(&engine.take_trace());
    assert!(
        trace.len() == 3 && trace[1]["value"]["pressure"] == 1.0 && stuck_notes(&trace).is_empty(),
        "{trace:?}"
    );
}
