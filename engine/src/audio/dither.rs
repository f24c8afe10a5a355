//! Rounds to 16 bits with triangular dither, so that quiet sounds get steady noise and no distortion.

const STEPS: f32 = 32_768.0;

#[derive(Clone, Copy)]
pub(super) struct Dither {
    state: u32,
}

impl Dither {
    pub fn new() -> Self {
        Self { state: 1 }
    }

    /// A channel that needs no rounding is left alone, so silence and 16-bit files stay exact.
    pub fn round(&mut self, interleaved: &mut [f32], channels: usize) {
        for channel in 0..channels.min(interleaved.len()) {
            let samples = &mut interleaved[channel..];
            if samples.iter().step_by(channels).any(|it| (it * STEPS).fract() != 0.0) {
                for sample in samples.iter_mut().step_by(channels) {
                    let noisy = *sample * STEPS + self.uniform() - self.uniform();
                    *sample = noisy.round().clamp(-STEPS, STEPS - 1.0) / STEPS;
                }
            }
        }
    }

    /// From 0 to 1.
    fn uniform(&mut self) -> f32 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 17;
        self.state ^= self.state << 5;
        self.state as f32 / u32::MAX as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Triangular dither leaves an error with no mean and a power of a quarter of a step squared,
    /// whatever the signal is.
    #[test]
    fn the_error_does_not_depend_on_the_signal() {
        for steps in [0.1, 0.25, 0.5, -0.7, 100.9] {
            let mut frames = vec![[steps / STEPS, 0.0, 0.5]; 200_000];
            Dither::new().round(frames.as_flattened_mut(), 3);
            let errors = || frames.iter().map(|it| f64::from(it[0] * STEPS - steps));
            let [mean, power] = [1, 2].map(|n| errors().map(|it| it.powi(n)).sum::<f64>() / 2e5);
            assert!(mean.abs() < 0.005 && (power - 0.25).abs() < 0.005, "{steps}: {mean} {power}");
            assert!(
                frames.iter().all(|it| (it[0] * STEPS).fract() == 0.0 && it[1..] == [0.0, 0.5])
            );
        }
    }
}
