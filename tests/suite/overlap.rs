//! Pieces of a set list that overlap.

use crate::support::measure::amplitude;
use crate::support::{Folder, Listen, RATE, onsets, patch};

/// A steady tone, and a note that names each bar.
fn piece(hz: u32, tempo: u32, steps: &str) -> String {
    let nodes = format!(
        r#"tone: Sine(hz: {hz}, gain: 0.2), count: Sequencer(beats: 4, gate: 1, steps: "{steps}"), organ: Fm(index: 0)"#
    );
    patch(&nodes, "tone -> out; count -> organ -> out")
        .replace("nodes:", &format!("tempo: {tempo}, nodes:"))
}

fn set(second_tempo: u32, first_entry: &str) -> Folder {
    let folder = Folder::new();
    folder
        .write("a.ron", piece(3000, 120, "A2 A3 A4 A5"))
        .write("b.ron", piece(5000, second_tempo, "60 61 62 63"));
    folder.write("set.ron", format!(r#"SetList(version: 1, patches: [{first_entry}, "b.ron"])"#));
    folder
}

#[test]
fn both_play_on_their_own_bars_while_they_fade_at_equal_power() {
    let folder = set(120, r#"(file: "a.ron", bars: 4, overlap: 2)"#);
    let mut engine = folder.engine("set.ron", &["count.notes"]);
    let heard = engine.hear(12.0);
    let level = |seconds: f64, hz| {
        amplitude(&heard[((seconds - 0.05) * RATE as f64) as usize..][..RATE / 10], 48e3, hz)
    };
    for tenth in 2..118 {
        let seconds = f64::from(tenth) / 10.0;
        let angle = ((seconds - 4.0) / 4.0).clamp(0.0, 1.0) * std::f64::consts::FRAC_PI_2;
        assert!((level(seconds, 3000.0) - 0.2 * angle.cos()).abs() < 1e-3, "{seconds}");
        assert!((level(seconds, 5000.0) - 0.2 * angle.sin()).abs() < 1e-3, "{seconds}");
    }
    // The old piece is in its third and fourth bars, and not back at its first.
    assert!(level(5.0, 440.0) > 0.01 && level(7.0, 880.0) > 0.01 && level(5.0, 110.0) < 1e-3);
    assert_eq!(onsets(&engine.trace(), "count.notes")[2..5], [(4.0, 60), (6.0, 61), (8.0, 62)]);
}

#[test]
fn the_tempo_glides_over_the_overlap_and_a_take_plays_it_again() {
    let folder = set(180, r#"(file: "a.ron", overlap: 2)"#);
    let mut engine = folder.engine("set.ron", &["count.notes", "engine.tempo"]);
    engine.play("1 /engine/next");
    engine.hear(7.0);
    // Eight beats at a mean of 150 BPM.
    let third = onsets(&engine.trace(), "count.notes")[3];
    assert!(third.1 == 62 && (third.0 - 5.2).abs() < 0.003, "{third:?}");

    folder.write("a.ron", piece(3000, 480, "A2 A3 A4 A5")).write("b.ron", piece(5000, 600, "60"));
    folder.write(
        "set.ron",
        r#"SetList(version: 1, overlap: 1, patches: [(file: "a.ron", bars: 4), "b.ron"])"#,
    );
    folder.run("run set.ron --host none --seconds 3 --record t --record-audio live.wav").ok();
    folder.run("render set.ron --take t -o again.wav").ok();
    assert!(
        folder.read("t").contains("/engine/segue")
            && folder.left("live.wav") == folder.left("again.wav")
    );
}

#[test]
fn an_overlap_must_leave_some_of_its_piece() {
    set(120, r#"(file: "a.ron", bars: 2, overlap: 2)"#)
        .run("check set.ron")
        .fails_with("leaves nothing");
}
