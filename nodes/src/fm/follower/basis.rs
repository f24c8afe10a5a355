//! From a window of sound to the features by which it is compared. The transform is as long as the
//! window, so its bins lie at the same frequencies at any sample rate.

use std::f32::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use bunraku_formats::audio::fft;
use rustfft::Fft;
use rustfft::num_complex::Complex32;

use super::design::{Design, Method};

const TOP_HZ: f32 = 12_000.0;
const BANDS: usize = 40;
/// The pitch and the lack of one, which come after the bands.
pub const PITCH_FEATURES: usize = 2;
/// A band's share of the power is raised to this, much as loudness grows.
const LOUDNESS_EXPONENT: f32 = 0.2;
/// The distance between pitches an octave apart, and from a pitch to none.
const OCTAVE_DISTANCE: f32 = 2.0;
const VOICING_DISTANCE: f32 = 8.0;
/// The corners of the paper's weighting, which plays down the very low and the very high.
const WEIGHTING_HZ: (f32, f32) = (60.0, 6000.0);

pub fn hann(frames: usize) -> Vec<f32> {
    (0..frames).map(|at| (PI * (at as f32 + 0.5) / frames as f32).sin().powi(2)).collect()
}

/// The RMS under a window, less any offset.
pub fn level(sound: &[f32], window: &[f32]) -> f32 {
    let (mut weight, mut sum, mut squares) = (0.0, 0.0, 0.0);
    for (&sample, &share) in sound.iter().zip(window) {
        let (sample, share) = (f64::from(sample), f64::from(share));
        weight += share;
        sum += share * sample;
        squares += share * sample * sample;
    }
    (squares / weight - (sum / weight).powi(2)).max(0.0).sqrt() as f32
}

fn mel(hz: f32) -> f32 {
    (hz / 700.0).ln_1p()
}

/// Among the bands, of which the first lies on the first bin.
fn place(hz: f32, window_seconds: f32) -> f32 {
    let lowest = mel(window_seconds.recip());
    (BANDS - 1) as f32 * (mel(hz.max(0.0)) - lowest) / (mel(TOP_HZ) - lowest)
}

/// The perceptual features that hold a range of frequencies. There is at least one.
pub fn bands_between(low_hz: f32, high_hz: f32, window_seconds: f32) -> Range<usize> {
    let [low, high] = [low_hz, high_hz].map(|hz| place(hz, window_seconds));
    (low as usize).min(BANDS - 1)..(high.ceil() as usize).min(BANDS - 1) + 1
}

/// The gain that brings some bands of the perceptual features nearest to a target's.
pub fn gain_to_match(own: &[f32], target: &[f32]) -> f32 {
    let dot = |other: &[f32]| own.iter().zip(other).map(|(a, b)| a * b).sum::<f32>() + 1e-12;
    (dot(target) / dot(own)).powf(0.5 / LOUDNESS_EXPONENT)
}

/// The frequencies of a spectrum's highest peaks, the highest first.
pub type Peaks = [Option<f32>; 4];

enum Weighting {
    /// Each bin's weight.
    Spectrum(Vec<f32>),
    /// Each bin's place among the bands. The two on either side share it.
    Bands(Vec<f32>),
}

pub struct Basis {
    bin_hz: f32,
    window: Vec<f32>,
    fft: Arc<dyn Fft<f32>>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    weighting: Weighting,
    features: Vec<f32>,
}

impl Basis {
    pub fn dimensions(design: &Design) -> usize {
        match design.method {
            Method::Perceptual => BANDS + PITCH_FEATURES,
            Method::Paper => (TOP_HZ * design.window_seconds) as usize,
        }
    }

    pub fn new(design: &Design, rate_hz: f32) -> Self {
        let frames = design.window_frames(rate_hz);
        let fft = fft::forward(frames);
        let heard = ((TOP_HZ * design.window_seconds) as usize).min(frames / 2);
        let hz = (1..=heard).map(|bin| bin as f32 / design.window_seconds);
        let weight =
            |hz: f32| 1.0 / ((WEIGHTING_HZ.0 / hz).hypot(1.0) * (hz / WEIGHTING_HZ.1).hypot(1.0));
        Self {
            bin_hz: rate_hz / frames as f32,
            window: hann(frames),
            bins: vec![Complex32::ZERO; frames],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
            weighting: match design.method {
                Method::Perceptual => {
                    Weighting::Bands(hz.map(|hz| place(hz, design.window_seconds)).collect())
                }
                Method::Paper => Weighting::Spectrum(hz.map(weight).collect()),
            },
            features: vec![0.0; Self::dimensions(design)],
        }
    }

