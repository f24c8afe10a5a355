//! `Song`, `Harmony` and players that are `early`, as a `Singer` sounds them.

use bunraku_engine::offline::Offline;

use super::rig::{RATE, Sound, hear, registry, singer};

/// The consonants are unvoiced, so that a vowel's start can be heard.
const WORDS: [&str; 8] = ["さ", "ち", "く", "しぇ", "と", "ぱ", "つ", "は"];

/// An UST of notes of one beat, each with its fields, after a bar's rest.
fn ust(notes: impl IntoIterator<Item = String>) -> String {
    let sections = notes.into_iter().map(|it| format!("[#1]\nLength=480\n{it}\n"));
    format!("[#0]\nLength=1920\nLyric=R\n{}", String::from_iter(sections))
}

fn words() -> String {
    ust(WORDS.map(|it| format!("Lyric={it}\nNoteNum=57")))
}

/// "song" and "lyrics" have `text` as their file.
fn play(text: &str, nodes: &str, wires: &[&str], take: &str, seconds: f64) -> Sound {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let nodes = nodes.replace("FILE", &format!("file: {:?}", file.path()));
    let patch = format!("Patch(version: 1, nodes: {{{nodes}, out: Output()}}, wires: {wires:?})");
    let mut engine = Offline::from_text(&registry(), &patch, RATE as u32);
    engine.play(take);
    hear(&mut engine, seconds)
}

/// The furthest that a vowel starts from its time, after a consonant that is heard before it.
fn worst_seconds(sound: &Sound, times: impl IntoIterator<Item = f64>) -> f64 {
    let miss = |at: f64| (sound.during(at - 0.04, at + 0.2).vowel_onset() - 0.04).abs();
    times.into_iter().map(miss).fold(0.0, f64::max)
}

#[test]
fn a_scores_vowels_start_on_the_beat_whatever_the_delay() {
    for fields in ["", "delay: 0.05", "delay: 0.25"] {
        let nodes = format!("song: Song(FILE), part: Handover(), voice: Singer({fields})");
        let sound = play(&words(), &nodes, &["song -> part -> voice -> out"], "", 6.5);
        let seconds = worst_seconds(&sound, (4..12).map(|beat| 0.5 * f64::from(beat)));
        println!("{fields}: {:.1} ms", 1e3 * seconds);
        assert!(seconds < 0.015 && sound.during(1.9, 1.98).share(3000.0, 20_000.0) > 0.7);
        assert!(sound.during(6.3, 6.5).0.iter().all(|it| *it == 0.0));
    }
}

#[test]
fn a_loop_and_a_jump_are_foreseen() {
    for take in
        ["0 /engine/loop 2 1", "2.5 /engine/bar 2", "0 /engine/loop 2 1\n3.5 /engine/tempo 120"]
    {
        let sound = play(
            &words(),
            "song: Song(FILE), voice: Singer()",
            &["song -> voice -> out"],
            take,
            5.0,
        );
        // The s of さ, and not the closure of the と that is written next.
        assert!(sound.during(3.92, 3.98).share(5000.0, 20_000.0) > 0.7, "{take}");
        assert!(worst_seconds(&sound, [3.5, 4.0, 4.5]) < 0.015, "{take}");
    }
}

#[test]
fn a_sequencer_that_is_early_has_its_vowels_on_the_beat() {
    let nodes = r#"tune: Sequencer(beats: 1, gate: 1, steps: "57", early: true), words: Lyrics(FILE, mode: Step), voice: Singer()"#;
    let sound = play(
        &(WORDS.join(" ").replace('は', "ハ")),
        nodes,
        &["tune -> words -> voice -> out"],
        "",
        4.0,
    );
    assert!(worst_seconds(&sound, (1..8).map(|beat| 0.5 * f64::from(beat))) < 0.015);
}

#[test]
fn a_drawn_pitch_is_sung_at_its_time() {
    let held = "Lyric=あ\nNoteNum=60\nPBS=-50;0\nPBW=50,200,10\nPBY=10,10";
    let score = ust(["Lyric=あ\nNoteNum=57".into(), held.into()]);
    let sound = play(
        &score,
        "song: Song(FILE), voice: Singer(vibrato: 0)",
        &["song -> voice -> out"],
        "",
        3.0,
    );
    for (from, key) in [(2.37, 57), (2.54, 61), (2.63, 61), (2.8, 60)] {
        assert!(sound.during(from, from + 0.07).cents_from(key).abs() < 5.0, "{from}");
    }
}

#[test]
fn bends_and_knobs_are_as_late_as_the_notes() {
    let mut engine = singer("vibrato: 0, delay: 0.2", "0 あ 57; 0.5 bend 2");
    engine.play("1 /it/transpose 3");
    let sound = hear(&mut engine, 1.5);
    for (from, key) in [(0.6, 57), (0.74, 59), (1.1, 59), (1.28, 62)] {
        assert!(sound.during(from, from + 0.09).cents_from(key).abs() < 5.0, "{from}");
    }
}

#[test]
fn a_part_keeps_to_its_scale_or_its_key_of_the_chord() {
    let score = ust([57, 59, 60, 62].map(|key| format!("Lyric=ら\nNoteNum={key}")));
    let chords =
        "0 /parts/chord 55 1\n0 /parts/chord 64 1\n2.7 /parts/chord 62 1\n3.4 /parts/chord 55 0";
    for (fields, keys) in [
        ("root: A, scale: Minor, steps2: 2", [60, 62, 64, 65]),
        ("steps2: -7", [45, 47, 48, 50]),
        ("mode: Chord", [64, 62, 62, 64]),
    ] {
        let nodes = format!(
            "song: Song(FILE), parts: Harmony(spread: 1, {fields}), voice: Singer(vibrato: 0)"
        );
        let sound =
            play(&score, &nodes, &["song -> parts", "parts.part2 -> voice -> out"], chords, 4.5);
        let starts = [2.3, 2.83, 3.25, 3.8];
        let cents = Vec::from_iter(
            starts
                .into_iter()
                .zip(keys)
                .map(|(at, key)| sound.during(at, at + 0.1).cents_from(key).abs()),
        );
        let most = cents.iter().copied().fold(0.0, f64::max);
        assert!((3.0..22.0).contains(&most), "{fields}: {cents:?}");
        assert!(sound.during(4.3, 4.5).0.iter().all(|it| *it == 0.0));
    }
}
