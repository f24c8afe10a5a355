//! Where a score lies among the show's beats.

use std::ops::Range;

use bunraku_formats::score::TempoMap;

/// So that a note on a bar line is after it, however the tempo map rounds.
const ROUNDING_BEATS: f64 = 1e-7;

/// The score's first tempo counts as the show's.
#[derive(Clone, Copy)]
pub struct Timeline<'a> {
    pub tempo: &'a TempoMap,
    pub has_changes: bool,
    /// These are the show's beats.
    pub start_beat: f64,
    pub loop_beats: Option<f64>,
}

/// The part of a block that lies in one time through the score.
pub struct Pass<'a> {
    timeline: Timeline<'a>,
    /// The score's.
    pub beats: Range<f64>,
}

impl Pass<'_> {
    pub fn show_beat(&self, score_beat: f64) -> f64 {
        self.timeline.start_beat + self.timeline.stretched(score_beat)
    }

    /// The places of those that start in it, of items that are in order.
    pub fn starts<T>(&self, items: &[T], beat_of: impl Fn(&T) -> f64) -> Range<usize> {
        let [first, end] = [self.beats.start, self.beats.end]
            .map(|edge| items.partition_point(|it| beat_of(it) < edge));
        first..end
    }
}

impl<'a> Timeline<'a> {
    fn stretched(&self, score_beat: f64) -> f64 {
        match self.has_changes {
            true => self.tempo.seconds(score_beat) * self.tempo.first_bpm() / 60.0,
            false => score_beat,
        }
    }

    fn score_beat(&self, show_beat: f64) -> f64 {
        let beat = show_beat - self.start_beat - ROUNDING_BEATS;
        if self.has_changes { self.tempo.beat(beat * 60.0 / self.tempo.first_bpm()) } else { beat }
    }

    pub fn loop_in_bars(&mut self, end_beat: f64, bar_beats: f64) {
        let bars = (self.stretched(end_beat) / bar_beats - 1e-6).ceil().max(1.0);
        self.loop_beats = Some(bars * bar_beats);
    }

    /// One, or two where the score goes round.
    pub fn passes(self, window: Range<f64>) -> impl Iterator<Item = Pass<'a>> {
        let length = self.loop_beats.unwrap_or(0.0);
        let count_at =
            |beat: f64| self.loop_beats.map_or(0, |it| ((beat - self.start_beat) / it) as u64);
        (count_at(window.start - 2.0 * ROUNDING_BEATS)..=count_at(window.end)).map(move |count| {
            let timeline = Self { start_beat: self.start_beat + count as f64 * length, ..self };
            Pass {
                timeline,
                beats: timeline.score_beat(window.start)..timeline.score_beat(window.end),
            }
        })
    }
}
