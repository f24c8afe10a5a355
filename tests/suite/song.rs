//! `Song` among the show's bars, and stepping through lyrics.

use serde_json::Value;

use crate::support::{Folder, Listen, onsets, patch, stuck_notes, watching};

/// Five beats, of which the last two are at half the tempo.
const SCORE: &str = "[#SETTING]\nTempo=90\n[#0]\nLength=480\nLyric=さ\nNoteNum=60\n[#1]\nLength=960\nLyric=く\nNoteNum=62\n\
    [#2]\nLength=480\nLyric=ら\nNoteNum=64\nTempo=45\n[#3]\nLength=480\nLyric=ん\nNoteNum=65";

fn words(trace: &[Value]) -> String {
    trace.iter().filter_map(|it| it["value"]["text"].as_str()).collect()
}

#[test]
fn a_song_follows_the_transport() {
    for (fields, take, times, sung) in [
        ("", "", &[0.0, 0.5, 1.5, 2.5][..], "さくらん"),
        ("tempo_changes: false, bar: 2", "", &[2.0, 2.5, 3.5, 4.0], "さくらん"),
        ("looping: true", "", &[0.0, 0.5, 1.5, 2.5, 4.0, 4.5], "さくらんさく"),
        ("", "0 /engine/tempo 60", &[0.0, 1.0, 3.0], "さくら"),
        ("", "0 /engine/loop 1 1", &[0.0, 0.5, 1.5, 2.0, 2.5, 3.5, 4.0, 4.5], "さくらさくらさく"),
        // The note that is under way is picked up, on its vowel.
        ("", "0 /engine/bar 2", &[0.0, 0.5], "あん"),
        (
            "",
            "0.7 /engine/playing 0\n1.7 /engine/playing 1",
            &[0.0, 0.5, 1.7, 2.5, 3.5],
            "さくうらん",
        ),
    ] {
        let folder = Folder::new();
        folder
            .write("s.ust", SCORE)
            .write("p.ron", patch(&format!("song: Song(file: \"s.ust\", {fields})"), ""));
        let mut engine = folder.engine("p.ron", &["song.notes", "song.syllables"]);
        engine.play(&format!("{take}\n4.8 /song/playing 0"));
        engine.hear(5.0);
        let trace = engine.trace();
        let heard = Vec::from_iter(
            onsets(&trace, "song.notes").iter().map(|it| (it.0 * 100.0).round() / 100.0),
        );
        assert_eq!((&heard[..], &*words(&trace)), (times, sung), "{fields} {take}");
        assert_eq!(stuck_notes(&trace), []);
    }
}

#[test]
fn a_voice_ahead_of_a_loop_sings_each_word_once() {
    for (take, sung) in [
        ("", "あかねのそらあかね"),
        ("3 /engine/loop", "あかねのそらあかり"),
        ("3 /engine/bar 3", "あかねのそらあかり"),
    ] {
        let mut engine =
            watching("song: Song(), voice: Singer()", "song -> voice", &["song.syllables"]);
        engine.play(&format!("0 /engine/loop 1 2\n{take}"));
        engine.hear(4.8);
        assert_eq!(words(&engine.trace()), sung);
    }
}

#[test]
fn the_commands_list_a_scores_tracks_and_name_one_that_is_missing() {
    let folder = Folder::new();
    let listed = folder.write("S.UST", SCORE).run("lyrics S.UST").ok().out;
    assert!(
        listed.contains("track 1, 4 notes")
            && listed.contains("さくらん")
            && listed.contains("tempo: 90"),
        "{listed}"
    );
    folder.write("p.ron", patch("song: Song(file: \"S.UST\", track: 2)", ""));
    folder.run("check p.ron").fails_with("has no notes in track 2; those with notes are 1");
}

#[test]
fn in_step_mode_every_key_can_sing_and_a_step_back_sings_a_word_again() {
    for (all_keys, sung) in [(false, "ささ"), (true, "さくく")] {
        let folder = Folder::new();
        let nodes = format!("words: Lyrics(file: \"w.txt\", mode: Step, all_keys: {all_keys})");
        let mut engine = folder
            .write("w.txt", "さくら")
            .write("p.ron", patch(&nodes, ""))
            .engine("p.ron", &["words.syllables"]);
        engine.play(
            "0 /words/notes 60 1\n0.1 /words/notes 36 1\n0.2 /words/back\n0.3 /words/notes 62 1",
        );
        engine.hear(0.5);
        assert_eq!(words(&engine.trace()), sung);
    }
}
