//! Between a score's beats and its seconds.

use std::ops::RangeInclusive;

const BPM: RangeInclusive<f64> = 1.0..=10_000.0;

#[derive(Clone, Copy)]
struct Change {
    beat: f64,
    seconds: f64,
    bpm: f64,
}

/// It has a tempo at beat 0, which also holds before that.
pub struct TempoMap(Vec<Change>);

impl TempoMap {
    /// The first of `tempos` holds from the start; with none it is 120 BPM.
    pub(super) fn new(mut tempos: Vec<(f64, f64)>) -> Result<Self, String> {
        if let Some((beat, bpm)) = tempos.iter().find(|it| !BPM.contains(&it.1)) {
            let (low, high) = BPM.into_inner();
            return Err(format!(
                "has a tempo of {bpm} at beat {beat}; it can be {low} to {high} BPM"
            ));
        }
        tempos.sort_by(|a, b| a.0.total_cmp(&b.0));
        let first =
            tempos.iter().rfind(|it| it.0 <= 0.0).or(tempos.first()).map_or(120.0, |it| it.1);
        let mut map = Self(vec![Change { beat: 0.0, seconds: 0.0, bpm: first }]);
        for (beat, bpm) in tempos.into_iter().filter(|it| it.0 > 0.0 && it.0 < 1e9) {
            if map.0.last().is_some_and(|it| it.bpm != bpm) {
                map.0.push(Change { beat, seconds: map.seconds(beat), bpm });
            }
        }
        Ok(map)
    }

    pub fn first_bpm(&self) -> f64 {
        self.0[0].bpm
    }

    pub fn change_count(&self) -> usize {
        self.0.len() - 1
    }

    pub fn seconds(&self, beat: f64) -> f64 {
        let from = self.0[self.0.partition_point(|it| it.beat <= beat).saturating_sub(1)];
        from.seconds + (beat - from.beat) * 60.0 / from.bpm
    }

    pub fn beat(&self, seconds: f64) -> f64 {
        let from = self.0[self.0.partition_point(|it| it.seconds <= seconds).saturating_sub(1)];
        from.beat + (seconds - from.seconds) * from.bpm / 60.0
    }
}
