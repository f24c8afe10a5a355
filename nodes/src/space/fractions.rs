//! Moves a response by part of a sample.

use bunraku_formats::audio::resample::windowed_sinc;

/// Delays of part of a sample, flat within 0.25 dB up to 16 kHz at 44.1 kHz.
pub struct Fractions([[f32; Self::TAPS]; Self::STEPS + 1]);

impl Fractions {
    pub const TAPS: usize = 8;
    /// The taps that come before the moment itself.
    pub const LEAD: usize = Self::TAPS / 2 - 1;
    const STEPS: usize = 64;

    pub fn new() -> Self {
        Self(std::array::from_fn(|step| {
            let centre = Self::LEAD as f64 + step as f64 / Self::STEPS as f64;
            let taps: [_; Self::TAPS] =
                std::array::from_fn(|tap| windowed_sinc(tap as f64 - centre, 4.0, 3.45));
            // With the same gain at 0 Hz, a moving delay does not make the bass flutter.
            let sum: f64 = taps.iter().sum();
            taps.map(|tap| (tap / sum) as f32)
        }))
    }

    /// The whole samples of `delay`, which must not be negative, and the taps for the rest.
    #[inline(always)]
    pub fn split(&self, delay: f32, gain: f32) -> (usize, [f32; Self::TAPS]) {
        let steps = delay * Self::STEPS as f32;
        let (step, between) = (steps as usize, steps - steps as usize as f32);
        let (before, after) = (&self.0[step % Self::STEPS], &self.0[step % Self::STEPS + 1]);
        let tap = |tap: usize| gain * (before[tap] + between * (after[tap] - before[tap]));
        (step / Self::STEPS, std::array::from_fn(tap))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use rustfft::num_complex::Complex64;

    use super::*;

    fn gain(taps: &[f32], turns_per_sample: f64, delay: f64) -> Complex64 {
        let angle = |at: usize| -2.0 * PI * turns_per_sample * (at as f64 - delay);
        taps.iter().enumerate().map(|(at, &tap)| Complex64::from_polar(tap.into(), angle(at))).sum()
    }

    #[test]
    fn a_fraction_delays_and_does_nothing_else() {
        let fractions = Fractions::new();
        assert_eq!(fractions.split(5.0, 2.0), (5, [0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0]));
        for (delay, khz) in
            (0..100).flat_map(|it| (0..=16).map(move |khz| (0.037 * it as f32, khz)))
        {
            let (whole, taps) = fractions.split(delay, 1.0);
            let centre = f64::from(delay) - whole as f64 + Fractions::LEAD as f64;
            let error = (gain(&taps, f64::from(khz) / 44.1, centre) - 1.0).norm();
            assert!(error < 0.029, "{error} at {khz} kHz for {delay}");
        }
    }
}
