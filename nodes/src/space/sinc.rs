//! Windowed sincs, to move a response by part of a sample and to change its rate.

use std::f64::consts::PI;

/// A sinc under a Kaiser window that ends at `reach` on either side.
fn windowed(at: f64, reach: f64, beta: f64) -> f64 {
    let bessel =
        |x: f64| (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * (x / f64::from(2 * k)).powi(2));
    if at.abs() >= reach || (at != 0.0 && at.fract() == 0.0) {
        return 0.0;
    }
    let sinc = if at == 0.0 { 1.0 } else { (PI * at).sin() / (PI * at) };
    sinc * bessel(beta * (1.0 - (at / reach).powi(2)).sqrt()) / bessel(beta)
}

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
                std::array::from_fn(|tap| windowed(tap as f64 - centre, 4.0, 3.45));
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

/// Brings responses of one length to another rate, with the same gain at every frequency up to 0.42
/// of the lower rate. They come out later by a lead, which leaves room for the ringing before them.
pub struct Resampler {
    /// For each new tap: the first old one that counts, and the weights from there on.
    rows: Vec<(usize, Vec<f32>)>,
}

impl Resampler {
    /// In samples at the lower rate.
    const REACH: f64 = 12.0;

    /// The lead and the length of the result. `ratio` is the new rate over the old.
    pub fn measure(taps: usize, ratio: f64) -> (usize, usize) {
        let lead = if ratio == 1.0 { 0 } else { (Self::REACH * ratio.max(1.0)) as usize };
        (lead, 2 * lead + (taps as f64 * ratio).ceil() as usize)
    }

    pub fn new(taps: usize, ratio: f64) -> Self {
        let ((lead, length), band) = (Self::measure(taps, ratio), ratio.min(1.0));
        let reach = if ratio == 1.0 { 0.5 } else { Self::REACH / band };
        let row = |new: usize| {
            let centre = (new as f64 - lead as f64) / ratio;
            let end = (((centre + reach).floor() + 1.0) as usize).min(taps);
            let first = ((centre - reach).ceil() as usize).min(end);
            let weight =
                |old| band / ratio * windowed((old as f64 - centre) * band, Self::REACH, 6.0);
            (first, (first..end).map(|old| weight(old) as f32).collect())
        };
        Self { rows: (0..length).map(row).collect() }
    }

    pub fn convert(&self, response: &[f32]) -> Vec<f32> {
        let tap = |(first, weights): &(usize, Vec<f32>)| -> f32 {
            weights.iter().zip(&response[*first..]).map(|(weight, old)| weight * old).sum()
        };
        self.rows.iter().map(tap).collect()
    }
}

#[cfg(test)]
mod tests {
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

    #[test]
    fn a_response_keeps_its_gain_and_phase_at_another_rate() {
        let response = [1.0, -0.5, 0.0, 0.25, 0.3];
        for ratio in [1.0, 48.0 / 44.1, 44.1 / 48.0, 4.0, 0.25] {
            let resampler = Resampler::new(response.len(), ratio);
            let converted = resampler.convert(&response);
            for share in (0..=42).map(|it| 0.01 * f64::from(it) * ratio.min(1.0)) {
                let after = gain(&converted, share / ratio, Resampler::measure(5, ratio).0 as f64);
                assert!((after - gain(&response, share, 0.0)).norm() < 0.01, "{ratio} {share}");
            }
        }
    }
}
