//! A deck's place in its clip, and how that moves: by itself, under a hand, or with the clock.

use bunraku_node::{BadState, Clock, StateReader, StateWriter};

use crate::dance::library::Clip;
use crate::dance::library::chart::Span;
use crate::dance::library::rhythm::Grid;

/// As a record at 33⅓.
const SECONDS_PER_TURN: f64 = 1.8;
/// The share of that by which the wheel's rim pushes a playing deck.
const NUDGE_SHARE: f64 = 0.1;
const LOCK_SECONDS: f64 = 0.1;
/// How much faster or slower it may dance to get into phase.
const MOST_PULL: f64 = 0.5;
/// A synced dance that would be sped up or slowed by more than this goes at half or double time.
const MOST_STRETCH: f64 = 1.7;

#[derive(Clone, Copy, Default)]
pub struct Controls {
    pub is_playing: bool,
    pub is_synced: bool,
    pub is_touched: bool,
    pub speed: f64,
    pub turns_per_second: f64,
    pub lead_seconds: f64,
    pub loop_beats: Option<f64>,
}

#[derive(Clone, Copy, Default)]
pub struct Platter {
    pub seconds: f64,
    /// Seconds of the clip for each real one, in the last step.
    pub rate: f64,
    /// Beats danced so far, through every loop.
    pub travelled: f64,
    /// While synced: the clip's beats to each of the clock's, and how far it has been nudged ahead.
    lock: Option<(f64, f64)>,
    /// The beat where a beat loop starts, and where it lies.
    beat_loop: Option<(f64, Option<Span>)>,
}

fn beats_per_clock_beat(grid: Grid, clock: &Clock) -> f64 {
    let stretch = clock.tempo_bpm / grid.tempo_bpm();
    if stretch.max(stretch.recip()) < MOST_STRETCH {
        1.0
    } else {
        (-stretch.log2().round()).clamp(-3.0, 3.0).exp2()
    }
}

impl Platter {
    /// The rate at which it would play if left alone.
    pub fn steady_rate(&self, clip: &Clip, controls: &Controls, clock: &Clock) -> f64 {
        let grid = clip.marks().grid;
        let ratio = self.lock.map_or_else(|| beats_per_clock_beat(grid, clock), |it| it.0);
        if controls.is_synced { ratio * clock.tempo_bpm / grid.tempo_bpm() } else { controls.speed }
    }

    /// A beat loop goes with it. From before the start, it holds the first pose until it gets there.
    pub fn seek(&mut self, clip: &Clip, seconds: f64) {
        (self.seconds, self.beat_loop) = (seconds.min(clip.motion().seconds()), None);
    }

    /// For a new clip or grid, which may need half or double time where the last did not.
    pub fn unlock(&mut self) {
        (self.lock, self.beat_loop) = (None, None);
    }

    pub fn beat_loop(&self) -> Option<Span> {
        self.beat_loop?.1
    }

    /// Moves on by one block of `step` seconds, and tells whether it went round a loop.
    pub fn advance(&mut self, clip: &Clip, controls: &Controls, clock: &Clock, step: f64) -> bool {
        let grid = clip.marks().grid;
        let (beat, push) = (grid.beat(self.seconds), controls.turns_per_second * SECONDS_PER_TURN);
        self.lock = controls
            .is_synced
            .then(|| self.lock.unwrap_or((beats_per_clock_beat(grid, clock), 0.0)));
        self.rate = match &mut self.lock {
            _ if controls.is_touched || !controls.is_playing => push,
            None => (controls.speed + NUDGE_SHARE * push).max(0.0),
            Some((ratio, nudged)) => {
                let beats_per_second = (clock.beat_at(bunraku_node::BLOCK) - clock.beat) / step;
                let wanted = *ratio * (clock.beat + controls.lead_seconds * clock.tempo_bpm / 60.0)
                    + *nudged;
                let unit = ratio.min(1.0);
                let behind = (wanted - beat + unit / 2.0).rem_euclid(unit) - unit / 2.0;
                let steady = *ratio * beats_per_second.max(0.0) * grid.period;
                let pull = (behind * grid.period / LOCK_SECONDS)
                    .clamp(-MOST_PULL * steady, MOST_PULL * steady);
                *nudged += NUDGE_SHARE * push * step / grid.period;
                steady + pull + NUDGE_SHARE * push
            }
        };
        self.beat_loop = controls.loop_beats.map(|beats| {
            let last_start = (grid.beat(clip.motion().seconds()) - beats + 1e-6).floor();
            let start = self
                .beat_loop
                .map_or((beat + 1e-6).floor().max(0.0), |it| it.0)
                .min(last_start.max(0.0));
            (start, (last_start >= 0.0).then(|| (grid.seconds(start), grid.seconds(start + beats))))
        });
        self.travel(clip, self.rate * step)
    }

    fn travel(&mut self, clip: &Clip, by: f64) -> bool {
        let (marks, length) = (clip.marks(), clip.motion().seconds());
        let (start, end) = self.beat_loop().unwrap_or(marks.seam);
        let was_inside = self.seconds <= end || self.beat_loop().is_some();
        self.seconds = (self.seconds + by).max(self.seconds.min(0.0));
        self.travelled += by / marks.grid.period;
        let round = match self.seconds {
            _ if by <= 0.0 => return false,
            at if was_inside && at > end => end - start,
            // From beyond the seam it plays to the end, and comes back in phase.
            at if at > length => marks.grid.period.min(end - start),
            _ => return false,
        };
        self.seconds = start + (self.seconds - start) % round;
        true
    }

    /// The multiples of `stride` beats that it will pass if left to play, from `skip` beats on: each
    /// as its seconds, and what `travelled` will be then.
    pub fn upcoming(
        mut self,
        clip: &Clip,
        skip: f64,
        stride: f64,
    ) -> impl Iterator<Item = (f64, f64)> {
        let grid = clip.marks().grid;
        let now = grid.beat(self.seconds);
        let mut beats = ((now + skip) / stride).ceil() * stride - now;
        std::iter::repeat_with(move || {
            self.travel(clip, std::mem::replace(&mut beats, stride) * grid.period);
            (self.seconds, self.travelled)
        })
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put(([self.seconds, self.travelled], self.lock));
        state.put(self.beat_loop.map(|it| it.0));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        ([self.seconds, self.travelled], self.lock) = state.get()?;
        self.beat_loop = state.get::<Option<f64>>()?.map(|start| (start, None));
        Ok(())
    }
}
