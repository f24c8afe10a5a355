//! A folder of takes as examples: each frame of the voice, with the face of that moment.

use std::path::{Path, PathBuf};

use bunraku_formats::face::live_link::{self, Capture};
use bunraku_formats::file::{self, Listing};
use bunraku_formats::motion::FPS;
use bunraku_formats::{Problem, audio, midi};
use bunraku_node::limits::MAX_FILE_BYTES;
use bunraku_nodes::face::{Features, Heard, Hearing, OUTPUTS, Song, expression_of};
use clap::Args;

use super::RATE_HZ;
use super::training::{Example, Sequence};
use crate::console::{Outcome, say};
use crate::options::number;

#[derive(Args)]
pub struct TakesArgs {
    /// The folder of takes
    pub(super) folder: PathBuf,
    /// How long after a take's first frame its audio and MIDI start; negative if before
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, allow_negative_numbers = true, value_parser = number(-3600.0, 3600.0))]
    pub(super) audio_offset: f64,
    /// The timecode's frames a second [default: told from the file; 60 for plain frame numbers]
    #[arg(long, value_name = "N", value_parser = number(5.0, 1000.0))]
    pub(super) fps: Option<f64>,
}

const AUDIO: [&str; 4] = ["wav", "flac", "ogg", "mp3"];
/// Dropped frames are bridged up to this; a longer gap is left out of the training.
const GAP_SECONDS: f64 = 0.21;
const MAX_HOURS: f64 = 3.0;
const DRUMS: u8 = 9;

fn lower(part: Option<&std::ffi::OsStr>) -> String {
    part.unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The app adds `_cal` or `_raw` to a take's name.
fn take_name(path: &Path) -> String {
    lower(path.file_stem()).trim_end_matches("_cal").trim_end_matches("_raw").into()
}

/// The file of one of these kinds with the take's name, or else the only one beside the only take.
fn partner<'a>(
    take: &Path,
    takes: &[&PathBuf],
    files: &'a [PathBuf],
    extensions: &[&str],
) -> Option<&'a PathBuf> {
    let beside = files
        .iter()
        .filter(|it| it.parent() == take.parent() && extensions.contains(&&*lower(it.extension())));
    let is_alone = takes.iter().filter(|it| it.parent() == take.parent()).count() == 1
        && beside.clone().count() == 1;
    beside.into_iter().find(|it| is_alone || take_name(it) == take_name(take))
}

/// The CSVs that hold takes. The app leaves others beside them.
fn captures(files: &[PathBuf]) -> Vec<&PathBuf> {
    let is_take = |path: &&PathBuf| {
        let stem = lower(path.file_stem());
        let is_calibrated = |other: &PathBuf| {
            other.parent() == path.parent() && lower(other.file_stem()) == take_name(path) + "_cal"
        };
        lower(path.extension()) == "csv"
            && stem != "frame_log"
            && !stem.ends_with("_neutral")
            && !(stem.ends_with("_raw") && files.iter().any(is_calibrated))
    };
    files.iter().filter(is_take).collect()
}

