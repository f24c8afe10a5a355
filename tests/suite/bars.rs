//! Going to any bar: in a render, by a jump, and round a loop.

use bunraku_engine::offline::Offline;
use serde_json::Value;

use crate::show::SHOW;
use crate::support::measure::{amplitude, click, peak};
use crate::support::random::Random;
use crate::support::{
    Folder, Listen, RATE, engine, json_lines, onsets, patch, registry, stuck_notes, watching,
};

const BAR_SECONDS: f64 = 240.0 / 108.0;
const EVENTS: [&str; 6] =
    ["ripple.notes", "chords.notes", "line.notes", "beat.notes", "solo.notes", "lyrics.syllables"];
const VALUES: [&str; 7] = [
    "hall.mix",
    "face.emotion",
    "beat.playing",
    "orbit.out",
    "breeze.out",
    "mix.crossfader",
    "a.clip",
];
/// A note for each bar of 2 s, whose key is 40 more than the bar's number.
const COUNTER: &str = r#"count: Sequencer(beats: 4, steps: "41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60")"#;

fn time(line: &Value) -> f64 {
    line["time"].as_f64().unwrap()
}

/// When each bar was played, to the millisecond, and which.
fn bars(engine: &mut Offline, seconds: f64) -> Vec<(f64, u64)> {
    engine.hear(seconds);
    Vec::from_iter(
        onsets(&engine.trace(), "count.notes")
            .into_iter()
            .map(|(at, key)| ((at * 1e3).round() / 1e3, key - 40)),
    )
}

