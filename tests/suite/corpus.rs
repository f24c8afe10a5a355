//! `make corpus`: other people's files.

mod dance;
mod face;
mod follower;
mod lyrics;
mod scores;
mod singer;
mod space;

use std::collections::HashMap;
use std::path::PathBuf;

use crate::support::measure::{decibels, peak, rms};
use crate::support::{Folder, RATE, files_under, json_lines, patch, ran};

fn corpus(part: &str, extensions: &[&str]) -> Vec<PathBuf> {
    let root = std::env::var_os("BUNRAKU_CORPUS").expect("BUNRAKU_CORPUS must name the corpus");
    files_under(&PathBuf::from(root).join(part), extensions)
}

/// Both ways in: `--midi` into a `MidiIn`, and the `MidiFile` node.
#[test]
#[ignore = "needs the corpus"]
fn every_midi_file_renders_with_no_stuck_note() {
    let folder = Folder::new();
    // A note that stuck would hold the organ for ever.
    let band = "organ: Fm(voices: 64, gain: 0.02), bars: Modal(model: \"marimba\", gain: 0.2, release: 0.3)";
    let wires = "keys -> organ -> out; keys -> bars -> out";
    folder.write("in.ron", patch(&format!("keys: MidiIn(), {band}"), wires));
    folder.write(
        "file.ron",
        patch(&format!("keys: MidiFile(file: \"song.mid\", looping: false), {band}"), wires),
    );
    for path in corpus("midi", &["mid"]) {
        println!("{}", path.display());
        let bytes = std::fs::read(&path).unwrap();
        let song = bunraku_formats::midi::read(&path, &bytes).unwrap();
        let struck =
            song.events.iter().filter(|it| it.bytes[0] >> 4 == 9 && it.bytes[2] > 0).count();
        folder.write("song.mid", bytes);
        for way in ["in.ron --midi song.mid", "file.ron"] {
            let rest = format!(
                "--rate 8000 --channels 1 --seconds {} --watch keys.notes --trace t",
                song.seconds + 3.0
            );
            assert_eq!(folder.run(&format!("render {way} -o out.wav {rest}")).ok().err, "");
            let (mut held, mut started) = (HashMap::<_, i32>::new(), 0);
            for line in json_lines(&folder.read("t")) {
                let value = &line["value"];
                let count =
                    held.entry((value["channel"].as_u64(), value["note"].as_u64())).or_default();
                *count += i32::from(value["event"] == "note_on")
                    - i32::from(value["event"] == "note_off");
                started += usize::from(value["event"] == "note_on");
                assert!((0..=1).contains(count), "{line}");
            }
            assert_eq!((started, held.values().sum::<i32>()), (struck, 0), "{way}");
            let heard = folder.left("out.wav");
            assert_eq!(
                (peak(&heard) > 0.0, peak(&heard[heard.len() - 4000..])),
                (struck > 0, 0.0),
                "{way}"
            );
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_piece_of_music_plays_as_sox_decodes_it() {
    let folder = Folder::new();
    for path in corpus("music", &["ogg", "flac", "wav", "mp3"]) {
        let name = format!("music.{}", path.extension().unwrap().display());
        folder.write(&name, std::fs::read(&path).unwrap());
        ran(folder.command(
            "sox",
            &format!("{name} -b 32 -e float sox.wav gain -12 rate 48000 channels 2"),
        ))
        .ok();
        let expected = folder.wav("sox.wav").1;
        let deck = format!("deck: AudioFile(file: {name:?}, gain: 0.251189, looping: false)");
        folder.write("p.ron", patch(&deck, "deck -> out"));
        folder
            .run(&format!("render p.ron -o out.wav --seconds {}", expected[0].len() / RATE + 2))
            .ok();
        for (heard, expected) in folder.wav("out.wav").1.iter().zip(&expected) {
            // The player fades a file's edges.
            let errors: Vec<_> = heard.iter().zip(expected).map(|(a, b)| a - b).collect();
            let error_db = decibels(rms(&errors[480..errors.len() - 480]) / rms(expected));
            println!("{}: {error_db:.1} dB from sox", path.display());
            assert!(error_db < -35.0 && peak(&heard[expected.len() + 480..]) == 0.0);
        }
    }
}
