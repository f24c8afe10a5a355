//! A simulated listener, who compares each version with their own ears on the route that is played.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use crate::hrtf::model::Blend;
use crate::hrtf::search::Pair;
use crate::hrtf::spectra::{BAND, BINS, Cues, EAR_DELAY, in_band, nearest};

/// An error in the ear delay that bothers them as much as 1 dB of spectral distance.
const MICROSECONDS_PER_DB: f64 = 50.0;
/// The differences in dB from which they say "a little" and "clearly".
const THRESHOLDS_DB: [f64; 2] = [0.2, 0.8];

pub struct Listener<'a> {
    pub own: &'a [Cues],
    /// How unlike their own the spectra along a route seem, in dB.
    pub distance: fn(&[Cues], &[Cues]) -> f64,
    /// The standard deviation of the difference that they perceive.
    pub noise_db: f64,
    /// The share of answers that are any key at all.
    pub slips: f64,
    pub seed: u32,
    pub random: SmallRng,
}

impl<'a> Listener<'a> {
    pub fn usual(own: &'a [Cues], seed: u32) -> Self {
        let random = SmallRng::seed_from_u64(!u64::from(seed));
        Self { own, distance: distance_db, noise_db: 0.4, slips: 0.05, seed, random }
    }

    pub fn answer(&mut self, blend: &dyn Blend, pair: &Pair) -> u8 {
        let played =
            Vec::from_iter(pair.route.stops().flat_map(|it| nearest(blend.directions(), &it, 1)));
        let own = Vec::from_iter(played.iter().map(|&direction| self.own[direction]));
        let [a, b] = pair.weights.each_ref().map(|weights| {
            let heard = blend.cues(weights, &played).unwrap();
            let errors =
                heard.iter().zip(&own).map(|(a, b)| f64::from(a[EAR_DELAY] - b[EAR_DELAY]).powi(2));
            (self.distance)(&heard, &own)
                + (errors.sum::<f64>() / own.len() as f64).sqrt() / MICROSECONDS_PER_DB
        });
        let perceived = a - b + self.noise_db * self.random.sample::<f64, _>(StandardNormal);
        let strength = THRESHOLDS_DB.iter().filter(|&&it| perceived.abs() > it).count() as u8;
        match self.random.random_bool(self.slips) {
            true => self.random.random_range(1..=5),
            false if perceived > 0.0 => 3 + strength,
            false => 3 - strength,
        }
    }
}

/// The log-spectral distance, with the overall level removed.
pub fn distance_db(a: &[Cues], b: &[Cues]) -> f64 {
    let differences =
        a.iter().flat_map(in_band).zip(b.iter().flat_map(in_band)).map(|(a, b)| a - b);
    super::ears::deviation(&Vec::from_iter(differences.map(f64::from)))
}

/// Another kind of hearing, which the search does not assume: power in bands a sixth of an octave
/// wide, so that the bass counts for more and narrow notches for less.
pub fn banded_distance_db(a: &[Cues], b: &[Cues]) -> f64 {
    let bins = Vec::from_iter(BAND);
    let band_of = |bin: usize| (6.0 * (bin as f64).log2()) as usize;
    let level = |levels: &[f32], band: &[usize]| {
        10.0 * band
            .iter()
            .map(|&bin| 10f64.powf(f64::from(levels[bin]) / 10.0))
            .sum::<f64>()
            .log10()
    };
    let mut differences = Vec::new();
    for (a, b) in a.iter().zip(b).flat_map(|(a, b)| a.chunks_exact(BINS).zip(b.chunks_exact(BINS)))
    {
        let bands = bins.chunk_by(|&low, &high| band_of(low) == band_of(high));
        differences.extend(bands.map(|band| level(a, band) - level(b, band)));
    }
    super::ears::deviation(&differences)
}