fn counter(take: &str) -> Offline {
    let text =
        patch(COUNTER, "").replace("wires:", r#"marks: { "Bridge": 9, "サビ": 12 }, wires:"#);
    let mut engine = Offline::watching(&registry(), &text, RATE as u32, &["count.notes"]);
    engine.play(take);
    engine
}

fn value_at(trace: &[Value], port: &str, seconds: f64) -> f64 {
    trace.iter().rfind(|it| it["port"] == port && time(it) <= seconds).unwrap()["value"]
        .as_f64()
        .unwrap()
}

/// Every line of the trace and every sample must be the whole render's.
fn renders_alike(count: usize, bar_count: usize) {
    let (folder, seconds) = (Folder::new(), bar_count as f64 * BAR_SECONDS);
    let ports = EVENTS.iter().chain(&VALUES).chain(&["mix.pose", "face.face", "engine.tempo"]);
    let watches = String::from_iter(ports.map(|it| format!(" --watch {it}")));
    let render = |args: String| {
        let trace = json_lines(
            &folder
                .write("p.ron", SHOW)
                .run(&format!("render p.ron -o o.wav {watches} {args}"))
                .ok()
                .out,
        );
        (trace, folder.left("o.wav"))
    };
    let (whole, sound) = render(format!("--seconds {seconds}"));
    for bar in Random(19).shuffled(2..=bar_count).into_iter().take(count) {
        let first_frame = ((bar - 1) as f64 * BAR_SECONDS * RATE as f64).round() as usize;
        let start = first_frame as f64 / RATE as f64;
        let (part, own_sound) = render(format!("--bar {bar} --seconds {}", seconds - start));
        assert!(own_sound == sound[first_frame..], "bar {bar}");
        let (first, rest): (Vec<_>, Vec<_>) =
            part.iter().partition(|it| time(it) == 0.0 && it["value"].is_number());
        assert_eq!(first.len(), VALUES.len() + 1);
        for line in first {
            assert_eq!(
                line["value"],
                value_at(&whole, line["port"].as_str().unwrap(), start),
                "bar {bar}"
            );
        }
        let later = whole
            .iter()
            .filter(|it| time(it) > start || (time(it) == start && !it["value"].is_number()));
        assert_eq!(rest.len(), later.clone().count(), "bar {bar}");
        for (own, line) in rest.iter().zip(later) {
            assert!(
                own["value"] == line["value"] && (time(own) + start - time(line)).abs() < 1e-9,
                "{own} {line}"
            );
        }
    }
}

#[test]
fn a_render_from_a_bar_is_the_whole_render_from_there() {
    renders_alike(2, 6);
}

#[test]
#[ignore = "part of `make soak`"]
fn twenty_bars_of_the_show_render_as_the_whole_does() {
    renders_alike(20, 36);
}

/// Each of these starts a scene's morph, a change of dance or the piece, or falls in a long note.
#[test]
fn after_a_jump_the_show_has_what_it_would_have_had() {
    jumps_alike(&[25, 13, 1, 29, 21, 5, 14]);
}

#[test]
#[ignore = "part of `make soak`"]
fn a_jump_to_any_bar_of_the_show_has_what_it_would_have_had() {
    jumps_alike(&Random(7).shuffled(1..=36));
}

/// A jump does not play what came before, so this is the test of chasing.
fn jumps_alike(bars: &[u32]) {
    let start = || {
        Offline::watching(
            &registry(),
            SHOW,
            RATE as u32,
            &[&EVENTS[..], &VALUES, &["a.beat", "b.beat"]].concat(),
        )
    };
    let mut engine = start();
    engine.hear(f64::from(*bars.iter().max().unwrap()) * BAR_SECONDS);
    let whole = engine.trace();
    let mut engine = start();
    engine.hear(0.5 * BAR_SECONDS);
    let mut trace = engine.trace();
    for (turn, &bar) in bars.iter().enumerate() {
        let mut engine_time = (2 * turn + 1) as f64 * BAR_SECONDS;
        engine.send(&format!("/engine/bar {bar}"));
        engine.hear(2.0 * BAR_SECONDS);
        trace.extend(engine.trace());
        let mut whole_time = f64::from(bar - 1) * BAR_SECONDS;
        // A long note that is picked up at the bar line is the jump's own, and so is the end of one.
        let starts = |trace: &[Value], from: f64| {
            let own = trace
                .iter()
                .filter(|it| it["value"].is_object() && it["value"]["event"] != "note_off");
            let own = own.filter(|it| (-1e-4..0.99 * BAR_SECONDS).contains(&(time(it) - from)));
            Vec::from_iter(own.map(|it| {
                (((time(it) - from) * 1e3).round() as i64, it["port"].clone(), it["value"].clone())
            }))
        };
        let (own, expected) = (starts(&trace, engine_time), starts(&whole, whole_time));
        let is_near = |a: &(i64, Value, Value), b: &(i64, Value, Value)| {
            (a.0 - b.0).abs() <= 1 && (&a.1, &a.2) == (&b.1, &b.2)
        };
        assert_eq!(
            expected.iter().find(|it| !own.iter().any(|own| is_near(own, it))),
            None,
            "bar {bar}: {own:?}"
        );
        // Lyrics waits a moment for a vowel key, and then sings such a note to the vowel that it had.
        let sung =
            whole.iter().rfind(|it| it["port"] == "lyrics.syllables" && time(it) < whole_time);
        let is_picked_up = |(ms, _, value): &(i64, Value, Value)| {
            *ms == 0
                || (*ms <= 30
                    && sung.is_some_and(|it| {
                        [&it["value"]["vowel"], &it["value"]["note"]]
                            == [&value["vowel"], &value["note"]]
                    }))
        };
        let extra = own
            .iter()
            .find(|own| !is_picked_up(own) && !expected.iter().any(|it| is_near(own, it)));
        assert_eq!(extra, None, "bar {bar}");
        (engine_time, whole_time) = (engine_time + 0.3, whole_time + 0.3);
        for (port, most) in VALUES.into_iter().zip([1e-3, 1e-3, 0.0, 0.2, 0.5, 0.0, 0.0]) {
            let [own, expected] =
                [value_at(&trace, port, engine_time), value_at(&whole, port, whole_time)];
            assert!((own - expected).abs() <= most, "bar {bar}: {port} is {own}, not {expected}");
        }
        let deck =
            if value_at(&whole, "mix.crossfader", whole_time) < 0.5 { "a.beat" } else { "b.beat" };
        let [own, expected] =
            [value_at(&trace, deck, engine_time), value_at(&whole, deck, whole_time)];
        assert!(
            (own - expected).abs() < 0.02,
            "bar {bar}: the dance is at beat {own}, not {expected}"
        );
    }
    engine.send("/engine/playing 0");
    engine.hear(0.1);
    trace.extend(engine.trace());
    assert_eq!(stuck_notes(&trace), []);
}

#[test]
fn a_jump_and_a_loop_come_at_bar_lines() {
    let mut engine = counter("5 /engine/bar 17\n6 /engine/loop 17 2\n13 /engine/loop");
    let expected = [1, 2, 3, 17, 18, 17, 18, 19, 20];
    assert_eq!(
        bars(&mut engine, 17.0),
        Vec::from_iter((0..).map(|it| 2.0 * f64::from(it)).zip(expected))
    );

    for (take, expected) in [
        ("0 /engine/bar 5", &[5, 6, 7, 8, 9][..]),
        ("1 /engine/bar 5\n1.5 /engine/bar bridge", &[1, 9, 10, 11, 12]),
        ("1 /engine/bar next\n1.1 /engine/bar next\n5 /engine/bar previous", &[1, 12, 13, 12, 13]),
        ("1 /engine/bar 0", &[1, 2, 3, 4, 5]),
        ("0 /engine/loop 2 2", &[1, 2, 3, 2, 3]),
        ("5 /engine/loop 1 1", &[1, 2, 3, 1, 1]),
        ("3 /engine/loop 0 1", &[1, 2, 2, 2, 2]),
        ("0 /engine/bar 10\n0 /engine/loop Bridge", &[10, 11, 9, 10, 11]),
        ("0 /engine/loop 1 1\n3 /engine/bar サビ", &[1, 1, 12, 13, 14]),
    ] {
        let played = bars(&mut counter(take), 9.0);
        assert_eq!(
            played,
            Vec::from_iter([0.0, 2.0, 4.0, 6.0, 8.0].into_iter().zip(expected.iter().copied())),
            "{take}"
        );
    }
    let stopped = "1 /engine/playing 0\n1.5 /engine/bar 7\n3.2 /engine/playing 1";
    assert_eq!(bars(&mut counter(stopped), 6.0), [(0.0, 1), (3.2, 7), (5.2, 8)]);
}

#[test]
fn a_loop_outlasts_an_edit() {
    let mut engine = counter("0 /engine/loop 2 1");
    engine.hear(5.0);
    engine.trace();
    engine.reload(&patch(&COUNTER.replace("42", "59"), ""));
    assert_eq!(bars(&mut engine, 4.0), [(5.0, 19), (6.0, 19), (8.0, 19)]);
}

#[test]
fn files_that_keep_their_own_time_are_chased_to_the_frame() {
    let folder = Folder::new();
    folder
        .write("noise.ron", patch("hiss: Noise()", "hiss -> out"))
        .run("render noise.ron -o n.wav --seconds 20")
        .ok();
    let nodes = r#"backing: AudioFile(file: "n.wav", looping: false), tune: MidiFile()"#;
    folder.write("p.ron", patch(nodes, "backing -> out").replace("nodes:", "tempo: 113, nodes:"));
    let frame = |bar: f64| ((bar - 1.0) * 240.0 / 113.0 * RATE as f64).round() as usize;
    let play = |take: &str| {
        let mut engine = folder.engine("p.ron", &["tune.notes"]);
        engine.play(take);
        (engine.hear(16.0), onsets(&engine.trace(), "tune.notes"))
    };
    let ((whole, notes), (own, own_notes)) = (play(""), play("1 /engine/bar 6\n5 /engine/bar 2"));
    for (from, to) in [(2.0, 6.0), (4.0, 2.0)] {
        let (own, whole) = (&own[frame(from) + 1000..][..RATE], &whole[frame(to) + 1000..]);
        // The bar lines fall between frames, so the noise is read between its samples.
        let alike =
            |lag: usize| own[20..].iter().zip(&whole[lag..]).map(|(a, b)| a * b).sum::<f32>();
        let best = (0..=40).max_by(|a, b| alike(*a).total_cmp(&alike(*b))).unwrap();
        assert!(best.abs_diff(20) <= 1 && alike(best) > 20.0 * alike(0).abs(), "{best}");
        let bar = |notes: &[(f64, u64)], bar: f64| {
            let start = frame(bar) as f64 / RATE as f64;
            Vec::from_iter(
                notes.iter().map(|it| (it.0 - start, it.1)).filter(|it| (0.0..2.0).contains(&it.0)),
            )
        };
        let (own, expected) = (bar(&own_notes, from), bar(&notes, to));
        assert!(own.len() > 3 && own.len() == expected.len());
        assert!(
            own.iter().zip(expected).all(|(a, b)| a.1 == b.1 && (a.0 - b.0).abs() < 1e-4),
            "{own:?}"
        );
    }
}

#[test]
fn scenes_and_tempo_are_chased_and_what_was_set_by_hand_stays() {
    let scenes = r#"scenes: {
        "a": Scene(bars: [1], set: { "tone.hz": 200, "tone.gain": 0.1 }),
        "b": Scene(bars: [3], morph: 16, set: { "tone.gain": 0.5, "tone.hz": 800 }),
        "c": Scene(bars: [9], set: { "engine.tempo": 150 }) }, wires:"#;
    let text = patch("tone: Sine()", "tone -> out").replace("wires:", scenes);
    let mut engine = Offline::watching(
        &registry(),
        &text,
        RATE as u32,
        &["tone.gain", "tone.hz", "engine.tempo"],
    );
    engine.play("0.5 /tone/hz 100\n1 /engine/bar 5\n3 /engine/bar 12\n5 /engine/bar 1");
    let (heard, trace) = (engine.hear(7.0), engine.trace());
    // Half way through its morph, and then at its end.
    assert!((value_at(&trace, "tone.gain", 3.0) - 0.35).abs() < 1e-3);
    assert_eq!([4.1, 5.7].map(|it| value_at(&trace, "tone.gain", it)), [0.5, 0.1]);
    assert_eq!(
        [3.9, 4.1, 5.7].map(|it| value_at(&trace, "engine.tempo", it)),
        [120.0, 150.0, 120.0]
    );
    assert_eq!(value_at(&trace, "tone.hz", 7.0), 100.0);
    assert!(click(&heard[RATE..]) < 0.005, "{}", click(&heard[RATE..]));
}

