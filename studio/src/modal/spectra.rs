//! Short-time spectra: a recording's noise, and how far a resynthesis is from it.

use std::f32::consts::PI;

use bunraku_formats::audio::fft;
use bunraku_nodes::modal::bark;
use rustfft::num_complex::Complex32;

use super::RATE_HZ;

const WINDOW: usize = 2048;
const HZ_PER_BIN: f64 = RATE_HZ / WINDOW as f64;
/// Cells this far under the recording's strongest count as silent.
const RANGE_DB: f32 = 60.0;
const BANDS: usize = 64;
const BAND_HZ: (f32, f32) = (40.0, 16_000.0);

/// The power in each bin of a Hann window, scaled so that white noise gives its variance.
pub fn powers(samples: &[f32], window: usize) -> Vec<f32> {
    let hann = |at: usize| (PI * at as f32 / window as f32).sin().powi(2);
    let mut bins = Vec::from_iter(
        (0..window).map(|at| Complex32::from(samples.get(at).unwrap_or(&0.0) * hann(at))),
    );
    fft::forward(window).process(&mut bins);
    bins[..window / 2].iter().map(|it| it.norm_sqr() / (0.375 * window as f32)).collect()
}

/// The steady noise under a sound, by frequency.
pub struct Noise(Vec<f64>);

impl Noise {
    /// From the last third, by the median of each bin's neighbours, which passes over modes that
    /// still ring.
    pub fn of(samples: &[f32]) -> Self {
        const NEIGHBOURS: usize = 12;
        let late = &samples[(2 * samples.len() / 3).min(samples.len().saturating_sub(WINDOW))..];
        let last = late.len().saturating_sub(WINDOW);
        let frames =
            Vec::from_iter((0..=last).step_by(WINDOW / 2).map(|at| powers(&late[at..], WINDOW)));
        let mean = |bin: usize| {
            frames.iter().map(|it| f64::from(it[bin])).sum::<f64>() / frames.len() as f64
        };
        let means = Vec::from_iter((0..WINDOW / 2).map(mean));
        let median = |bin: usize| {
            let mut near =
                means[bin.saturating_sub(NEIGHBOURS)..means.len().min(bin + NEIGHBOURS)].to_vec();
            let middle = near.len() / 2;
            *near.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        Self((0..means.len()).map(median).collect())
    }

    pub fn variance_at(&self, hz: f64) -> f64 {
        self.0[(hz / HZ_PER_BIN) as usize]
    }
}

/// In dB, for bands of equal width in Bark. The first window is centred on the first sample.
fn spectrogram(samples: &[f32]) -> Vec<f32> {
    let padded = [&[0.0; WINDOW / 2], samples].concat();
    let [low, high] = [BAND_HZ.0, BAND_HZ.1].map(bark);
    let band_of = |bin: usize| {
        ((bark((bin as f64 * HZ_PER_BIN) as f32) - low) / (high - low) * BANDS as f32).floor()
    };
    let frames = (0..=padded.len().saturating_sub(WINDOW)).step_by(WINDOW / 4).flat_map(|at| {
        let mut bands = [0.0; BANDS];
        for (bin, power) in powers(&padded[at..], WINDOW).into_iter().enumerate() {
            bands.get_mut(band_of(bin) as isize as usize).into_iter().for_each(|it| *it += power);
        }
        bands.map(|it: f32| 10.0 * it.max(1e-30).log10())
    });
    frames.collect()
}

/// The RMS difference over the cells in which either sound is within range.
pub fn error_db(recorded: &[f32], made: &[f32]) -> f32 {
    let [recorded, made] = [recorded, made].map(spectrogram);
    let floor = recorded.iter().copied().fold(f32::MIN, f32::max) - RANGE_DB;
    let heard = recorded.iter().zip(&made).filter(|(a, b)| a.max(**b) > floor);
    let squares = Vec::from_iter(heard.map(|(a, b)| (a.max(floor) - b.max(floor)).powi(2)));
    (squares.iter().sum::<f32>() / squares.len().max(1) as f32).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sound_at_half_the_level_is_six_decibels_out() {
        let random = |at: usize| {
            (xxhash_rust::xxh3::xxh3_64(&at.to_le_bytes()) >> 40) as f32 / 16_777_216.0 - 0.5
        };
        let noise = Vec::from_iter((0..48_000).map(random));
        assert!(
            (error_db(&noise, &Vec::from_iter(noise.iter().map(|it| it / 2.0))) - 6.02).abs()
                < 0.02
        );
        assert!((Noise::of(&noise).variance_at(5000.0) * 12.0 - 1.0).abs() < 0.15);
    }
}
