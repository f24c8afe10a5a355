//! A steady tempo and phase from clock pulses that jitter.
//!
//! A line is fitted through the times of the latest pulses. The longer it is, the less the jitter
//! shows; it is cut short whenever the newest pulses leave it, which is a change of tempo.

use std::collections::VecDeque;

const MOST_PULSES: usize = 192;
const FEWEST_PULSES: usize = 12;
/// Fewer than this say too little about the tempo.
const TELLING_PULSES: usize = 6;
/// The newest pulses, most of which must be off the line for it to be cut.
const WITNESSES: usize = 9;
/// Drivers deliver pulses in bunches, which puts a run of them off by about this much.
const TOLERANCE_SECONDS: f64 = 0.003;

#[derive(Default)]
pub(super) struct ClockFilter {
    /// In seconds, oldest first.
    times: VecDeque<f64>,
    /// Kept through a gap, as the best guess for after it.
    period_seconds: Option<f64>,
}

/// Through pulses that are numbered back from the newest, which is 0.
#[derive(Clone, Copy)]
struct Line {
    newest: f64,
    period: f64,
}

impl ClockFilter {
    pub fn restart(&mut self) {
        self.times.clear();
    }

    pub fn period_seconds(&self) -> Option<f64> {
        self.period_seconds
    }

    /// Gives the time at which the pulse was meant.
    pub fn pulse(&mut self, seconds: f64) -> f64 {
        if self.times.len() == MOST_PULSES {
            self.times.pop_front();
        }
        self.times.push_back(seconds);
        if self.times.len() < TELLING_PULSES {
            return seconds;
        }
        let tolerance = TOLERANCE_SECONDS.max(2.0 * self.jitter_seconds());
        let mut line = self.fit();
        while self.times.len() > FEWEST_PULSES
            && median(self.errors(line).take(WITNESSES)).abs() > tolerance
        {
            let keep = FEWEST_PULSES.max(self.times.len() / 3);
            self.times.drain(..self.times.len() - keep);
            line = self.fit();
        }
        self.period_seconds = Some(line.period).filter(|it| *it > 0.0).or(self.period_seconds);
        line.newest
    }

    /// The standard deviation of one pulse, from second differences, which no tempo enters.
    fn jitter_seconds(&self) -> f64 {
        let times = &self.times;
        let bends = (2..times.len()).map(|at| times[at] - 2.0 * times[at - 1] + times[at - 2]);
        (bends.map(|it| it * it).sum::<f64>() / (6 * (times.len() - 2)) as f64).sqrt()
    }

    fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.times.iter().rev().enumerate().map(|(age, &time)| (-(age as f64), time))
    }

    /// Newest first.
    fn errors(&self, line: Line) -> impl Iterator<Item = f64> + Clone {
        self.points().map(move |(pulse, time)| time - line.newest - line.period * pulse)
    }

    /// Fitted again without the pulses that were held up.
    fn fit(&self) -> Line {
        let rough = least_squares(self.points());
        let reach = 4.0 * median(self.errors(rough).map(f64::abs)) + 1e-6;
        let near = self.points().zip(self.errors(rough)).filter(|it| it.1.abs() <= reach);
        least_squares(near.map(|it| it.0))
    }
}

fn least_squares(points: impl Iterator<Item = (f64, f64)> + Clone) -> Line {
    let count = points.clone().count() as f64;
    let (x, y) = points.clone().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
    let (x, y) = (x / count, y / count);
    let (xx, xy) = points
        .fold((0.0, 0.0), |sum, it| (sum.0 + (it.0 - x).powi(2), sum.1 + (it.0 - x) * (it.1 - y)));
    Line { newest: y - xy / xx * x, period: xy / xx }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<_> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worst errors of tempo and of phase from a pulse on, in BPM and milliseconds.
    fn worst(
        bpm: fn(usize) -> f64,
        mut arrival: impl FnMut(f64) -> f64,
        from: usize,
    ) -> (f64, f64) {
        let (mut filter, mut seconds, mut worst) = (ClockFilter::default(), 1e5, (0_f64, 0_f64));
        for pulse in 0..3000 {
            seconds += 2.5 / bpm(pulse);
            let meant = filter.pulse(arrival(seconds));
            if pulse >= from {
                worst.0 = worst.0.max((2.5 / filter.period_seconds().unwrap() - bpm(pulse)).abs());
                worst.1 = worst.1.max(1e3 * (meant - seconds).abs());
            }
        }
        println!("{worst:.3?}");
        worst
    }

    /// Up to 2 ms either way.
    fn jitter() -> impl FnMut(f64) -> f64 {
        let mut random = crate::random::Random(1500);
        move |seconds| seconds + 0.002 * random.bipolar()
    }

    #[test]
    fn jitter_bunching_and_a_stall_hardly_show() {
        let (bpm, ms) = worst(|_| 128.0, jitter(), 96);
        assert!(bpm < 0.1 && ms < 1.0);
        let buffer = 256.0 / 48e3;
        let (bpm, ms) = worst(|_| 120.0, |at| (at / buffer).round() * buffer, 96);
        assert!(bpm < 0.1 && ms < 1.0);
        let stall = |at: f64| if (100_020.0..100_020.08).contains(&at) { 100_020.08 } else { at };
        let (bpm, ms) = worst(|_| 120.0, stall, 96);
        assert!(bpm < 0.1 && ms < 1.0);
    }

    #[test]
    fn a_leap_is_caught_in_two_beats_and_a_ramp_is_followed() {
        let (bpm, ms) = worst(|pulse| if pulse < 1000 { 120.0 } else { 140.0 }, jitter(), 1048);
        assert!(bpm < 0.5 && ms < 2.0);
        let (bpm, ms) = worst(|pulse| 100.0 + pulse as f64 / 100.0, jitter(), 96);
        assert!(bpm < 1.0 && ms < 7.0);
    }
}
