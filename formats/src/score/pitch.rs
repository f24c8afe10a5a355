//! The portamento and vibrato that UTAU and OpenUtau draw on each note.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::model::{Note, Track};
use super::tempo::TempoMap;

pub(super) const MAX_POINTS: usize = 256;
/// A note is held for this long before a drawn change, so that no consonant moves it sooner.
const HOLD_SECONDS: f64 = 0.2;

#[derive(Clone, Default)]
pub(super) struct Drawn {
    pub points: Vec<Point>,
    /// Whether the first point has the pitch of the note before, if that reaches this one.
    pub starts_from_last: bool,
    pub vibrato: Option<Vibrato>,
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    /// From the note's start and its key.
    pub seconds: f64,
    pub semitones: f64,
    /// The way to the next.
    pub curve: Curve,
}

#[derive(Clone, Copy)]
pub(super) enum Curve {
    Line,
    SlowStart,
    SlowEnd,
    SlowAtBoth,
}

#[derive(Clone, Copy)]
pub(super) struct Vibrato {
    /// Of the note, at its end.
    share: f64,
    period_seconds: f64,
    semitones: f64,
    /// Shares of the vibrato's length.
    fades: [f64; 2],
    phase_turns: f64,
    /// Its middle, against its depth.
    drift: f64,
}

impl Vibrato {
    /// From the length, period, depth, fade in, fade out, phase and drift as both editors give them:
    /// the period in milliseconds, the depth in cents, and the rest in percent.
    pub fn new(values: [f64; 7]) -> Option<Self> {
        let [share, period, semitones, fade_in, fade_out, phase_turns, drift] =
            values.map(|it| it / 100.0);
        (share > 0.0 && period > 0.0).then_some(Self {
            share: share.min(1.0),
            period_seconds: period / 10.0,
            semitones,
            fades: [fade_in, fade_out],
            phase_turns,
            drift,
        })
    }

    fn semitones(&self, seconds: f64, note_seconds: f64) -> Option<f64> {
        let length = self.share * note_seconds;
        let elapsed = Some(seconds - (note_seconds - length)).filter(|it| *it >= 0.0)?;
        let fade =
            |from_end: f64, share: f64| (from_end / (share * length).max(1e-9)).clamp(0.0, 1.0);
        let depth = fade(elapsed, self.fades[0]).min(fade(length - elapsed, self.fades[1]));
        let swing = (TAU * (elapsed / self.period_seconds + self.phase_turns)).sin();
        Some(self.semitones * depth * (swing + self.drift))
    }
}

impl Drawn {
    /// `None` after its last point. `from` is the note before, against this one's key.
    fn portamento(&self, seconds: f64, from: Option<f64>) -> Option<f64> {
        let next = self.points.iter().position(|it| it.seconds > seconds)?;
        let height = |at: usize| {
            from.filter(|_| at == 0 && self.starts_from_last).unwrap_or(self.points[at].semitones)
        };
        let Some(last) = next.checked_sub(1) else { return Some(height(0)) };
        let (start, end) = (self.points[last], self.points[next]);
        let time = (seconds - start.seconds) / (end.seconds - start.seconds);
        let share = match start.curve {
            Curve::Line => time,
            Curve::SlowStart => 1.0 - (FRAC_PI_2 * time).cos(),
            Curve::SlowEnd => (FRAC_PI_2 * time).sin(),
            Curve::SlowAtBoth => 0.5 - 0.5 * (PI * time).cos(),
        };
        Some(height(last) + share * (height(next) - height(last)))
    }
}

impl Track {
    /// The key, with its fraction, that the score draws at `beat`. `None` leaves it to the voice.
    pub fn drawn_key(&self, tempo: &TempoMap, beat: f64) -> Option<f32> {
        let next = self.notes.partition_point(|it| it.beat <= beat);
        let since = |note: &Note| tempo.seconds(beat) - tempo.seconds(note.beat);
        let from = |at: usize| {
            let (last, note) = (self.notes.get(at.checked_sub(1)?)?, &self.notes[at]);
            (last.end_beat() >= note.beat - 1e-6).then(|| f64::from(last.key) - f64::from(note.key))
        };
        let sounding = next.checked_sub(1).filter(|it| self.notes[*it].end_beat() > beat);
        let own = sounding.and_then(|at| {
            let note = &self.notes[at];
            let length = tempo.seconds(note.end_beat()) - tempo.seconds(note.beat);
            let vibrato = note.drawn.vibrato.and_then(|it| it.semitones(since(note), length));
            [note.drawn.portamento(since(note), from(at)), vibrato]
                .into_iter()
                .flatten()
                .reduce(|a, b| a + b)
        });
        let held = sounding.map(|at| f64::from(self.notes[at].key));
        let coming = self.notes.get(next).and_then(|note| {
            let has_begun = since(note) >= note.drawn.points.first()?.seconds;
            let drawn =
                f64::from(note.key) + note.drawn.portamento(since(note), from(next)).unwrap_or(0.0);
            match held {
                Some(_) if from(next).is_none() => None,
                _ if has_begun => Some(drawn),
                _ => (since(note) > -HOLD_SECONDS).then_some(held.unwrap_or(drawn)),
            }
        });
        let key = coming.or(own.and(held))? + own.unwrap_or(0.0);
        key.is_finite().then_some(key.clamp(0.0, 127.0) as f32)
    }
}
