//! Analysis by synthesis, a few steps deep. No table of a useful size has the right level for every
//! pair at once, and the mean of good examples need not be good, so each is tried before it is played.

use super::basis::{Peaks, bands_between, gain_to_match};
use super::design::{Design, TABLE_TOP_HZ};
use super::table::Audition;
use super::tone::{Texture, Tone};

/// How far a noisy tone's carrier may move to reach a peak of the input.
const REACH_OCTAVES: f32 = 0.5;
const BALANCING_ROUNDS: usize = 2;
/// The most that one round changes a level by.
const MAX_GAIN: f32 = 4.0;

pub struct Refiner {
    window_seconds: f32,
    audition: Audition,
    /// The best so far, with its squared distance, and its features.
    best: Option<(Tone, f32)>,
    features: Vec<f32>,
}

impl Refiner {
    pub fn new(design: &Design) -> Self {
        let mut audition = Audition::new(design);
        let features = audition.features(&Tone::default()).to_vec();
        Self { window_seconds: design.window_seconds, audition, best: None, features }
    }

    /// The candidate that sounds nearest to `target`, brought nearer still if it can be.
    pub fn refine(
        &mut self,
        candidates: impl Iterator<Item = Tone>,
        target: &[f32],
        peaks: &Peaks,
    ) -> Option<Tone> {
        self.best = None;
        candidates.for_each(|tone| self.consider(tone, target));
        if self.best?.0.texture == Texture::Noisy {
            self.consider(on_peaks(self.best?.0, peaks), target);
        }
        for _ in 0..BALANCING_ROUNDS {
            self.consider(self.balanced(self.best?.0, target), target);
        }
        self.best.map(|it| it.0)
    }

    fn consider(&mut self, tone: Tone, target: &[f32]) {
        let tone = tone.below(TABLE_TOP_HZ).tidied();
        let features = self.audition.features(&tone);
        let squared = features.iter().zip(target).map(|(own, it)| (own - it).powi(2)).sum();
        if self.best.is_none_or(|best| squared < best.1) {
            self.best = Some((tone, squared));
            self.features.copy_from_slice(features);
        }
    }

    /// Gives each pair the level that the target has where its sidebands lie.
    fn balanced(&self, mut tone: Tone, target: &[f32]) -> Tone {
        for pair in tone.sounding() {
            let reach_hz = pair.index * pair.modulator_hz;
            let bands = bands_between(
                pair.carrier_hz - reach_hz,
                pair.carrier_hz + reach_hz,
                self.window_seconds,
            );
            let gain = gain_to_match(&self.features[bands.clone()], &target[bands]);
            pair.level = (pair.level * gain.clamp(MAX_GAIN.recip(), MAX_GAIN)).max(1e-5);
        }
        tone
    }
}

/// Gives each peak, the strongest first, the nearest carrier that is still free. This keeps the
/// notes of a bell or a chord, which have no one pitch.
fn on_peaks(mut tone: Tone, peaks: &Peaks) -> Tone {
    let mut free = tone.pairs.map(|it| Some(it.carrier_hz).filter(|_| it.level > 0.0));
    for &peak_hz in peaks.iter().flatten() {
        let octaves = free
            .iter()
            .enumerate()
            .filter_map(|(rank, hz)| Some((rank, ((*hz)? / peak_hz).log2().abs())));
        if let Some((rank, _)) =
            octaves.filter(|it| it.1 < REACH_OCTAVES).min_by(|a, b| a.1.total_cmp(&b.1))
        {
            (tone.pairs[rank].carrier_hz, free[rank]) = (peak_hz, None);
        }
    }
    tone
}

#[cfg(test)]
mod tests {
    use super::super::design::Method;
    use super::super::tone::Pair;
    use super::*;

    #[test]
    fn two_partials_are_given_the_targets_frequencies_and_balance() {
        let partials = |both: [(f32, f32); 2]| {
            let mut tone = Tone { texture: Texture::Noisy, ..Tone::default() };
            for (pair, (carrier_hz, level)) in tone.pairs.iter_mut().zip(both) {
                *pair = Pair { carrier_hz, modulator_hz: 80.0, index: 0.0, level };
            }
            tone
        };
        let design = Design::small(Method::Perceptual);
        let target =
            Audition::new(&design).features(&partials([(500.0, 1.0), (3000.0, 0.2)])).to_vec();
        let candidates =
            [[(8000.0, 1.0), (9000.0, 1.0)], [(560.0, 1.0), (2700.0, 1.0)]].map(partials);
        let peaks = [Some(500.0), Some(3000.0), None, None];
        let [low, high, ..] =
            Refiner::new(&design).refine(candidates.into_iter(), &target, &peaks).unwrap().pairs;
        assert_eq!((low.carrier_hz, high.carrier_hz), (500.0, 3000.0));
        assert!((high.level / low.level - 0.2).abs() < 0.01);
    }
}