#[test]
fn a_count_in_clicks_while_the_piece_waits() {
    let mut engine = counter(
        "0 /engine/count_in 1\n0 /engine/count_in_channel 3\n5 /engine/bar 9\n8.5 /engine/loop 9 1",
    );
    let heard = engine.frames(13 * RATE, 4);
    let trace = engine.trace();
    assert_eq!(
        onsets(&trace, "count.notes"),
        [(2.0, 41), (4.0, 42), (8.0, 49), (10.0, 49), (12.0, 49)]
    );
    let channel = |first: usize| Vec::from_iter(heard.iter().copied().skip(first).step_by(4));
    assert_eq!(peak(&channel(0)), 0.0);
    let clicks = channel(2);
    let clicked = (0..26).filter(|beat| peak(&clicks[beat * RATE / 2..][..48]) > 0.1);
    assert_eq!(Vec::from_iter(clicked), [0, 1, 2, 3, 12, 13, 14, 15]);
    assert!(
        amplitude(&clicks[..1440], 48e3, 1760.0)
            > 5.0 * amplitude(&clicks[RATE / 2..][..1440], 48e3, 1760.0)
    );
}

#[test]
fn a_controller_jumps_and_loops() {
    let bind = r#"dj: Controller(bind: { "deck1.pad1": (to: "engine.bar", bar: 7), "browse": "engine.bar",
        "deck1.pad2": (to: "engine.loop", bars: 2) })"#;
    let mut engine = watching(&format!("{COUNTER}, {bind}"), "", &["count.notes"]);
    engine.play("1 /dj/deck1.pad1\n3 /dj/deck1.pad2\n7 /dj/deck1.pad2\n11 /dj/browse -1");
    assert_eq!(
        Vec::from_iter(bars(&mut engine, 13.0).into_iter().map(|it| it.1)),
        [1, 7, 8, 7, 8, 9, 8]
    );
}

