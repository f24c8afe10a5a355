//! What a vowel key costs the audio thread.

use std::fs;
use std::time::Instant;

use bunraku_engine::offline::Offline;
use bunraku_node::BLOCK;

const PRESSES: usize = 2000;

/// The time of a block with a key press, less that of a block with none; medians of each.
pub fn key_press() {
    println!("lyrics: µs for a key press");
    let (folder, registry) = (tempfile::tempdir().unwrap(), super::registry());
    for morae in [2000, 20_000] {
        let mut random = super::random::Random(1);
        let mut vowels = Vec::new();
        let mut text = String::new();
        // Words of 4 morae, lines of 12, verses of 48 and songs of 480.
        for at in 1..=morae {
            let vowel = random.below(5);
            vowels.push(vowel);
            text += ["か", "し", "つ", "ね", "も"][vowel];
            text.extend(
                [(4, ' '), (12, '\n'), (48, '\n'), (480, '\n')]
                    .iter()
                    .filter(|it| at % it.0 == 0)
                    .map(|it| it.1),
            );
        }
        let path = folder.path().join("lyrics.txt");
        fs::write(&path, text).unwrap();
        let patch = format!("Patch(version: 1, nodes: {{ it: Lyrics(file: {path:?}) }})");
        let mut engine = Offline::from_text(&registry, &patch, 48_000);
        engine.send("/it/notes 60 1");
        let mut median = |velocity: u8| {
            let time = |&vowel: &usize| {
                engine.send(&format!("/it/notes {} {velocity}", [36, 38, 40, 41, 43][vowel]));
                let started = Instant::now();
                engine.fill(&mut [0.0; 2 * BLOCK], 2);
                started.elapsed().as_secs_f64() * 1e6
            };
            let mut times: Vec<_> = vowels[..PRESSES].iter().map(time).collect();
            times.sort_by(f64::total_cmp);
            times[PRESSES / 2]
        };
        println!("  {:<24}{:.1}", format!("{morae} morae"), median(1) - median(0));
    }
}
