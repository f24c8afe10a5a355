//! A folder of the performer's audio.

use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, audio, file};
use bunraku_node::limits::MAX_FILE_BYTES;

use super::design::TABLE_RATE_HZ;

const EXTENSIONS: [&str; 4] = ["wav", "flac", "ogg", "mp3"];
const MAX_MINUTES: usize = 10;
/// -80 dB.
const SILENT_SWING: f32 = 1e-4;
/// The longest window.
const LEAST_SECONDS: f32 = 0.1;

/// Each audio file that has sound in it, in mono at the table's rate. Other files are passed over.
pub fn read(folder: &Path, files: &[PathBuf]) -> Result<Vec<Vec<f32>>, Vec<Problem>> {
    let is_audio = |path: &&PathBuf| {
        path.extension().is_some_and(|own| EXTENSIONS.iter().any(|it| own.eq_ignore_ascii_case(it)))
    };
    let (mut recordings, mut problems, mut frames) = (Vec::new(), Vec::new(), 0);
    for path in files.iter().filter(is_audio) {
        match mono(path) {
            Ok(recording) => {
                frames += recording.len();
                recordings.push(recording);
            }
            Err(problem) => problems.push(problem),
        }
        if frames > MAX_MINUTES * 60 * TABLE_RATE_HZ as usize {
            let cause =
                format!("takes the folder past the limit of {MAX_MINUTES} minutes of audio");
            problems.push(Problem::in_file(path, cause));
            break;
        }
    }
    if !problems.is_empty() {
        return Err(problems);
    }
    let lack = if recordings.is_empty() {
        "holds no WAV, FLAC, Ogg Vorbis or MP3 file".into()
    } else {
        format!("holds nothing to fit to: each recording is silent or under {LEAST_SECONDS} s long")
    };
    recordings.retain(|it| {
        it.len() as f32 >= LEAST_SECONDS * TABLE_RATE_HZ
            && it.iter().any(|sample| (sample - it[0]).abs() > SILENT_SWING)
    });
    if recordings.is_empty() { Err(vec![Problem::in_file(folder, lack)]) } else { Ok(recordings) }
}

fn mono(path: &Path) -> Result<Vec<f32>, Problem> {
    let sound = audio::read(path, &file::read(path, MAX_FILE_BYTES)?, TABLE_RATE_HZ as u32)?;
    let mean =
        |at| sound.channels.iter().map(|it| it[at]).sum::<f32>() / sound.channels.len() as f32;
    Ok((0..sound.frames()).map(mean).collect())
}