#[test]
fn a_release_ends_notes_and_leaves_tails_and_the_backing() {
    let nodes = "keys: MidiIn(), organ: Fm(index: 0, release: 0.01), echo: Delay(seconds: 0.5, mix: 1), backing: AudioFile()";
    let play = |wires: &str, take: &str| {
        let mut engine = engine(nodes, wires);
        engine.play(&format!("0 /keys/midi 144 69 100\n{take}"));
        engine.hear(2.0)
    };
    let heard = play("keys -> organ -> echo -> out", "1 /engine/release");
    assert!(
        peak(&heard[RATE * 13 / 10..RATE * 14 / 10]) > 0.01
            && peak(&heard[RATE * 17 / 10..]) < 1e-4
    );
    assert!(play("backing -> out", "1 /engine/release") == play("backing -> out", ""));
}

#[test]
fn shedding_leaves_an_instrument_a_share_of_its_voices() {
    let mut engine =
        engine("organ: Fm(voices: 8, index: 0, release: 0.01, gain: 0.05)", "organ -> out");
    let keys = 60..68;
    engine.play(&String::from_iter(keys.clone().map(|key| format!("0 /organ/notes {key} 1\n"))));
    let mut sounding = |message: &str| {
        engine.send(message);
        let heard = engine.hear(1.5);
        keys.clone()
            .filter(|it| {
                amplitude(&heard[RATE / 2..], 48e3, crate::support::measure::key_hz(*it)) > 0.01
            })
            .count()
    };
    assert_eq!(
        ["/engine/voices 1", "/engine/voices 0.5", "/organ/notes 67 1"].map(&mut sounding),
        [8, 4, 4]
    );
}

