//! Parts and scenes that play themselves until the performer touches them.

use bunraku_engine::offline::Offline;

use crate::support::{Listen, onsets, patch, registry, stuck_notes, watching};

fn values(trace: &[serde_json::Value], port: &str) -> Vec<(f64, f64)> {
    let lines = trace.iter().filter(|it| it["port"] == port);
    let rounded = |it: &serde_json::Value| (it["time"].as_f64().unwrap() * 100.0).round() / 100.0;
    lines.map(|it| (rounded(it), it["value"].as_f64().unwrap())).collect()
}

#[test]
fn a_note_takes_the_part_and_it_comes_back_on_the_bar_after_a_rest() {
    let nodes = r#"part: Handover(rest: 1), tune: Sequencer(beats: 2, gate: 1, steps: "60+64")"#;
    let mut engine = watching(nodes, "tune -> part.written", &["part.notes", "part.auto"]);
    // The key is held for longer than the rest, and is one that the pattern plays too.
    engine.play("1.3 /part/played 60 1\n4.5 /part/played 60 0");
    engine.hear(1.4);
    let mut trace = engine.trace();
    assert_eq!(stuck_notes(&trace).len(), 1);
    engine.hear(7.0);
    trace.extend(engine.trace());
    let starts = [(0.0, 60), (0.0, 64), (1.0, 60), (1.0, 64), (1.3, 60), (8.0, 60), (8.0, 64)];
    assert_eq!(onsets(&trace, "part.notes"), starts);
    assert_eq!(trace.iter().filter(|it| it["value"]["event"] == "note_off").count(), 5);
    assert_eq!(values(&trace, "part.auto"), [(0.0, 1.0), (1.3, 0.0), (8.0, 1.0)]);
}

#[test]
fn a_movement_takes_it_too_but_jitter_does_not_and_a_switch_hands_it_back() {
    let mut engine = watching(
        "part: Handover(rest: 0), dj: Controller()",
        "dj.crossfader -> part.touch",
        &["part.yours"],
    );
    engine.play(
        "1 /dj/crossfader 0.51\n2 /dj/crossfader 1\n20 /part/yours false\n21 /part/yours true",
    );
    engine.hear(22.0);
    assert_eq!(
        values(&engine.trace(), "part.yours"),
        [(0.0, 0.0), (2.0, 1.0), (20.0, 0.0), (21.0, 1.0)]
    );
}

#[test]
fn scenes_come_at_their_bars_and_leave_alone_what_the_performer_has_taken() {
    let scenes = r#"bars: 3, scenes: {
        a: Scene(bars: 1, set: { "x.hz": 100, "y.hz": 100 }), b: Scene(bars: [3], set: { "x.hz": 200, "y.hz": 200 }),
        quiet: { "x.gain": 0 } }, nodes"#;
    let text = patch("x: Sine(hz: 100), y: Sine(hz: 100)", "").replacen("nodes", scenes, 1);
    let mut engine =
        Offline::watching(&registry(), &text, 48_000, &["x.hz", "y.hz", "engine.auto"]);
    engine.play("5 /y/hz 555\n7 /engine/scene quiet\n12.5 /engine/scene b\n19 /engine/auto true");
    engine.hear(23.0);
    let trace = engine.trace();
    assert_eq!(
        values(&trace, "x.hz"),
        [(0.0, 100.0), (4.0, 200.0), (6.0, 100.0), (10.0, 200.0), (12.0, 100.0), (14.0, 200.0)]
    );
    assert_eq!(values(&trace, "y.hz"), [(0.0, 100.0), (4.0, 200.0), (5.0, 555.0), (14.0, 200.0)]);
    assert_eq!(values(&trace, "engine.auto"), [(0.0, 1.0), (12.5, 0.0), (19.0, 1.0)]);
    engine.hear(2.0);
    assert_eq!(values(&engine.trace(), "y.hz"), [(24.0, 100.0)]);
}
