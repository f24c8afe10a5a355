//! Tables that are fitted to a folder, and the cache.

use std::fs;

use super::{LATENCY, WIRES, buzz, error, follow, nodes, song, through};
use crate::support::{Folder, RATE, files_under, patch, ran};

fn record(folder: &Folder, name: &str, rate_hz: usize, sound: &[f32]) {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: rate_hz as u32,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
    let mut writer = hound::WavWriter::create(folder.path(name), spec).unwrap();
    sound.iter().for_each(|it| writer.write_sample(*it).unwrap());
    writer.finalize().unwrap();
}

fn with_table(fields: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.ron", patch(&nodes(&format!("table: \"./me\", {fields}")), WIRES));
    folder
}

#[test]
fn a_table_fitted_to_a_singer_is_nearer_on_another_tune() {
    let folder = with_table("examples: 2000");
    record(&folder, "me/up.wav", RATE, &song("alto", "A3 B3 C4 D4 E4 F4 G4 A4"));
    record(&folder, "me/more/down.WAV", RATE, &song("alto", "A4 G4 F4 E4 D4 C4 B3 A3"));
    folder.write("me/notes.txt", "not audio");
    let input = song("alto", "D#4 Bb3 G#4 F#4 C#4 G#4 Bb3 D#4");
    let fitted = error(&input, &through(folder.engine("p.ron", &[]), &input, LATENCY));
    let generated = error(&input, &follow("examples: 2000", &input));
    assert!(fitted.decibels < 0.95 * generated.decibels, "{fitted:?} {generated:?}");
}

#[test]
fn a_folder_that_cannot_be_used_is_named_with_the_cause() {
    let folder = with_table("examples: 100");
    fs::create_dir(folder.path("me")).unwrap();
    folder.write("me/notes.txt", "not audio");
    folder.run("check p.ron").fails_with("me: holds no WAV, FLAC, Ogg Vorbis or MP3 file");
    record(&folder, "me/quiet.wav", RATE, &[0.0; RATE]);
    record(&folder, "me/short.wav", RATE, &buzz(220.0, 0.01));
    folder.run("check p.ron").fails_with("me: holds nothing to fit to");
    record(&folder, "me/good.wav", RATE, &buzz(220.0, 0.5));
    folder.run("check p.ron").ok();
    folder.write("me/bad.flac", "not audio either");
    folder.run("check p.ron").fails_with("bad.flac: is not a WAV");
    fs::remove_file(folder.path("me/bad.flac")).unwrap();
    record(&folder, "me/long.wav", 32_000, &vec![0.0; 600 * 32_000]);
    folder.run("check p.ron").fails_with("long.wav: takes the folder past the limit of 10 minutes");
}

#[test]
fn a_table_is_cached_by_its_recordings_and_a_damaged_cache_is_passed_over() {
    let folder = with_table("examples: 500");
    record(&folder, "me/a.wav", RATE, &buzz(220.0, 0.5));
    record(&folder, "in.wav", RATE, &buzz(233.0, 0.3));
    let render = || {
        let mut command =
            folder.command("bunraku", "render p.ron --input in.wav --seconds 0.3 -o out.wav");
        for name in ["XDG_CACHE_HOME", "LOCALAPPDATA"] {
            command.env(name, folder.path("cache"));
        }
        ran(command).ok();
        (folder.left("out.wav"), files_under(&folder.path("cache"), &["table"]))
    };
    let cold = render();
    let entry = fs::read(&cold.1[0]).unwrap();
    fs::rename(folder.path("me/a.wav"), folder.path("me/b.wav")).unwrap();
    assert!(render() == cold);
    fs::write(&cold.1[0], &entry[..entry.len() / 2]).unwrap();
    assert!(render() == cold && fs::read(&cold.1[0]).unwrap() == entry);
    record(&folder, "me/b.wav", RATE, &buzz(700.0, 0.5));
    let other = render();
    assert!(other.0 != cold.0 && other.1.len() == 2);
}