#[test]
fn a_place_that_does_not_exist_is_named() {
    let folder = Folder::new();
    let marked =
        |marks: &str| patch(COUNTER, "").replace("wires:", &format!("marks: {marks}, wires:"));
    folder.write("p.ron", marked("{ \"chorus\": 3 }")).write("stop.take", "1 /engine/playing 0");
    folder.write("set.ron", r#"SetList(version: 1, patches: [(file: "p.ron", bars: 4), "p.ron"])"#);
    for (args, cause) in [
        ("p.ron --bar chorsu", "no mark \"chorsu\"; did you mean \"chorus\"?"),
        ("p.ron --bar 10001", "there is no bar 10001"),
        ("p.ron --song 2", "--song needs a set list"),
        ("set.ron --song 3", "the set list has no patch 3"),
        ("set.ron --bar 5", "the set list moves on after bar 4"),
    ] {
        folder.run(&format!("render {args} -o o.wav")).fails_with(cause);
        folder.run(&format!("run {args} --host none --seconds 0.1 --record t")).fails_with(cause);
        assert!(!folder.path("t").exists());
    }
    folder.run("render p.ron --bar 2 --take stop.take -o o.wav").fails_with("never gets to bar 2");
    assert_eq!(folder.run("render p.ron --bar 0 -o o.wav").code, 2);
    for (marks, cause) in [
        ("{ \"17\": 3 }", "taken for a bar's number"),
        ("{ a: 1, A: 2 }", "a mark \"A\" already"),
        ("{ a: 0 }", "a bar"),
    ] {
        folder.write("bad.ron", marked(marks)).run("check bad.ron").fails_with(cause);
    }
}

#[test]
fn a_live_show_starts_at_a_bar_of_any_piece_and_its_take_does_too() {
    let folder = Folder::new();
    folder
        .write("a.ron", patch("count: Sequencer()", ""))
        .write("b.ron", patch(COUNTER, "").replace("nodes:", "tempo: 480, nodes:"));
    folder.write("set.ron", r#"SetList(version: 1, patches: ["a.ron", "b.ron"])"#);
    folder.run("run set.ron --song b --bar 7 --count-in 1 --host none --seconds 1.2 --record t --watch count.notes --trace live").ok();
    let live = json_lines(&folder.read("live"));
    assert_eq!(onsets(&live, "count.notes")[..2], [(0.5, 47), (1.0, 48)]);
    assert_eq!(
        json_lines(&folder.run("render set.ron --take t --watch count.notes").ok().out),
        live
    );
}
