//! From the nearest examples to one tone, by Gaussian weights.

use super::design::Method;
use super::tone::{MAX_PAIRS, Pair, Tone};

/// Carriers further apart than this are different formants, and their mean would be neither.
const COMPATIBLE_OCTAVES: f32 = 0.5;
/// Added to an index before its logarithm, since all that lie well below this sound alike.
const FAINT_INDEX: f32 = 0.3;

/// `neighbours` come with their squared distances, the nearest first. A pitched result is put on
/// `pitch_hz`.
pub fn blend<'a>(
    method: Method,
    neighbours: impl Iterator<Item = (&'a Tone, f32)>,
    sigma: f32,
    pitch_hz: Option<f32>,
) -> Option<Tone> {
    let mut neighbours = neighbours.peekable();
    let &(nearest, least) = neighbours.peek()?;
    // Measured from the nearest, the weights are the same once normalised, and cannot all vanish.
    let weighted = neighbours
        .map(|(tone, squared)| (tone, ((least - squared) / (2.0 * sigma * sigma)).exp()))
        .take_while(|it| it.1 > 1e-6);
    let mut means = [Mean::default(); MAX_PAIRS];
    let mut result = nearest.tuned_to(pitch_hz);
    match method {
        Method::Paper => {
            for (tone, weight) in weighted {
                for (mean, pair) in means.iter_mut().zip(&tone.pairs).filter(|it| it.1.level > 0.0)
                {
                    mean.add(raw(pair), weight);
                }
            }
            set(&mut result, means, from_raw);
            Some(result)
        }
        Method::Perceptual => {
            for (tone, weight) in
                weighted.filter(|it| it.0.pitch_hz().is_some() == nearest.pitch_hz().is_some())
            {
                let tone = tone.tuned_to(result.pitch_hz());
                for ((mean, pair), anchor) in means.iter_mut().zip(&tone.pairs).zip(&result.pairs) {
                    if pair.level > 0.0
                        && (pair.carrier_hz / anchor.carrier_hz).log2().abs() < COMPATIBLE_OCTAVES
                    {
                        mean.add(perceptual(pair), weight);
                    }
                }
            }
            set(&mut result, means, from_perceptual);
            Some(result.tidied())
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sums: [f32; 4],
    weight: f32,
}

impl Mean {
    fn add(&mut self, values: [f32; 4], weight: f32) {
        self.sums.iter_mut().zip(values).for_each(|(sum, it)| *sum += weight * it);
        self.weight += weight;
    }
}

fn set(tone: &mut Tone, means: [Mean; MAX_PAIRS], pair_of: fn([f32; 4]) -> Pair) {
    for (pair, mean) in tone.pairs.iter_mut().zip(means).filter(|it| it.1.weight > 0.0) {
        *pair = pair_of(mean.sums.map(|it| it / mean.weight));
    }
}

/// The paper's c, r, i and w. Its index is the deviation over the carrier.
fn raw(pair: &Pair) -> [f32; 4] {
    let ratio = pair.modulator_hz / pair.carrier_hz;
    [pair.carrier_hz, ratio, pair.index * ratio, pair.level]
}

fn from_raw([carrier_hz, ratio, index, level]: [f32; 4]) -> Pair {
    Pair { carrier_hz, modulator_hz: carrier_hz * ratio, index: index / ratio, level }
}

/// Logarithms, in which equal steps are heard as about equal.
pub fn perceptual(pair: &Pair) -> [f32; 4] {
    [pair.carrier_hz, pair.modulator_hz, pair.index + FAINT_INDEX, pair.level].map(f32::ln)
}

pub fn from_perceptual(logarithms: [f32; 4]) -> Pair {
    let [carrier_hz, modulator_hz, index, level] = logarithms.map(f32::exp);
    Pair { carrier_hz, modulator_hz, index: (index - FAINT_INDEX).max(0.0), level }
}

#[cfg(test)]
mod tests {
    use super::super::tone::Texture;
    use super::*;

    fn tone(texture: Texture, carrier_hz: f32, index: f32) -> Tone {
        let mut tone = Tone { texture, ..Tone::default() };
        tone.pairs[0] = Pair { carrier_hz, modulator_hz: 100.0, index, level: 1.0 };
        tone
    }

    #[test]
    fn the_papers_blend_is_the_gaussian_mean_of_the_raw_numbers() {
        let [near, far] = [100.0, 1000.0].map(|hz| tone(Texture::Free, hz, 1.0));
        let blended = blend(Method::Paper, [(&near, 0.01), (&far, 0.04)].into_iter(), 0.1, None);
        let weights = [(-0.5f32).exp(), (-2f32).exp()];
        let mean_hz = (100.0 * weights[0] + 1000.0 * weights[1]) / (weights[0] + weights[1]);
        assert!((blended.unwrap().pairs[0].carrier_hz - mean_hz).abs() < 0.01);
    }

    #[test]
    fn only_like_is_blended_with_like_and_the_result_is_harmonic() {
        let pitched = |carrier_hz, index| tone(Texture::Pitched { hz: 100.0 }, carrier_hz, index);
        let tones = [
            pitched(1000.0, 0.7),
            pitched(1200.0, 3.7),
            pitched(3000.0, 50.0),
            tone(Texture::Noisy, 1100.0, 50.0),
        ];
        let blended = blend(Method::Perceptual, tones.iter().map(|it| (it, 1.0)), 0.1, Some(110.0));
        let Pair { carrier_hz, modulator_hz, index, .. } = blended.unwrap().pairs[0];
        assert!((carrier_hz - 1210.0).abs() < 0.01 && (modulator_hz - 110.0).abs() < 0.01);
        assert!((index - 1.7).abs() < 1e-4);
    }
}
