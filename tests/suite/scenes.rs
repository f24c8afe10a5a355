//! Scenes, tap tempo and nudge.

use bunraku_engine::offline::Offline;
use bunraku_engine::session::Arg;

use crate::support::measure::click;
use crate::support::{Folder, Listen, json_lines, registry};

const SHOW: &str = r#"Patch(version: 1,
    nodes: { tone: Sine(hz: 100), beat: Sequencer(beats: 1, steps: "x", playing: false), out: Output() },
    wires: ["tone -> out"],
    scenes: {
        "Verse": { "tone.gain": 0.1 },
        "chorus": Scene(on: Beat, morph: 4, set: { "tone.hz": 400, "beat.playing": true }),
        "slow": { "engine.tempo": 60 },
    })"#;

fn traced(take: &str, port: &str, seconds: f64) -> Vec<(f64, f64)> {
    let mut engine = Offline::watching(&registry(), SHOW, 48_000, &[port]);
    engine.play(take);
    assert!(click(&engine.hear(seconds)) < 1e-3);
    let number = |value: &serde_json::Value| value.as_f64().or(value["velocity"].as_f64()).unwrap();
    engine
        .trace()
        .iter()
        .map(|line| (line["time"].as_f64().unwrap(), number(&line["value"])))
        .collect()
}

#[test]
fn a_scene_waits_for_the_bar_or_for_what_it_is_told() {
    for (take, seconds) in [
        ("0.1 /engine/scene \"verse\"", 2.0),
        ("0.1 /engine/scene 1 Beat", 0.5),
        ("0.1 /engine/scene verse Now", 0.1),
        ("0 /engine/playing false\n0.1 /engine/scene verse", 0.1),
        ("0.1 /engine/scene slow\n0.2 /engine/scene verse", 2.0),
    ] {
        assert_eq!(traced(take, "tone.gain", 3.0), [(0.0, 0.2), (seconds, 0.1)], "{take}");
    }
}

#[test]
fn a_morph_moves_in_each_parameters_scale_and_ends_exactly() {
    let take = "0.1 /engine/scene chorus";
    let hz = traced(take, "tone.hz", 3.0);
    assert_eq!(hz[hz.len() - 1].1, 400.0);
    assert!(hz.len() > 1000 && hz[1].0 > 0.5 && (hz[hz.len() - 1].0 - 2.5).abs() < 0.002);
    assert!(
        hz[1..]
            .iter()
            .all(|(seconds, hz)| (hz / (100.0 * (seconds - 0.5).exp2()) - 1.0).abs() < 1e-3)
    );
    assert_eq!(
        traced(take, "beat.notes", 1.2),
        [(0.5, 0.8), (1.0, 0.8)],
        "it plays the beat that it comes in on"
    );

    let tempo =
        traced("0.1 /engine/scene slow 2\n2.5 /engine/scene verse Now", "engine.tempo", 4.0);
    assert!(
        tempo[1..]
            .iter()
            .all(|(seconds, bpm)| (bpm - (120.0 - 60.0 * (seconds - 2.0))).abs() < 0.1)
    );
    assert_eq!(tempo[tempo.len() - 1].1, 60.0);
}

#[test]
fn the_performer_can_take_a_parameter_back_in_mid_morph() {
    let hz = traced("0.1 /engine/scene chorus\n1 /tone/hz 150", "tone.hz", 3.0);
    assert_eq!(hz[hz.len() - 1], (1.0, 150.0));
}

#[test]
fn a_waiting_scene_and_its_values_survive_reloads() {
    let mut engine = Offline::from_text(&registry(), SHOW, 48_000);
    engine.hear(0.1);
    engine.session().remote().send("/engine/scene", &[Arg::Text("verse".into())]).unwrap();
    engine.hear(0.1);
    engine.reload(&SHOW.replace("\"Verse\"", "\"first\": {}, \"Verse\""));
    engine.hear(2.0);
    engine.reload(SHOW);
    engine.hear(0.1);
    let remote = engine.session().remote();
    assert_eq!(
        (remote.show().stored("/tone/gain"), remote.meters().scenes()),
        (Some(0.1), [Some(0), None])
    );
}

#[test]
fn a_rebuilt_node_keeps_a_value_set_by_hand_from_the_timetable() {
    let show = |voices: u32| {
        format!(
            r#"Patch(version: 1, nodes: {{ lead: Fm(voices: {voices}) }},
            scenes: {{ "loud": Scene(bars: [2], set: {{ "lead.gain": 0.5, "lead.index": 3 }}) }})"#
        )
    };
    let mut engine = Offline::from_text(&registry(), &show(4), 48_000);
    engine.send("/lead/gain 0.125");
    for voices in [5, 6] {
        engine.hear(0.01);
        assert_eq!(engine.reload(&show(voices)).built, 1);
    }
    engine.hear(2.5);
    let show = engine.session().remote().show();
    assert_eq!(["/lead/gain", "/lead/index"].map(|it| show.stored(it)), [Some(0.125), Some(3.0)]);
}

