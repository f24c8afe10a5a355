//! Tap tempo: a period and a phase from the latest taps.

const REMEMBERED: usize = 8;
/// Slower than the slowest tempo.
const GAP_SECONDS: f64 = 3.0;

/// Times are in frames, and need not be whole.
#[derive(Default)]
pub(super) struct Taps {
    /// Oldest first.
    frames: [Option<f64>; REMEMBERED],
}

pub(super) struct Tapped {
    pub tempo_bpm: f64,
    /// Where the latest tap would have been, had all been even.
    pub beat_frame: f64,
}

impl Taps {
    /// `None` for the first tap after a pause.
    pub fn add(&mut self, frame: f64, rate_hz: f64) -> Option<Tapped> {
        if self.frames[REMEMBERED - 1].is_some_and(|last| frame - last > GAP_SECONDS * rate_hz) {
            *self = Self::default();
        }
        let earlier = self.frames;
        self.frames.rotate_left(1);
        self.frames[REMEMBERED - 1] = Some(frame);

        let earlier = || earlier.iter().flatten();
        let (count, span) = (earlier().count() as f64, (frame - earlier().next()?).max(0.0));
        let mean = (earlier().sum::<f64>() + frame) / (count + 1.0);
        Some(Tapped { tempo_bpm: 60.0 * count / (span / rate_hz), beat_frame: mean + span / 2.0 })
    }
}
