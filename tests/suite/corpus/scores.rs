//! The corpus's scores, against what LibreSVIP reads from them.

use std::process::Command;

use bunraku_formats::score;

use super::corpus;
use crate::support::{json_lines, project, ran};

const TICKS_PER_BEAT: f64 = 480.0;

#[test]
#[ignore = "needs the corpus"]
fn each_score_has_the_notes_and_words_that_libresvip_reads() {
    let paths = corpus("singing", &["ust", "ustx", "vsqx", "svp", "mid", "musicxml"]);
    let mut peer = Command::new("sh");
    peer.arg(project().join("scripts/libresvip.sh")).args(&paths);
    let theirs = json_lines(&ran(peer).ok().out);
    assert!(theirs.len() == paths.len() && paths.len() > 30);
    let mut count = 0;
    for (path, theirs) in paths.iter().zip(theirs) {
        let score = score::read(path, &std::fs::read(path).unwrap()).unwrap();
        let track = &score.tracks[score.melody()];
        let ticks = |beats: f64| (beats * TICKS_PER_BEAT).round() as u64;
        let own = track
            .notes
            .iter()
            .map(|it| (ticks(it.beat), ticks(it.beats), it.key, it.lyric.clone()));
        let (bpm, notes): (f64, Vec<(u64, u64, u8, String)>) =
            serde_json::from_value(theirs).unwrap();
        assert_eq!(
            (score.tempo.first_bpm(), Vec::from_iter(own)),
            (bpm, notes),
            "{}",
            path.display()
        );
        let warnings = score::sung(track).1;
        assert!(warnings.iter().all(|it| !it.contains("not Japanese")), "{warnings:?}");
        count += track.notes.len();
    }
    println!("{} scores, {count} notes", paths.len());
}
