//! A beat grid from a performer's taps.

use bunraku_formats::motion::sidecar::TEMPI_BPM;

/// A run of taps is over after this long, or two of its intervals if they are slow. Only then does
/// it act, since a synced deck would change speed under the tapping hand.
const PAUSE_SECONDS: f64 = 1.5;
const ENOUGH: f64 = 4.0;

/// The sums for a least-squares line through the clip's times of the taps.
#[derive(Clone, Copy, Default)]
pub struct Taps {
    count: f64,
    sum: f64,
    moment: f64,
    idle_seconds: f64,
    interval_seconds: f64,
    /// Whether the clip has jumped since the last tap, which makes later times useless.
    is_broken: bool,
}

impl Taps {
    pub fn tap(&mut self, clip_seconds: f64) {
        if self.is_broken && self.count < ENOUGH {
            *self = Self::default();
        }
        self.interval_seconds = if self.count > 0.0 { self.idle_seconds } else { 0.0 };
        self.idle_seconds = 0.0;
        if !self.is_broken {
            (self.sum, self.moment) =
                (self.sum + clip_seconds, self.moment + self.count * clip_seconds);
            self.count += 1.0;
        }
    }

    /// Gives the run once it is over.
    pub fn advance(&mut self, seconds: f64, has_jumped: bool) -> Option<Self> {
        self.idle_seconds += seconds;
        self.is_broken |= has_jumped;
        let has_paused = self.idle_seconds > PAUSE_SECONDS.max(2.0 * self.interval_seconds);
        has_paused.then(|| std::mem::take(self)).filter(|it| it.count > 0.0)
    }

    /// The time of the beat at the middle tap, and the period unless there was only one.
    pub fn fit(&self) -> Option<(f64, Option<f64>)> {
        let (n, mean) = (self.count, self.sum / self.count);
        if n == 1.0 {
            return Some((mean, None));
        }
        let period = (self.moment - self.sum * (n - 1.0) / 2.0) / (n * (n * n - 1.0) / 12.0);

        TEMPI_BPM
            .contains(&(60.0 / period))
            .then_some((mean - period * ((n - 1.0) / 2.0).fract(), Some(period)))
    }
}
