//! The portamento and vibrato that UTAU and OpenUtau draw on each note.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

pub(super) const MAX_POINTS: usize = 256;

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

    pub fn semitones(&self, seconds: f64, note_seconds: f64) -> Option<f64> {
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
    pub fn portamento(&self, seconds: f64, from: Option<f64>) -> Option<f64> {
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
