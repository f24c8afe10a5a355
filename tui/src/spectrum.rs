//! The output's latest samples and their spectrum.

use std::f32::consts::TAU;
use std::sync::Arc;

use bunraku_engine::session::Meters;
use bunraku_formats::audio::fft;
use rustfft::Fft;
use rustfft::num_complex::Complex32;

use crate::levels::decibels;

const FRAMES: usize = 4096;
pub const LOW_HZ: f32 = 30.0;
pub const HIGH_HZ: f32 = 16_000.0;
/// What is left of a peak after one frame of the UI.
const FALL: f32 = 0.8;

pub struct Spectrum {
    samples: Vec<f32>,
    amplitudes: Vec<f32>,
    fft: Arc<dyn Fft<f32>>,
    bin_hz: f32,
}

impl Spectrum {
    pub fn new(rate_hz: u32) -> Self {
        Self {
            samples: vec![0.0; FRAMES],
            amplitudes: vec![0.0; FRAMES / 2],
            fft: fft::forward(FRAMES),
            bin_hz: rate_hz as f32 / FRAMES as f32,
        }
    }

    pub fn update(&mut self, meters: &Meters) {
        meters.scope(&mut self.samples);
        self.analyse();
    }

    fn analyse(&mut self) {
        let hann = |(index, sample): (usize, &f32)| {
            Complex32::from(sample * (1.0 - (TAU * index as f32 / FRAMES as f32).cos()))
        };
        let mut bins: Vec<_> = self.samples.iter().enumerate().map(hann).collect();
        self.fft.process(&mut bins);
        for (amplitude, bin) in self.amplitudes.iter_mut().zip(bins) {
            *amplitude = (2.0 * bin.norm() / FRAMES as f32).max(*amplitude * FALL);
        }
    }

    /// The strongest sine, in dBFS, in each of `count` bands of equal musical width.
    pub fn bands(&self, count: usize) -> impl Iterator<Item = f32> {
        let edge = move |band: usize| {
            let hz = LOW_HZ * (HIGH_HZ / LOW_HZ).powf(band as f32 / count as f32);
            (hz / self.bin_hz).round() as usize
        };
        (0..count).map(move |band| {
            let bins =
                self.amplitudes.iter().take(edge(band + 1).max(edge(band) + 1)).skip(edge(band));
            decibels(bins.copied().fold(0.0, f32::max))
        })
    }

    /// The last 20 ms or so that start at a rising zero crossing, so that a tone stands still.
    pub fn wave(&self) -> &[f32] {
        let length = FRAMES / 4;
        let rises = |pair: &[f32]| pair[0] <= 0.0 && pair[1] > 0.0;
        let start = self.samples[..FRAMES - length].windows(2).rposition(rises);
        &self.samples[start.unwrap_or(FRAMES - length)..][..length]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_shows_at_its_frequency_and_level() {
        let mut spectrum = Spectrum::new(48_000);
        spectrum.samples =
            (0..FRAMES).map(|n| 0.5 * (TAU * 750.0 * n as f32 / 48_000.0).sin()).collect();
        spectrum.analyse();
        let bands: Vec<_> = spectrum.bands(40).collect();
        let expected = (40.0 * (750.0 / LOW_HZ).ln() / (HIGH_HZ / LOW_HZ).ln()) as usize;
        assert!((bands[expected] + 6.02).abs() < 0.1, "{bands:?}");
        assert!(bands.iter().enumerate().all(|(band, &db)| band == expected || db < -60.0));
        assert!(spectrum.wave()[0].abs() < 0.06 && spectrum.wave()[16] > 0.49);
    }
}
