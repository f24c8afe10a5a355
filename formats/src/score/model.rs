//! A score as every format is read into it. Times are in quarter notes from its first bar.

use super::pitch::Drawn;
use super::tempo::TempoMap;

/// In all tracks, with repeats written out.
pub const MAX_NOTES: usize = 100_000;
pub(super) const MAX_BEND_POINTS: usize = 2_000_000;
const MAX_BEATS: f64 = 100_000.0;
pub(super) const MAX_LYRIC_BYTES: usize = 200;
/// What an editor's usual dynamic is sung at.
pub(super) const USUAL_VELOCITY: f32 = 0.8;

pub struct Score {
    pub tempo: TempoMap,
    /// Some track has a note.
    pub tracks: Vec<Track>,
    /// With any rests that are written after the last note.
    pub end_beat: f64,
}

#[derive(Default)]
pub struct Track {
    pub name: String,
    /// In order of their starts.
    pub notes: Vec<Note>,
    /// Semitones from the written pitch at each beat, with straight lines between.
    pub bends: Vec<(f64, f32)>,
}

#[derive(Clone)]
pub struct Note {
    pub beat: f64,
    pub beats: f64,
    pub key: u8,
    pub velocity: f32,
    /// As the file has it. It is empty where the note draws out the one before.
    pub lyric: String,
    pub(super) drawn: Drawn,
}

impl Note {
    pub(super) fn new(beat: f64, beats: f64, key: f64, lyric: &str) -> Result<Self, String> {
        if !(0.0..=127.0).contains(&key) {
            return Err(format!("the key {key} is not from 0 to 127"));
        } else if beats < 0.0 {
            return Err("a length cannot be negative".into());
        } else if !(..=MAX_BEATS).contains(&(beat.abs() + beats)) {
            return Err(format!("this note ends past the limit of {MAX_BEATS} beats"));
        } else if lyric.len() > MAX_LYRIC_BYTES {
            return Err(format!("this lyric is past the limit of {MAX_LYRIC_BYTES} bytes"));
        }
        let (key, lyric) = (key.round() as u8, lyric.trim().into());
        Ok(Self { beat, beats, key, velocity: USUAL_VELOCITY, lyric, drawn: Drawn::default() })
    }

    /// `share` is 1 for the editor's usual dynamic.
    pub(super) fn at_level(self, share: f64) -> Self {
        Self { velocity: (USUAL_VELOCITY * share as f32).clamp(0.01, 1.0), ..self }
    }

    pub fn end_beat(&self) -> f64 {
        self.beat + self.beats
    }
}

impl Track {
    pub fn has_lyrics(&self) -> bool {
        self.notes.iter().any(|it| !it.lyric.is_empty())
    }

    pub fn bend_semitones(&self, beat: f64) -> f32 {
        let next = self.bends.partition_point(|it| it.0 <= beat);
        match (next.checked_sub(1).map(|it| self.bends[it]), self.bends.get(next)) {
            (Some(from), Some(to)) => {
                from.1 + (to.1 - from.1) * ((beat - from.0) / (to.0 - from.0)) as f32
            }
            (from, _) => from.map_or(0.0, |it| it.1),
        }
    }

    /// A bend that holds until the next, as a wheel's does.
    pub(super) fn step_bend(&mut self, beat: f64, semitones: f64) {
        let before = self.bends.last().map_or(0.0, |it| it.1);
        self.bends.extend([(beat, before), (beat, semitones as f32)]);
    }
}

impl Score {
    /// The first track with lyrics, or else with notes.
    pub fn melody(&self) -> usize {
        let sounding = || self.tracks.iter().position(|it| !it.notes.is_empty());
        self.tracks.iter().position(Track::has_lyrics).or_else(sounding).unwrap_or(0)
    }
}

/// What a reader has found, in any order.
#[derive(Default)]
pub(super) struct Draft {
    /// Each beat where the tempo changes, and the new BPM.
    pub tempos: Vec<(f64, f64)>,
    pub tracks: Vec<Track>,
    /// Of its last rest, where the format has rests.
    pub end_beat: f64,
}

pub(super) fn too_many_notes() -> String {
    format!("has more than the limit of {MAX_NOTES} notes")
}

impl Draft {
    pub fn finish(mut self) -> Result<Score, String> {
        for track in &mut self.tracks {
            track.notes.retain(|it| it.beats > 0.0 && it.beat >= 0.0);
            track.notes.sort_by(|a, b| a.beat.total_cmp(&b.beat));
            track.bends.retain(|it| it.0.is_finite() && it.1.abs() <= 128.0);
            track.bends.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let ends = self.tracks.iter().flat_map(|it| &it.notes).map(Note::end_beat);
        let end_beat = ends.fold(self.end_beat.min(MAX_BEATS), f64::max);
        match self.tracks.iter().map(|it| it.notes.len()).sum() {
            0 => Err("has no notes".into()),
            1..=MAX_NOTES => {
                Ok(Score { tempo: TempoMap::new(self.tempos)?, tracks: self.tracks, end_beat })
            }
            _ => Err(too_many_notes()),
        }
    }
}
