//! `Lyrics`, played through the engine.

use bunraku_engine::offline::Offline;
use bunraku_node::TextView;

use crate::support::{Folder, Listen, patch, watching};

const SONG: &str = "あかい ふねが ゆく\nしろい くもの した\n\nとおい みなとへ\n\n\nきょうは そっと";

struct Stage {
    folder: Folder,
    engine: Offline,
    nodes: String,
}

impl Stage {
    fn new(fields: &str) -> Self {
        let folder = Folder::new();
        let path = folder.write("song.txt", SONG).path("song.txt");
        let nodes = format!("keys: MidiIn(), it: Lyrics(file: {path:?}, {fields})");
        Self { engine: watching(&nodes, "keys -> it", &["it.syllables"]), folder, nodes }
    }

    /// The syllables that a take sings.
    fn take(&mut self, take: &str) -> String {
        self.engine.play(take);
        self.engine.hear(0.2);
        let trace = self.engine.trace();
        trace.iter().filter_map(|line| line["value"]["text"].as_str()).collect()
    }

    fn sing(&mut self, vowels: &str) -> String {
        let press = |vowel| {
            let key = [36, 38, 40, 41, 43, 39]["aiueon".find(vowel).unwrap()];
            self.take(&format!(
                "0 /keys/midi 144 60 99\n0.01 /keys/midi 144 {key} 99\n\
                 0.1 /keys/midi 128 {key} 0\n0.1 /keys/midi 128 60 0"
            ))
        };
        vowels.chars().map(press).collect()
    }

    fn save(&mut self, text: &str) {
        self.folder.write("song.txt", text);
        self.engine.reload(&patch(&self.nodes, "keys -> it"));
    }

    fn view(&mut self) -> std::sync::Arc<TextView> {
        self.engine.session().remote().show().published().next().unwrap().1
    }
}

#[test]
fn a_syllable_starts_on_the_frame_of_its_key_and_the_melody_passes_on() {
    let mut engine = watching("keys: MidiIn(), it: Lyrics()", "keys -> it", &["it", "it.notes"]);
    engine.play(
        "0.1 /keys/midi 144 36 99\n0.11 /keys/midi 144 64 99\n0.2 /keys/midi 144 38 99\n\
         0.21 /keys/midi 144 65 99\n0.3 /keys/midi 224 0 96\n0.4 /keys/midi 144 67 99\n\
         0.41 /keys/midi 128 64 0\n0.41 /keys/midi 128 65 0\n0.5 /keys/midi 128 67 0",
    );
    engine.hear(0.6);
    let (melody, sung): (Vec<_>, Vec<_>) =
        engine.trace().into_iter().partition(|line| line["port"] == "it.notes");
    let expected = [
        (0.11, r#"{"text":"か","vowel":"a","note":64}"#),
        (0.2, r#"{"text":"み","vowel":"i","note":65}"#),
        (0.3, r#"{"event":"bend""#),
        (0.425, r#"{"text":"い","vowel":"i","note":67}"#),
    ];
    assert_eq!(sung.len(), expected.len(), "{sung:?}");
    for (line, (time, value)) in sung.iter().zip(expected) {
        assert!((line["time"].as_f64().unwrap() - time).abs() < 1e-5, "{line}");
        assert!(line["value"].to_string().starts_with(value), "{line}");
    }
    let notes: Vec<_> = melody.iter().filter_map(|line| line["value"]["note"].as_u64()).collect();
    assert_eq!(notes, [64, 65, 67, 64, 65, 67]);
}

#[test]
fn jumps_go_to_a_line_a_verse_or_a_song_as_often_as_asked() {
    let mut stage = Stage::new("");
    for (jump, keys, sung) in [
        ("line 2 1", "ioi", "しろい"),
        ("line 2 1", "io", "しろ"),
        ("line", "i", "し"),
        ("line 99 1", "o", "ろ"),
        ("verse 2 1", "oo", "とお"),
        ("song 2 1", "oua", "きょうは"),
        ("song 2 1", "ooaoo", "きょうはそと"),
    ] {
        stage.take(&format!("0 /it/{jump}"));
        assert_eq!(stage.sing(keys), sung, "{jump}");
    }
}

#[test]
fn a_pad_jumps_to_a_line() {
    let nodes = r#"it: Lyrics(mode: Step), dj: Controller(bind: { "deck1.pad1": (to: "it.line", key: 3) })"#;
    let mut stage = Stage { engine: watching(nodes, "", &["it"]), ..Stage::new("") };
    let take = "0 /dj/deck1.pad1 1\n0.02 /dj/deck1.pad1 0\n0.1 /it/notes 60 1";
    assert_eq!([stage.take(take), stage.take(take)], ["ゆ", "ゆ"]);
}

#[test]
fn stepping_takes_a_mora_for_each_note_or_chord_and_hands_back_to_the_vowels() {
    let mut stage = Stage::new("mode: Step");
    assert_eq!(stage.sing("nnn"), "あかい");
    assert_eq!(
        stage
            .take("0 /it/notes 60 1\n0.01 /it/notes 64 1\n0.02 /it/notes 67 1\n0.1 /it/notes 65 1"),
        "ふね"
    );
    stage.take("0 /it/mode Vowels");
    assert_eq!(stage.take("0 /it/notes 36 1"), "が");
}

#[test]
fn an_edit_or_a_panic_keeps_the_place() {
    let mut stage = Stage::new("");
    assert_eq!(stage.sing("aaiu"), "あかいふ");
    stage.save(&format!("たかい くれな うつ\n{}", SONG.replace("ゆく", "くる")));
    assert_eq!(stage.sing("eau"), "ねがく");
    stage.take("0 /engine/panic");
    assert_eq!(stage.sing("ui"), "るし");

    // A held note sings on through the edit, and takes no mora.
    assert_eq!(stage.take("0 /keys/midi 144 43 99\n0 /keys/midi 144 60 99"), "ろ");
    stage.save(SONG);
    assert_eq!(stage.take("0.1 /keys/midi 144 38 99"), "おい");
    assert_eq!(stage.view().marks().cursor, Some(10));

    stage.save("ほし ぼし\nぞら ぞら");
    stage.take("");
    assert_eq!(stage.view().marks().next, Some(0));
}

#[test]
fn the_view_shows_the_place_and_keys_that_move_leave_no_note_stuck() {
    let mut stage = Stage::new("key_n: 45");
    stage.sing("aa");
    assert_eq!(stage.take("0 /it/notes 50 1\n0.05 /it/key_a 50\n0.1 /it/notes 50 0"), "あ");
    // With no melody key left down, a vowel makes no sound.
    assert_eq!(stage.take("0 /it/notes 38 1"), "");
    let view = stage.view();
    assert_eq!((view.marks().cursor, view.marks().next), (Some(2), Some(3)));
    assert_eq!(view.keys(), [('a', 50), ('i', 38), ('u', 40), ('e', 41), ('o', 43), ('n', 45)]);
    assert_eq!(view.lines.iter().map(Vec::len).collect::<Vec<_>>(), [8, 8, 0, 7, 0, 5]);
}