    pub fn window(&self) -> &[f32] {
        &self.window
    }

    /// Of the sound last analysed. They do not depend on its level.
    pub fn features(&self) -> &[f32] {
        &self.features
    }

    /// Of the sound last analysed.
    pub fn peaks(&self) -> Peaks {
        let heard = ((TOP_HZ / self.bin_hz) as usize).min(self.bins.len() / 2);
        let mut highest = Peaks::default().map(|hz| (0.0, hz));
        for (bin, three) in (1..).zip(self.bins[..heard].windows(3)) {
            let [below, top, above] = [0, 1, 2].map(|at| three[at].norm_sqr());
            if top > below
                && top >= above
                && let Some(rank) = highest.iter().position(|it| top > it.0)
            {
                // Exact for a steady sine under a Hann window.
                let [below, middle, above] = [below, top, above].map(f32::sqrt);
                let shift = 2.0 * (above - below) / (below + 2.0 * middle + above);
                highest[rank..].rotate_right(1);
                highest[rank] = (top, Some((bin as f32 + shift) * self.bin_hz));
            }
        }
        highest.map(|it| it.1)
    }

    pub fn analyse(&mut self, sound: &[f32], pitch_hz: Option<f32>) -> &[f32] {
        let weighted = sound.iter().zip(&self.window).map(|(sample, share)| sample * share);
        let offset = 2.0 * weighted.sum::<f32>() / sound.len() as f32;
        for ((bin, sample), share) in self.bins.iter_mut().zip(sound).zip(&self.window) {
            *bin = ((sample - offset) * share).into();
        }
        self.fft.process_with_scratch(&mut self.bins, &mut self.scratch);
        self.features.fill(0.0);
        match &self.weighting {
            Weighting::Spectrum(weights) => {
                for ((it, bin), weight) in
                    self.features.iter_mut().zip(&self.bins[1..]).zip(weights)
                {
                    *it = weight * bin.norm_sqr().sqrt();
                }
                normalise(&mut self.features);
            }
            Weighting::Bands(places) => {
                let (bands, pitch) = self.features.split_at_mut(BANDS);
                for (bin, place) in self.bins[1..].iter().zip(places) {
                    let below = (*place as usize).min(BANDS - 2);
                    let upper_share = (place - below as f32).clamp(0.0, 1.0);
                    bands[below] += (1.0 - upper_share) * bin.norm_sqr();
                    bands[below + 1] += upper_share * bin.norm_sqr();
                }
                normalise(bands);
                bands.iter_mut().for_each(|it| *it = it.powf(LOUDNESS_EXPONENT));
                pitch.copy_from_slice(&pitch_hz.map_or([0.0, VOICING_DISTANCE], |hz| {
                    [OCTAVE_DISTANCE * (hz / 220.0).log2(), 0.0]
                }));
            }
        }
        &self.features
    }
}

/// To a sum of 1, unless all are zero.
fn normalise(values: &mut [f32]) {
    let sum = values.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    values.iter_mut().for_each(|it| *it /= sum);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chord(basis: &Basis, rate_hz: f32, gain: f32) -> Vec<f32> {
        let sine = |hz: f32, at: usize| (2.0 * PI * hz * at as f32 / rate_hz).sin();
        (0..basis.window.len())
            .map(|at| gain * (0.5 * sine(617.0, at) + sine(2345.0, at)))
            .collect()
    }

    #[test]
    fn features_depend_on_neither_the_level_nor_the_rate() {
        for design in [Method::Perceptual, Method::Paper].map(Design::small) {
            let [a, b] = [(32_000.0, 1.0), (44_100.0, 1e-3)].map(|(rate_hz, gain)| {
                let mut basis = Basis::new(&design, rate_hz);
                let sound = chord(&basis, rate_hz, gain);
                basis.analyse(&sound, None).to_vec()
            });
            assert!(
                a.iter().any(|it| *it > 0.1) && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 0.01)
            );
        }
    }

    #[test]
    fn peaks_are_found_between_the_bins() {
        let mut basis = Basis::new(&Design::small(Method::Perceptual), 48_000.0);
        basis.analyse(&chord(&basis, 48_000.0, 1.0), None);
        let [first, second, ..] = basis.peaks();
        assert!((first.unwrap() - 2345.0).abs() < 0.1 && (second.unwrap() - 617.0).abs() < 0.1);
    }
}
