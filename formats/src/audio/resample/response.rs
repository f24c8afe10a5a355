use super::sinc::windowed_sinc;

/// Brings responses of one length to another rate, with the same gain at every frequency up to 0.42
/// of the lower rate. They come out later by a lead, which leaves room for the ringing before them.
pub struct ResponseResampler {
    /// For each new tap: the first old one that counts, and the weights from there on.
    rows: Vec<(usize, Vec<f32>)>,
}

impl ResponseResampler {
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
                |old| band / ratio * windowed_sinc((old as f64 - centre) * band, Self::REACH, 6.0);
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
    use std::f64::consts::PI;

    use rustfft::num_complex::Complex64;

    use super::*;

    fn gain(taps: &[f32], turns_per_sample: f64, delay: f64) -> Complex64 {
        let angle = |at: usize| -2.0 * PI * turns_per_sample * (at as f64 - delay);
        taps.iter().enumerate().map(|(at, &tap)| Complex64::from_polar(tap.into(), angle(at))).sum()
    }

    #[test]
    fn a_response_keeps_its_gain_and_phase_at_another_rate() {
        let response = [1.0, -0.5, 0.0, 0.25, 0.3];
        for ratio in [1.0, 48.0 / 44.1, 44.1 / 48.0, 4.0, 0.25] {
            let resampler = ResponseResampler::new(response.len(), ratio);
            let converted = resampler.convert(&response);
            for share in (0..=42).map(|it| 0.01 * f64::from(it) * ratio.min(1.0)) {
                let after =
                    gain(&converted, share / ratio, ResponseResampler::measure(5, ratio).0 as f64);
                assert!((after - gain(&response, share, 0.0)).norm() < 0.01, "{ratio} {share}");
            }
        }
    }
}
