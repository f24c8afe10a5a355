//! The beat in a dance. A dancer marks it by coming to rest, so it shows as minima of weight effort.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use bunraku_formats::motion::FPS;
use rustfft::num_complex::Complex64;

use super::Motion;

pub const USUAL_TEMPI_BPM: RangeInclusive<f64> = 55.0..=220.0;
/// Of a tempo and its double, the one nearer to this is preferred.
const LIKELIEST_BPM: f64 = 120.0;
const PREFERENCE_OCTAVES: f64 = 0.9;
/// From this sureness up, a dance has a clear beat.
pub const CLEAR: f32 = 0.4;
/// To either side. Swings that are slower than this belong to the phrase, not to the beat.
const LEVEL_FRAMES: usize = 24;
/// Fewer beats than this can seem regular by chance.
const CONVINCING_BEATS: f64 = 16.0;
/// The paper's width for the Gaussian of the beat term.
const SIGMA_SECONDS: f64 = 0.1;

/// Where a clip's beats fall, in its own seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub period: f64,
    /// Beat 0, which is the first in the clip.
    pub first: f64,
}

impl Grid {
    pub fn through(beat_seconds: f64, period: f64) -> Self {
        // A beat a frame before the start still counts, or rounding would decide the numbering.
        let slack = FPS.recip();
        Self { period, first: (beat_seconds + slack).rem_euclid(period) - slack }
    }

    pub fn tempo_bpm(self) -> f64 {
        60.0 / self.period
    }

    pub fn beat(self, seconds: f64) -> f64 {
        (seconds - self.first) / self.period
    }

    pub fn seconds(self, beat: f64) -> f64 {
        self.first + beat * self.period
    }
}

/// Effort as its swings about the level of the moment, so that a calm passage counts like a wild one.
pub struct Pulse(Vec<f64>);

impl Pulse {
    pub fn of(motion: &Motion) -> Self {
        let efforts = || motion.frames.iter().map(|it| f64::from(it.effort));
        let floor = 0.25 * efforts().sum::<f64>() / motion.frames.len() as f64 + 0.01;
        let levels: Vec<_> = efforts().map(|it| (it + floor).ln()).collect();
        let mut sums = vec![0.0];
        levels.iter().for_each(|level| sums.push(sums[sums.len() - 1] + level));
        let swing = |(at, level): (usize, &f64)| {
            let (from, to) =
                (at.saturating_sub(LEVEL_FRAMES), (at + LEVEL_FRAMES + 1).min(levels.len()));
            level - (sums[to] - sums[from]) / (to - from) as f64
        };
        Self(levels.iter().enumerate().map(swing).collect())
    }

    /// The tempo within `range` at which the effort swings most, and how sure that is: from 0 to 1,
    /// its lead over the best tempo that is not its half or double.
    pub fn tempo_bpm(&self, range: RangeInclusive<f64>) -> (f64, f32) {
        let size = (4 * self.0.len()).next_power_of_two().max(1 << 14);
        let mut spectrum: Vec<_> = self.0.iter().map(Complex64::from).collect();
        spectrum.resize(size, Complex64::ZERO);
        rustfft::FftPlannerScalar::new().plan_fft_forward(size).process(&mut spectrum);
        let bpm_per_bin = 60.0 * FPS / size as f64;
        let salience = |bin: usize| {
            let octaves = (bin as f64 * bpm_per_bin / LIKELIEST_BPM).log2() / PREFERENCE_OCTAVES;
            // A dance with no swing at all gets the likeliest tempo.
            (spectrum[bin].norm() + 0.5 * spectrum[2 * bin].norm() + 1e-6)
                * (-0.5 * octaves * octaves).exp()
        };
        let bins = |range: RangeInclusive<f64>| {
            (range.start() / bpm_per_bin) as usize..=(range.end() / bpm_per_bin) as usize
        };
        let peak = bins(range)
            .map(|it| (it, salience(it)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(1, |it| it.0);
        let [left, top, right] = [peak - 1, peak, peak + 1].map(|it| spectrum[it].norm());
        let shift = (right - left) / (2.0 * (2.0 * top - left - right));
        let tempo_bpm = (peak as f64 + if shift.abs() < 1.0 { shift } else { 0.0 }) * bpm_per_bin;

        // A peak and its first side lobes are this wide.
        let width = 2 * size / self.0.len();
        let is_rival =
            |bin: &usize| [peak / 2, peak, 2 * peak].iter().all(|it| it.abs_diff(*bin) > width);
        let rival = bins(USUAL_TEMPI_BPM).filter(is_rival).map(salience).fold(0.0, f64::max);
        let beats = self.0.len() as f64 / FPS * tempo_bpm / 60.0;
        let is_still = top < 1e-3 * self.0.len() as f64;
        let lead = if is_still { 0.0 } else { (1.0 - rival / salience(peak)).max(0.0) };
        (tempo_bpm, (lead * (beats / CONVINCING_BEATS).min(1.0).powi(2)) as f32)
    }

    /// The grid of this tempo that best meets the rests.
    pub fn grid(&self, tempo_bpm: f64) -> Grid {
        let (step, period) = (Complex64::cis(TAU * tempo_bpm / 60.0 / FPS), 60.0 / tempo_bpm);
        let swing = self.0.iter().rev().fold(Complex64::ZERO, |sum, swing| sum * step + swing);
        Grid::through((-swing).arg() / TAU * period, period)
    }
}

/// The beat term for one beat: a Gaussian of its distance from the motion beat, which is the least
/// effort within a window of one beat.
pub fn beat_score(motion: &Motion, grid: Grid, beat: f64) -> f32 {
    let frame =
        |beat: f64| ((grid.seconds(beat) * FPS).round() as usize).min(motion.frames.len() - 1);
    let window = frame(beat - 0.5)..=frame(beat + 0.5);
    let rest = window.min_by(|&a, &b| motion.frames[a].effort.total_cmp(&motion.frames[b].effort));
    let sigmas = (rest.unwrap_or(0) as f64 / FPS - grid.seconds(beat)) / SIGMA_SECONDS;
    (-0.5 * sigmas * sigmas).exp() as f32
}
