//! A response as a minimum-phase filter and the time at which it arrives.

use std::f32::consts::PI;
use std::sync::Arc;

use bunraku_formats::audio::fft;
use rustfft::Fft;
use rustfft::num_complex::Complex32;

/// Ears compare timing below about this frequency. Above it the far ear's response is a poor guide,
/// and neighbouring directions would disagree by several samples.
const TIMING_HZ: f32 = 3000.0;
/// 80 dB under the peak. Deeper notches would ring for longer than the transform.
const FLOOR: f32 = 1e-4;

/// Makes the most compact filter that has a given spectrum, by folding its cepstrum.
pub struct MinimumPhase {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
}

/// When a response arrives, in samples, if it is upright and if it is upside down.
pub(super) struct Onset {
    pub samples: [f32; 2],
    /// Above zero if upright fits better.
    pub uprightness: f32,
}

impl MinimumPhase {
    /// `size` is that of the transform, and must be even.
    pub fn new(size: usize) -> Self {
        let (forward, inverse) = (fft::forward(size), fft::inverse(size));
        let room = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        Self { forward, inverse, scratch: vec![Complex32::ZERO; room] }
    }

    /// A response's level in dB at each bin from 0 Hz to half the rate.
    pub fn levels_db(&mut self, response: &[f32]) -> Vec<f32> {
        let spectrum = self.spectrum(response);
        let half = &spectrum[..=spectrum.len() / 2];
        half.iter().map(|bin| 10.0 * bin.norm_sqr().max(1e-20).log10()).collect()
    }

    /// The first `taps` of the filter that has these levels.
    pub fn filter(&mut self, levels_db: &[f32], taps: usize) -> Vec<f32> {
        let nepers = levels_db.iter().map(|db| db * (std::f32::consts::LN_10 / 20.0));
        let spectrum = self.with_least_phase(nepers);
        self.shortened(spectrum, taps)
    }

    /// What is longer than the transform wraps round, which leaves the bins exact.
    pub(super) fn spectrum(&mut self, response: &[f32]) -> Vec<Complex32> {
        let mut bins = vec![Complex32::ZERO; self.forward.len()];
        for part in response.chunks(bins.len()) {
            bins.iter_mut().zip(part).for_each(|(bin, sample)| bin.re += sample);
        }
        self.forward.process_with_scratch(&mut bins, &mut self.scratch);
        bins
    }

    /// The minimum-phase spectrum with the same magnitudes.
    pub(super) fn twin(&mut self, spectrum: &[Complex32]) -> Vec<Complex32> {
        let half = &spectrum[..=spectrum.len() / 2];
        let floor = half.iter().map(Complex32::norm_sqr).fold(1e-24, f32::max) * FLOOR * FLOOR;
        self.with_least_phase(half.iter().map(|bin| 0.5 * bin.norm_sqr().max(floor).ln()))
    }

    fn with_least_phase(&mut self, nepers: impl Iterator<Item = f32>) -> Vec<Complex32> {
        let (size, half) = (self.forward.len(), self.forward.len() / 2);
        let mut bins = vec![Complex32::ZERO; size];
        for (bin, level) in (0..=half).zip(nepers) {
            bins[bin].re = level / size as f32;
            bins[(size - bin) % size] = bins[bin];
        }
        self.inverse.process_with_scratch(&mut bins, &mut self.scratch);
        bins[1..half].iter_mut().for_each(|it| *it *= 2.0);
        bins[half + 1..].fill(Complex32::ZERO);
        self.forward.process_with_scratch(&mut bins, &mut self.scratch);
        for bin in 0..=half {
            bins[bin] = Complex32::from_polar(bins[bin].re.exp(), bins[bin].im);
            bins[(size - bin) % size] = bins[bin].conj();
        }
        bins
    }

    /// The first `taps` of a spectrum's response, of which the last eighth fade out.
    pub(super) fn shortened(&mut self, mut spectrum: Vec<Complex32>, taps: usize) -> Vec<f32> {
        self.inverse.process_with_scratch(&mut spectrum, &mut self.scratch);
        let scale = (spectrum.len() as f32).recip();
        let mut filter: Vec<_> = spectrum.iter().take(taps).map(|it| it.re * scale).collect();
        for (from_end, tap) in filter.iter_mut().rev().take(taps / 8).enumerate() {
            *tap *= 0.5 - 0.5 * (PI * (from_end + 1) as f32 / (taps / 8 + 1) as f32).cos();
        }
        filter
    }

    /// The lag, within `taps`, at which the low frequencies of a response best match its `twin`'s.
    pub(super) fn onset(
        &mut self,
        spectrum: &[Complex32],
        twin: &[Complex32],
        taps: usize,
        rate_hz: f32,
    ) -> Onset {
        let size = spectrum.len();
        let step = rate_hz / size as f32 / TIMING_HZ;
        let weight = |bin: usize| 1.0 / (1.0 + (bin.min(size - bin) as f32 * step).powi(4));
        let mut lags: Vec<_> =
            (0..size).map(|bin| spectrum[bin] * twin[bin].conj() * weight(bin)).collect();
        self.inverse.process_with_scratch(&mut lags, &mut self.scratch);
        let [upright, inverted] = [1.0, -1.0].map(|sign: f32| {
            let fit = |lag: usize| sign * lags[lag].re;
            let best = (0..taps).fold(0, |best, lag| if fit(lag) > fit(best) { lag } else { best });
            let [before, top, after] = [size - 1, 0, 1].map(|it| fit((best + it) % size));
            let beyond = 0.5 * (after - before) / (2.0 * top - before - after).max(1e-30);
            ((best as f32 + beyond.clamp(-0.5, 0.5)).max(0.0), top)
        });
        Onset { samples: [upright.0, inverted.0], uprightness: upright.1 - inverted.1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zero_outside_the_circle_is_reflected_into_it() {
        let mut phase = MinimumPhase::new(256);
        let levels_db = phase.levels_db(&[0.0, 0.0, 0.5, 1.0]);
        let filter = phase.filter(&levels_db, 4);
        assert!(filter.iter().zip([1.0, 0.5, 0.0, 0.0]).all(|(a, b)| (a - b).abs() < 1e-5));
    }

    #[test]
    fn an_onset_is_found_between_samples_and_upside_down() {
        let mut phase = MinimumPhase::new(512);
        for (sign, way) in [(1.0, 0), (-1.0, 1)] {
            let pulse = |at: usize| (PI * (at as f32 - 40.3)).sin() / (PI * (at as f32 - 40.3));
            let spectrum = phase.spectrum(&Vec::from_iter((0..128).map(|at| sign * pulse(at))));
            let twin = phase.twin(&spectrum);
            let onset = phase.onset(&spectrum, &twin, 128, 48e3);
            assert!((onset.samples[way] - 40.3).abs() < 0.05 && onset.uprightness * sign > 0.0);
        }
    }
}