pub fn read(args: &TakesArgs) -> Outcome<Vec<Sequence>> {
    let files = Listing::of(&args.folder)?.files;
    let fault = |cause: &str| Err(Problem::in_file(&args.folder, cause).into());
    // Hearing is slow, so all the faces are read and counted first.
    let (paths, mut takes, mut seconds) = (captures(&files), Vec::new(), 0.0);
    for path in &paths {
        let capture = live_link::read(path, &file::read(path, live_link::MAX_BYTES)?, args.fps)?;
        let described = format!(
            "{}: {} frames in {:.1} s",
            path.display(),
            capture.frames.len(),
            capture.seconds()
        );
        let Some(sound) = partner(path, &paths, &files, &AUDIO) else {
            say(format!("{described}; left out, since it has no audio of its name"));
            continue;
        };
        seconds += capture.seconds();
        if seconds > MAX_HOURS * 3600.0 {
            return fault(&format!("holds more than the limit of {MAX_HOURS} hours of takes"));
        }
        let score = partner(path, &paths, &files, &["mid", "midi"]);
        let score = score.map(|it| midi::read(it, &file::read(it, MAX_FILE_BYTES)?)).transpose()?;
        takes.push((described, capture, sound, score));
    }

    let mut sequences = Vec::new();
    for (described, capture, sound, score) in takes {
        let heard = hear(&mono(sound, RATE_HZ)?);
        let sequence = examples(&capture, &heard, score.as_ref(), args.audio_offset);
        let (shared, own) = (sequence.len() as f64 / FPS, heard.len() as f64 / FPS);
        let midi = if score.is_some() { "; with MIDI" } else { "" };
        say(format!("{described}; {own:.1} s of audio, {shared:.1} s in common{midi}"));
        sequences.extend((!sequence.is_empty()).then_some(sequence));
    }
    if sequences.is_empty() {
        return fault(
            "holds no take: a CSV from Live Link Face, with audio of the same name and time",
        );
    }
    Ok(sequences)
}

/// From the first frame that has a face to the last.
fn examples(
    capture: &Capture,
    heard: &[Heard],
    score: Option<&midi::Song>,
    offset_seconds: f64,
) -> Sequence {
    let (mut sequence, mut features) = (Sequence::new(), Features::default());
    for (frame, (heard, song)) in heard.iter().zip(songs(score)).enumerate() {
        let face = capture.at(frame as f64 / FPS + offset_seconds, GAP_SECONDS);
        let (features, _) = features.frame(heard, song, None);
        if face.is_some() || !sequence.is_empty() {
            let targets = face.map_or(vec![f32::NAN; OUTPUTS], |it| expression_of(&it));
            sequence.push(Example { features, targets });
        }
    }
    while sequence.pop_if(|it| it.targets[0].is_nan()).is_some() {}
    sequence
}

pub fn mono(path: &Path, rate_hz: u32) -> Result<Vec<f32>, Problem> {
    let sound = audio::read(path, &file::read(path, MAX_FILE_BYTES)?, rate_hz)?;
    let mean = |at: usize| {
        sound.channels.iter().map(|it| it[at]).sum::<f32>() / sound.channels.len() as f32
    };
    Ok((0..sound.frames()).map(mean).collect())
}

pub fn hear(samples: &[f32]) -> Vec<Heard> {
    let mut frames = Vec::new();
    Hearing::new(RATE_HZ as f32).hear(samples, |it| frames.push(it));
    frames
}

/// The melody and the beat of each frame. The latest key that is held is the melody.
fn songs(score: Option<&midi::Song>) -> impl Iterator<Item = Song> {
    let (mut held, mut passed) = (Vec::new(), 0);
    (0..).map(move |frame| {
        let Some(midi::Song { events, seconds: end, beats }) = score else {
            return Song::default();
        };
        let seconds = f64::from(frame) / FPS;
        while let Some(midi::Timed { bytes: [status, key, velocity], .. }) =
            events.get(passed).filter(|it| it.seconds <= seconds)
        {
            if matches!(status >> 4, 8 | 9) && status & 15 != DRUMS {
                held.retain(|it| it != key);
                held.extend((status >> 4 == 9 && *velocity > 0).then_some(*key));
            }
            passed += 1;
        }
        // Between two events the tempo is taken to be steady, and after the last to be the mean.
        let from =
            passed.checked_sub(1).map_or((0.0, 0.0), |it| (events[it].seconds, events[it].beat));
        let pace = events
            .get(passed)
            .map_or(beats / end.max(1e-3), |to| (to.beat - from.1) / (to.seconds - from.0));
        Song {
            melody: Some(held.last().copied()),
            beat: Some((from.1 + pace * (seconds - from.0), 4)),
        }
    })
}
