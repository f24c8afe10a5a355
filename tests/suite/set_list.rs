//! Set lists.

use bunraku_engine::offline::Offline;

use crate::support::measure::{amplitude, click, peak, pitch};
use crate::support::{Folder, Listen, RATE, engine, onsets, patch, stuck_notes};

fn song(fields: &str, nodes: &str, wires: &str) -> String {
    patch(nodes, wires).replacen("version: 1,", &format!("version: 1, {fields}"), 1)
}

fn counting(fields: &str, steps: &str) -> String {
    song(
        fields,
        &format!("count: Sequencer(beats: 1, steps: {steps:?}), lead: Fm()"),
        "count -> lead -> out",
    )
}

fn set(folder: &Folder, fields: &str, ports: &[&str]) -> Offline {
    folder
        .write("set.ron", format!("// Friday\nsetlist(version: 1, {fields})"))
        .engine("set.ron", ports)
}

#[test]
fn each_patch_starts_from_its_top_on_the_bar_line_in_its_own_tempo_and_metre() {
    let folder = Folder::new();
    folder.write("a.ron", counting("tempo: 97,", "10 11 12 13 14"));
    folder.write("b.ron", counting("tempo: 151, beats_per_bar: 3,", "20 21 22 23 24"));
    let mut engine =
        set(&folder, r#"patches: ["a.ron", (file: "b.ron", bars: 2), "a.ron"]"#, &["count.notes"]);
    engine.play("2.6 /engine/next");
    engine.hear(9.0);
    let trace = engine.trace();
    let (a, b) = (60.0 / 97.0, 60.0 / 151.0);
    let part = |start: f64, step: f64, key: u64, count| {
        (0..count).map(move |it| (start + step * it as f64, key + it % 5))
    };
    let expected =
        part(0.0, a, 10, 8).chain(part(8.0 * a, b, 20, 6)).chain(part(8.0 * a + 6.0 * b, a, 10, 3));
    let (found, expected) = (onsets(&trace, "count.notes"), Vec::from_iter(expected));
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (found, expected) in found.into_iter().zip(expected) {
        // The new tempo takes hold up to two blocks before the bar line.
        assert!(
            found.1 == expected.1 && (found.0 - expected.0).abs() < 1.5e-3,
            "{found:?} {expected:?}"
        );
    }
    assert!(stuck_notes(&trace).len() <= 1);
}

const RINGING: &str = r#"hit: Sequencer(beats: 1, steps: "x:0.9 . . x:0.6"), bell: Modal(gain: 0.5),
    echo: Delay(seconds: 0.3), back: Gain(gain: 0.5), hall: Reverb(t60: 5)"#;
const RINGING_WIRES: &str = "hit -> bell -> hall -> out; bell -> echo -> back -> echo -> hall";

#[test]
fn the_last_patch_rings_out_as_if_it_had_been_stopped_and_the_next_keeps_its_attack() {
    let folder = Folder::new();
    let tick = (
        r#"hit: Sequencer(beats: 64, steps: "x"), bell: Modal(model: "wood"), hall: Gain()"#,
        "hit -> bell -> hall -> out",
    );
    folder.write("a.ron", patch(RINGING, RINGING_WIRES)).write("b.ron", patch(tick.0, tick.1));
    let heard =
        set(&folder, r#"tail: 4, patches: [(file: "a.ron", bars: 1), "b.ron"]"#, &[]).hear(10.0);

    let mut stopped = engine(RINGING, RINGING_WIRES);
    stopped.play("1.9 /hit/playing false");
    let (tail, next) = (stopped.hear(10.0), engine(tick.0, tick.1).hear(8.0));
    let is_left = |at: usize| heard[at] - next[at - 2 * RATE];
    let wrong = Vec::from_iter((2 * RATE..5 * RATE - 200).map(|at| is_left(at) - tail[at]));
    assert!(peak(&tail[4 * RATE..]) > 0.005 && peak(&next) > 0.05);
    assert!(peak(&wrong) < 0.01 * peak(&tail[2 * RATE..]), "{}", peak(&wrong));
    assert!(peak(&Vec::from_iter((6 * RATE..10 * RATE).map(is_left))) < 1e-6);
}

#[test]
fn steady_sources_and_held_notes_end_without_a_click_and_a_swept_effect_stays_put() {
    let folder = Folder::new();
    let nodes = r#"drone: Sine(hz: 100), loop: AudioFile(gain: 0), organ: Fm(index: 0, release: 20),
        sweep: Lfo(beats: 8, shape: Triangle, min: 0.1, max: 1), level: Gain(gain: 0)"#;
    folder.write(
        "a.ron",
        patch(nodes, "drone -> out; loop -> out; organ -> level -> out; sweep -> level.gain"),
    );
    folder.write("b.ron", patch("", ""));
    let mut engine = set(&folder, r#"patches: [(file: "a.ron", bars: 1), "b.ron"]"#, &[]);
    engine.send("/organ/notes 57 1");
    let heard = engine.hear(5.0);
    assert!(click(&heard[RATE..]) < 1e-3, "{}", click(&heard[RATE..]));
    let second = &heard[3 * RATE..4 * RATE];
    assert!(amplitude(second, 48e3, 100.0) < 1e-5);
    // 60 dB in 20 s, for 1.5 s.
    assert!((amplitude(second, 48e3, 220.0) / (0.2 * 10f64.powf(-4.5 / 20.0)) - 1.0).abs() < 0.03);
}

#[test]
fn a_rubbed_object_rings_out_as_if_the_tool_had_been_lifted() {
    let folder = Folder::new();
    folder.write("a.ron", patch("it: Friction()", "it -> out")).write("b.ron", patch("", ""));
    let heard = set(&folder, r#"patches: [(file: "a.ron", bars: 1), "b.ron"]"#, &[]).hear(3.0);
    let mut lifted = engine("it: Friction()", "it -> out");
    lifted.play("2 /it/playing false");
    let [heard, lifted] = [heard, lifted.hear(3.0)].map(|it| peak(&it[RATE * 5 / 2..]));
    assert!(lifted > 0.01 && (heard / lifted - 1.0).abs() < 0.02, "{heard} and {lifted}");
}

#[test]
fn a_microphone_that_both_patches_play_keeps_its_level() {
    let folder = Folder::new();
    let input = Vec::from_iter((0..3 * RATE).map(|at| 0.25 * (at as f32 * 0.1).sin()));
    let ways = ["mic -> out", "mic -> level -> out", "mic -> level -> trim -> out"];
    let show = |wires| patch("mic: AudioIn(), level: Gain(), trim: Gain()", wires);
    for (first, second) in ways.into_iter().flat_map(|first| ways.map(|second| (first, second))) {
        folder.write("a.ron", show(first)).write("b.ron", show(second));
        for tail in [0, 8] {
            let list = format!(r#"tail: {tail}, patches: [(file: "a.ron", bars: 1), "b.ron"]"#);
            let mut engine = set(&folder, &list, &[]);
            engine.set_input(vec![input.clone()]);
            let wrong = Vec::from_iter(engine.hear(3.0).iter().zip(&input).map(|(a, b)| a - b));
            assert!(peak(&wrong) < 1e-3, "{first}, {second}, tail {tail}: {}", peak(&wrong));
        }
    }
}

#[test]
fn just_before_a_move_notes_values_and_a_panic_act_at_once() {
    let folder = Folder::new();
    let nodes = "organ: Fm(attack: 0), tone: Sine(gain: 0)";
    folder.write("a.ron", patch(nodes, "organ -> out"));
    folder.write("b.ron", patch(&format!("{nodes}, fresh: Fm()"), "tone -> out; fresh -> out"));
    let list = r#"tail: 0, patches: [(file: "a.ron", bars: 1), "b.ron"]"#;
    let mut engine = set(&folder, list, &["tone.hz"]);
    engine.hear(1.972);
    assert_eq!(engine.session().remote().place().unwrap().playing, Some(1));
    engine.send("/organ/notes 69 1");
    assert!(peak(&engine.hear(0.004)) > 0.1);
    engine.play("0 /fresh/notes 50 1\n0 /engine/panic");
    engine.hear(0.004);
    engine.play("0 /tone/hz 1000\n0 /tone/gain 0.25\n0 /fresh/notes 57 1");
    assert_eq!(peak(&engine.hear(0.008)), 0.0);

    let heard = &engine.hear(1.5)[RATE / 2..];
    let [tone, fresh, cleared] = [1000.0, 220.0, 146.83].map(|hz| amplitude(heard, 48e3, hz));
    assert!(
        (tone - 0.25).abs() < 0.01 && fresh > 0.01 && cleared < 1e-3,
        "{tone} {fresh} {cleared}"
    );
    let turned = engine.trace().into_iter().find(|it| it["value"] == 1000.0).unwrap();
    assert_eq!(turned["time"], 1.98);
}

#[test]
fn the_performer_can_step_jump_call_off_and_pass_a_broken_patch() {
    let folder = Folder::new();
    for (name, key) in [("a", "10"), ("b", "20"), ("c", "oops"), ("d", "40")] {
        folder.write(&format!("{name}.ron"), counting("tempo: 240,", key));
    }
    let mut engine =
        set(&folder, r#"patches: ["a.ron", "b.ron", "c.ron", "d.ron"]"#, &["count.notes"]);
    engine.hear(0.5);
    for (messages, key) in [
        ("0 /engine/next\n0.1 /engine/previous", 10),
        ("0 /engine/next 0", 10),
        ("0 /engine/next", 20),
        ("0 /engine/next", 20),
        ("0 /engine/next", 40),
        ("0 /engine/song A", 10),
        ("0 /engine/song 4\n0.1 /engine/previous\n0.1 /engine/previous", 20),
        ("0 /engine/playing 0\n0.1 /engine/previous\n0.2 /engine/playing 1", 10),
    ] {
        engine.play(messages);
        engine.hear(1.0);
        assert_eq!(onsets(&engine.trace(), "count.notes").pop().unwrap().1, key, "{messages}");
    }
    let log = engine.log();
    assert!(
        log.contains("c.ron:1:") && log.contains("c.ron has errors, so the show stays"),
        "{log}"
    );
    let remote = engine.session().remote();
    assert_eq!(
        remote.send("/engine/previous", &[]).unwrap_err(),
        "this is the first patch of the set list"
    );
    let alone = crate::support::engine("", "").session().remote().send("/engine/next", &[]);
    assert_eq!(alone.unwrap_err(), "the show has no set list");
}

#[test]
fn a_rush_through_the_list_with_reloads_leaves_nothing_behind() {
    let folder = Folder::new();
    folder
        .write("a.ron", song("tempo: 999, beats_per_bar: 1,", RINGING, RINGING_WIRES))
        .write("z.ron", patch("", ""));
    let list =
        format!(r#"tail: 1, patches: [{} "z.ron"]"#, r#"(file: "a.ron", bars: 2),"#.repeat(30));
    let mut engine = set(&folder, &list, &[]);
    for round in 0..10 {
        engine.hear(0.17);
        engine.reload(&song(
            "tempo: 999, beats_per_bar: 1,",
            &RINGING.replace("Modal(", &format!("Modal(voices: {}, ", round + 1)),
            RINGING_WIRES,
        ));
    }
    engine.hear(8.0);
    assert_eq!(
        (engine.session().remote().place().unwrap().playing, peak(&engine.hear(0.1))),
        (Some(30), 0.0)
    );
    assert_eq!(engine.session().faults(), 0);
}

#[test]
fn the_dancer_goes_on_through_a_change() {
    let folder = Folder::new();
    for (name, clip) in [("a.ron", 2), ("b.ron", 4)] {
        let nodes =
            format!("a: DanceDeck(sync: true, clip: {clip}), b: DanceDeck(), mix: DanceMix()");
        folder.write(name, patch(&nodes, "a -> mix.a; b -> mix.b"));
    }
    let mut engine =
        set(&folder, r#"patches: [(file: "a.ron", bars: 1), "b.ron"]"#, &["mix.pose", "a.clip"]);
    engine.hear(4.0);
    let (poses, clips): (Vec<_>, Vec<_>) =
        engine.trace().into_iter().partition(|it| it["port"] == "mix.pose");
    assert_eq!((poses.len(), &clips[1]["value"]), (240, &4.0.into()));
    for pair in poses.windows(2) {
        for (joint, place) in pair[0]["value"]["joints"].as_object().unwrap() {
            let step = |axis: usize| {
                place[axis].as_f64().unwrap()
                    - pair[1]["value"]["joints"][joint][axis].as_f64().unwrap()
            };
            assert!((0..3).all(|axis| step(axis).abs() < 0.15), "{joint} at {}", pair[0]["time"]);
        }
    }
}

#[test]
fn check_and_render_take_the_whole_list() {
    let folder = Folder::new();
    folder.write("a.ron", counting("", "C4")).write("b.ron", counting("tempo: 60, bars: 1,", "C4"));
    let list = |fields: &str| folder.write("set.ron", format!("SetList({fields})"));
    let good = r#"version: 1, patches: [(file: "a.ron", bars: 3), "b.ron", "a.ron"]"#;
    assert!(list(good).run("render set.ron -o out.wav").ok().out.contains("10.00 s"));
    assert_eq!(folder.run("check set.ron").ok().out.matches(": ok").count(), 4);
    folder.run("render set.ron -o b.ron").fails_with("is in use by this command");
    for (fields, cause) in [
        ("version: 2", "set.ron:1:18: version 2 needs a newer Bunraku"),
        ("version: 1, patches: []", "set.ron:1:30: patches must list 1 to 256 files"),
        (
            r#"version: 1, patches: ["a.ron", "z.ron"]"#,
            "set.ron:1:40: z.ron: there is no such file",
        ),
        (r#"version: 1, tail: 99, patches: ["a.ron"]"#, "tail must be a number from 0 to 60"),
        (r#"version: 1, patches: ["set.ron"]"#, "a patch starts with Patch, not \"SetList\""),
    ] {
        list(fields).run("check set.ron").fails_with(cause);
    }
    list(good).write("b.ron", counting("", "H4")).run("check set.ron").fails_with("b.ron:1:");
}

#[test]
#[cfg(unix)]
fn live_it_follows_saves_of_the_list_and_of_the_next_patch_and_its_take_plays_the_same() {
    use crate::support::process::Running;
    use crate::support::{osc, whole_lines};

    let folder = Folder::new();
    folder.write("a.ron", song("tempo: 200,", RINGING, RINGING_WIRES)).write("b.ron", "Patch(");
    folder.write("c.ron", counting("tempo: 170,", "50 51 52"));
    let list = |names: &str| {
        folder.write("set.ron", format!("SetList(version: 1, tail: 0.5, patches: [{names}])"))
    };
    let args = "run set.ron --host none --osc 0 --record take --record-audio live.wav --watch hit.notes --trace t";
    let run = Running::start(list(r#""a.ron", "b.ron""#), "bunraku", args);
    let socket = osc::connect(&run);
    run.says("the next patch of the set list is not ready", 1);
    folder.write(
        "b.ron",
        song(
            "tempo: 230,",
            r#"hit: Sequencer(beats: 1, steps: "70 71 72"), lead: Fm()"#,
            "hit -> lead -> out",
        ),
    );
    list(r#""c.ron", "a.ron", (file: "b.ron", bars: 3), "c.ron""#);
    run.says("reloaded the set list", 1);
    socket.send(&osc::message("/engine/next", &[])).unwrap();
    run.says("now playing 3 of 4", 1);
    run.says("now playing 4 of 4", 1);
    folder.write("c.ron", counting("tempo: 170,", "60"));
    run.says("c.ron: 1 node built", 1);
    assert_eq!(run.end(nix::sys::signal::Signal::SIGINT), Some(0));
    let keys = Vec::from_iter(
        onsets(&whole_lines(&folder.read("t")), "hit.notes").into_iter().map(|it| it.1),
    );
    assert!(keys.ends_with(&[70, 71, 72]) || keys.ends_with(&[72, 70]), "{keys:?}");

    folder.run("render set.ron --take take -o again.wav").ok();
    let [live, again] = ["live.wav", "again.wav"].map(|it| folder.left(it));
    let length = live.len().min(again.len());
    assert!(length > 3 * RATE && live[..length] == again[..length]);
}

#[test]
fn a_drawn_object_rings_out_at_its_own_pitch() {
    let folder = Folder::new();
    let nodes =
        r#"pad: Canvas(picture: 2), m: Mapping(examples: "objects", copies: 0), it: Modal()"#;
    folder.write("a.ron", patch(nodes, "pad -> m -> it -> out")).write("b.ron", patch("", ""));
    let mut engine = set(&folder, r#"patches: [(file: "a.ron", bars: 1), "b.ron"]"#, &[]);
    engine.play("1.5 /it/notes");
    let heard = engine.hear(2.5);
    let [before, after] = [75_000, 100_000].map(|at| pitch(&heard[at..at + 20_000], 48e3));
    assert!((before - after).abs() < 1.0 && peak(&heard[100_000..]) > 0.01, "{before} {after}");
}

#[test]
#[cfg(unix)]
fn taking_the_playing_patch_out_of_the_list_skips_none() {
    let folder = Folder::new();
    ["a", "b", "c"]
        .iter()
        .for_each(|it| _ = folder.write(&format!("{it}.ron"), song("tempo: 480,", "", "")));
    let list =
        |names: &str| folder.write("set.ron", format!("SetList(version: 1, patches: [{names}])"));
    let args = "run set.ron --host none --osc 0";
    let run = crate::support::process::Running::start(
        list(r#""a.ron", "b.ron", "c.ron""#),
        "bunraku",
        args,
    );
    let socket = crate::support::osc::connect(&run);
    list(r#"(file: "b.ron", bars: 1000), "c.ron""#);
    run.says("reloaded the set list", 1);
    socket.send(&crate::support::osc::message("/engine/next", &[])).unwrap();
    run.says("now playing 1 of 2: b.ron", 1);
}
