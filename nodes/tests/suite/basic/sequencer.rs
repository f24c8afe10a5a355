use bunraku_engine::session::Origin;
use bunraku_node::{EventKind, Note};

use super::rig::*;

#[test]
fn steps_become_events_on_their_frames() {
    let mut show = probed(
        r#"Sequencer(steps: "C4:0.5 _ . x:1", beats: 1, gate: 0.5,
            velocity: 0.5, transpose: -2, swing: 0.25)"#,
    );
    let events = events(&mut show, 5 * BEAT);
    let EventKind::NoteOn { note: note @ Note { channel: 0, key: 58, .. }, .. } = events[0].1
    else {
        panic!("{events:?}")
    };
    let expected = [
        (0, EventKind::NoteOn { note, velocity: 0.25 }),
        (BEAT * 13 / 8, EventKind::NoteOff { note }),
        (BEAT * 13 / 4, EventKind::Trigger { velocity: 0.5 }),
        (BEAT * 4, EventKind::NoteOn { note, velocity: 0.25 }),
    ];
    assert_eq!(events, expected);
}

#[test]
fn triplets_are_on_their_frames_after_five_minutes() {
    let heard = keys(&mut probed(r#"Sequencer(steps: "60", beats: 0.333)"#), 300 * SECOND);
    let starts = heard.iter().filter(|(_, key)| *key > 0).map(|&(frame, _)| frame);
    assert!(starts.eq((0..300 * SECOND).step_by(BEAT / 3)));
}

#[test]
fn an_edited_pattern_stays_in_place_and_picks_up_its_long_note() {
    let pattern = |steps| format!(r#"Sequencer(steps: "{steps}", beats: 1, gate: 1)"#);
    let mut show = probed(&pattern("60 _ _ 62"));
    keys(&mut show, 5 * BEAT);
    show.reload(&patch(&pattern("60 _ _ 65"), "", &["it -> probe"]));
    let heard = keys(&mut show, 2 * BEAT + 1);
    assert_eq!(heard.iter().map(|&(_, key)| key).collect::<Vec<_>>(), [-60, 60, -60, 65]);
    assert_eq!(heard[3].0, 7 * BEAT);
}

#[test]
fn a_stop_releases_and_a_restart_neither_repeats_nor_skips_a_step() {
    let mut show = probed(r#"Sequencer(steps: "60 61 62", beats: 1, gate: 1)"#);
    show.play("0.5 /engine/playing 0\n1 /engine/playing 1");
    assert_eq!(keys(&mut show, 3 * BEAT), [(0, 60), (BEAT, -60), (2 * BEAT, 61)]);
}

#[test]
fn no_change_leaves_a_note_on() {
    let messages = [
        "/it/playing 0",
        "/it/playing 1",
        "/it/playing 1",
        "/it/transpose 7",
        "/it/transpose -30",
        "/it/beats 0.05",
        "/it/beats 3",
        "/it/gate 1",
        "/it/gate 0.01",
        "/it/swing 0.75",
        "/it/swing 0",
        "/engine/playing 0",
        "/engine/playing 1",
        "/engine/playing 1",
        "/engine/tempo 999",
        "/engine/tempo 60",
    ];
    let mut show = probed(r#"Sequencer(steps: "C4+E4 _ _ C4 . G9 x D4 _")"#);
    assert_no_note_is_left_on(&mut show, &messages, "/it/playing 0");
}

#[test]
fn a_wrong_step_is_reported_at_its_line_and_column() {
    let text = patch("Sequencer(steps: \"C4 D4\n  E4 H4\")", "", &[]);
    let failure = probed("Sequencer()").load(&Origin::Text { name: "song".into(), text });
    let problem = failure.err().unwrap().problems[0].to_string();
    assert!(problem.starts_with("song:2:6: ") && problem.contains("\"H4\""), "{problem}");
}
