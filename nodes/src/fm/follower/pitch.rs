//! A pitch tracker for the audio thread. It correlates the newest few milliseconds with what came
//! just before, so it looks no further back than the period needs.

use std::f32::consts::TAU;

use super::history::History;
use crate::basic::math::flush;

pub const PITCHES_HZ: (f32, f32) = (55.0, 2000.0);
/// The input is averaged down to about this rate.
const WORKING_RATE_HZ: f32 = 12_000.0;
const BAND_HZ: (f32, f32) = (40.0, 1200.0);
/// With less of its power in that band a sound is a hiss or a small bell, whatever repeats in it.
const LEAST_SHARE: f32 = 0.05;
const SPAN_SECONDS: f32 = 0.016;
/// The correlation at which a pitch is taken up, and that at which it is let go.
const CLARITY: (f32, f32) = (0.7, 0.5);
/// What a period loses for each octave of length, since its multiples repeat as well as it does.
const OCTAVE_COST: f32 = 0.04;
/// What a period gains by lying near the last one.
const LOYALTY: f32 = 0.03;

pub struct Tracker {
    rate_hz: f32,
    stride: usize,
    /// The sum and the count of the input frames towards the next working frame.
    gathered: (f32, usize),
    /// One-pole low-passes: one that is subtracted, then two in series.
    poles: [f32; 3],
    steps: (f32, f32),
    history: History,
    /// By lag, from the longest down to none.
    correlations: Vec<f32>,
    last_period: Option<f32>,
}

impl Tracker {
    pub fn new(input_rate_hz: f32) -> Self {
        let stride = (input_rate_hz / WORKING_RATE_HZ).round().max(1.0);
        let rate_hz = input_rate_hz / stride;
        let longest = (rate_hz / PITCHES_HZ.0) as usize + 2;
        let step = |hz: f32| 1.0 - (-TAU * hz / rate_hz).exp();
        Self {
            rate_hz,
            stride: stride as usize,
            gathered: (0.0, 0),
            poles: [0.0; 3],
            steps: (step(BAND_HZ.0), step(BAND_HZ.1)),
            history: History::new(longest + (SPAN_SECONDS * rate_hz) as usize),
            correlations: vec![0.0; longest + 1],
            last_period: None,
        }
    }

    pub fn push(&mut self, sample: f32) {
        self.gathered = (self.gathered.0 + sample, self.gathered.1 + 1);
        if self.gathered.1 == self.stride {
            let mean = std::mem::take(&mut self.gathered).0 / self.stride as f32;
            let [rumble, first, second] = &mut self.poles;
            *rumble = flush(*rumble + self.steps.0 * (mean - *rumble));
            *first = flush(*first + self.steps.1 * (mean - *rumble - *first));
            *second = flush(*second + self.steps.1 * (*first - *second));
            self.history.push(*second);
        }
    }

    pub fn clear(&mut self) {
        (self.gathered, self.poles, self.last_period) = ((0.0, 0), [0.0; 3], None);
        self.history.clear();
    }

    fn correlate(&mut self) {
        let (past, longest) = (self.history.latest(), self.correlations.len() - 1);
        let newest = &past[longest..];
        self.correlations.fill(0.0);
        for (at, sample) in newest.iter().enumerate() {
            for (sum, earlier) in self.correlations.iter_mut().zip(&past[at..]) {
                *sum += sample * earlier;
            }
        }
        let square = |it: &f32| f64::from(*it).powi(2);
        let own: f64 = newest.iter().map(square).sum();
        let mut energy: f64 = past[..newest.len()].iter().map(square).sum();
        for (at, sum) in self.correlations.iter_mut().enumerate() {
            // The second term keeps the silence before an onset from seeming to match it.
            *sum /= ((own * energy.max(0.0)).sqrt() + 1e-3 * own + 1e-20) as f32;
            energy += past.get(at + newest.len()).map_or(0.0, square) - square(&past[at]);
        }
    }

    /// `None` for noise, silence and most chords. `level` is the RMS of the input of late.
    pub fn pitch_hz(&mut self, level: f32) -> Option<f32> {
        let newest = &self.history.latest()[self.correlations.len() - 1..];
        let power = newest.iter().map(|it| it * it).sum::<f32>() / newest.len() as f32;
        if power < LEAST_SHARE * level * level {
            self.last_period = None;
            return None;
        }
        self.correlate();
        let longest = self.correlations.len() - 1;
        let at = |lag: usize| self.correlations[longest - lag];
        // Any dull sound is like itself over a short lag, until it has once been unlike.
        let shortest = (1..longest).find(|&lag| at(lag) < 0.0).unwrap_or(longest);
        let peaks =
            (shortest.max((self.rate_hz / PITCHES_HZ.1) as usize)..longest).filter_map(|lag| {
                let [before, top, after] = [lag - 1, lag, lag + 1].map(at);
                (top > before && top >= after).then(|| {
                    let shift = 0.5 * (after - before) / ((top - before) + (top - after));
                    (lag as f32 + shift, top + 0.25 * (after - before) * shift)
                })
            });
        let merit = |&(period, clarity): &(f32, f32)| {
            let is_near = self.last_period.is_some_and(|last| (period / last - 1.0).abs() < 0.06);
            clarity - OCTAVE_COST * period.log2() + if is_near { LOYALTY } else { 0.0 }
        };
        let needed = if self.last_period.is_some() { CLARITY.1 } else { CLARITY.0 };
        let best = peaks.max_by(|a, b| merit(a).total_cmp(&merit(b)));
        self.last_period = best.filter(|it| it.1 > needed).map(|it| it.0);
        self.last_period.map(|period| self.rate_hz / period)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basic::math::{bipolar, random_bits};

    fn tracked(rate_hz: f32, sound: impl Fn(usize) -> f32) -> Option<f32> {
        let mut tracker = Tracker::new(rate_hz);
        (0..rate_hz as usize / 10).for_each(|at| tracker.push(sound(at)));
        let power = (0..1000).map(|at| sound(at).powi(2)).sum::<f32>() / 1000.0;
        tracker.pitch_hz(power.sqrt())
    }

    #[test]
    fn it_finds_a_weak_fundamental_at_any_rate_and_none_in_noise() {
        for rate_hz in [16_000.0, 44_100.0, 192_000.0] {
            for hz in [58.0, 131.0, 440.0, 1050.0] {
                let partial = |n: f32, at| (TAU * n * hz * at as f32 / rate_hz).sin();
                let found = tracked(rate_hz, |at| {
                    0.3 * partial(1.0, at) + partial(2.0, at) + 0.5 * partial(3.0, at)
                });
                let cents = 1200.0 * (found.unwrap() / hz).log2();
                assert!(cents.abs() < 10.0, "{hz} at {rate_hz}: {cents}");
            }
            assert_eq!(tracked(rate_hz, |at| bipolar(random_bits(1, at as u64))), None);
            assert_eq!(tracked(rate_hz, |at| (TAU * 4000.0 * at as f32 / rate_hz).sin()), None);
            assert_eq!(tracked(rate_hz, |_| 0.0), None);
        }
    }
}