#[test]
fn taps_set_the_tempo_and_a_nudge_moves_the_beat() {
    let taps = "1 /engine/tap\n1.1 /engine/tap 0\n1.4 /engine/tap 1";
    assert_eq!(traced(taps, "engine.tempo", 2.0), [(0.0, 120.0), (1.4, 150.0)]);
    let beats = traced("0 /beat/playing true\n0.1 /engine/nudge 0.02", "beat.notes", 1.2);
    assert_eq!(beats, [(0.0, 0.8), (0.49, 0.8), (0.99, 0.8)]);
}

/// The seconds from the nearest of the taps' own beats, for each beat in the 3 s after the last.
fn beats_after_taps(first: f64, period: f64, words: &str) -> Vec<f64> {
    let taps =
        (0..8).map(|tap| format!("{} /engine/tap {words}\n", first + f64::from(tap) * period));
    let (take, last) = (String::from_iter(taps) + "0 /beat/playing true", first + 7.0 * period);
    let beats = traced(&take, "beat.notes", last + 3.0).into_iter().filter(|it| it.0 > last);
    let in_periods = beats.map(|it| (it.0 - first) / period);
    in_periods.map(|it| (it - it.round()) * period).collect()
}

#[test]
fn taps_move_the_beat_onto_them() {
    for period in [0.3, 0.43, 0.5, 0.625, 0.9] {
        for first in (0..10).map(|step| 0.5 + 0.051 * f64::from(step)) {
            let errors = beats_after_taps(first, period, "");
            assert!(errors.len() >= 3, "{errors:?}");
            assert!(errors.iter().all(|it| it.abs() < 1.5 / 48e3), "{period} {first}: {errors:?}");
        }
    }
    for (words, error) in [("ago 0.04", -0.04), ("tempo", -0.2)] {
        let errors = beats_after_taps(0.7, 0.5, words);
        assert!(
            errors.len() > 4 && errors.iter().all(|it| (it - error).abs() < 1e-4),
            "{errors:?}"
        );
    }
}

#[test]
fn a_live_tap_allows_for_what_has_been_rendered_but_not_heard() {
    let mut engine = Offline::watching(&registry(), SHOW, 48_000, &["beat.notes"]);
    engine.play("0 /beat/playing true");
    let started = std::time::Instant::now();
    engine.keep_host_time();
    let mut tapped = Vec::new();
    for ahead_seconds in [0.2, 0.4] {
        engine.hear(ahead_seconds);
        let before = started.elapsed().as_secs_f64();
        engine.session().remote().send("/engine/tap", &[]).unwrap();
        tapped = vec![before, started.elapsed().as_secs_f64()];
        std::thread::sleep(std::time::Duration::from_millis(400));
    }
    engine.hear(4.0);
    let period = 60.0 / f64::from(engine.session().remote().meters().tempo_bpm());
    let last = engine.trace().pop().unwrap()["time"].as_f64().unwrap();
    let beat = last - ((last - tapped[0]) / period).round() * period;
    assert!((tapped[0] - 0.002..tapped[1] + 0.002).contains(&beat), "{beat} {tapped:?}");
}

#[test]
fn a_recording_from_when_taps_set_only_the_tempo_keeps_its_beat() {
    let folder = Folder::new();
    let take = "# bunraku take 1\n# rate 48000\n0 /engine/load \"p.ron\"\n0 /beat/playing true\n\
        0.2 /engine/tap\n0.7 /engine/tap\n";
    folder.write("p.ron", SHOW).write("take", take);
    let trace = folder.run("render p.ron --take take --watch beat.notes --seconds 2.2").ok().out;
    let times = Vec::from_iter(json_lines(&trace).iter().map(|it| it["time"].as_f64().unwrap()));
    assert_eq!(times, [0.0, 0.5, 1.0, 1.5, 2.0]);
}

#[test]
fn a_scenes_faults_are_named() {
    let folder = Folder::new();
    let broken = SHOW
        .replace("tone.gain", "tone.gian")
        .replace("on: Beat", "on: Bat")
        .replace("engine.tempo", "engine.tap");
    let ran = folder.write("p.ron", broken).run("check p.ron");
    for cause in [
        "p.ron:5:20: ",
        "did you mean \"gain\"?",
        "p.ron:6:29: on cannot be",
        "p.ron:7:19: a scene sets only",
    ] {
        assert!(ran.err.contains(cause), "{}", ran.err);
    }
    folder.write("p.ron", SHOW).write("take", "1 /engine/scene \"corus\"");
    folder
        .run("render p.ron --take take -o out.wav --seconds 2")
        .fails_with("did you mean \"chorus\"?");
}
