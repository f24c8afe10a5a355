//! How unlike two spike codes are: the least mean distance over all ways of pairing their spikes.

use bunraku_nodes::spikes::Spike;
use clap::Args;

use crate::console::{Failure, Outcome};
use crate::options::number;

#[derive(Clone)]
pub struct Code {
    pub spikes: Vec<Spike>,
    pub seconds: f32,
}

impl Code {
    pub fn strongest(&self) -> f32 {
        self.spikes.iter().fold(f32::MIN_POSITIVE, |most, it| most.max(it.amplitude.abs()))
    }

    pub fn energy(&self) -> f64 {
        self.spikes.iter().map(|it| f64::from(it.amplitude).powi(2)).sum()
    }

    pub fn at_full_level(mut self) -> Self {
        let strongest = self.strongest();
        self.spikes.iter_mut().for_each(|it| it.amplitude /= strongest);
        self
    }
}

#[derive(Args, Clone, Copy)]
pub struct Weights {
    /// How much the spikes' times count
    #[arg(long, value_name = "SHARE", default_value_t = Self::USUAL.time_weight, value_parser = number(0.0, 1.0))]
    time_weight: f64,
    /// How much their frequencies count; what is left of 1 goes to their amplitudes
    #[arg(long, value_name = "SHARE", default_value_t = Self::USUAL.frequency_weight, value_parser = number(0.0, 1.0))]
    frequency_weight: f64,
}

impl Weights {
    pub const USUAL: Self = Self { time_weight: 0.25, frequency_weight: 0.5 };

    pub fn checked(self) -> Outcome<Self> {
        match self.time_weight + self.frequency_weight <= 1.0 + 1e-9 {
            true => Ok(self),
            false => {
                Err(Failure::new("--time-weight and --frequency-weight add up to more than 1"))
            }
        }
    }

    /// Between each of `a`'s spikes and each of `b`'s, by rows. Each part runs from 0 to 1.
    fn distances(self, a: &Code, b: &Code) -> Vec<f64> {
        let (seconds, strongest) = (a.seconds.max(b.seconds), a.strongest().max(b.strongest()));
        let amplitude_weight = (1.0 - self.time_weight - self.frequency_weight).max(0.0);
        let place = |it: &Spike| {
            [
                self.time_weight * f64::from(it.seconds / seconds),
                self.frequency_weight * f64::from(it.height()),
                amplitude_weight * f64::from(it.amplitude.abs() / strongest),
            ]
        };
        let columns = Vec::from_iter(b.spikes.iter().map(place));
        let row = |from: [f64; 3]| {
            columns.iter().map(move |to| (0..3).map(|axis| (from[axis] - to[axis]).abs()).sum())
        };
        a.spikes.iter().map(place).flat_map(row).collect()
    }

    /// A spike with no partner, as against silence, is as far as can be.
    pub fn dissimilarity(self, a: &Code, b: &Code) -> f64 {
        let (rows, columns) = (a.spikes.len(), b.spikes.len());
        let paired = lsap::get_assigned_cost(rows, columns, &self.distances(a, b), false);
        let paired = paired.expect("the distances are finite");
        (paired + rows.abs_diff(columns) as f64) / rows.max(columns).max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The paper's equations 2 to 4, over every permutation.
    fn least(a: &[Spike], b: &[Spike], strongest: f32) -> f32 {
        let Some((own, rest)) = a.split_first() else { return 0.0 };
        let sums = b.iter().enumerate().map(|(index, other)| {
            0.2 * (own.seconds - other.seconds).abs() / 2.0
                + 0.7 * (own.hz / other.hz).ln().abs() / 320_f32.ln()
                + 0.1 * (own.amplitude.abs() - other.amplitude.abs()).abs() / strongest
                + least(rest, &[&b[..index], &b[index + 1..]].concat(), strongest)
        });
        sums.fold(f32::MAX, f32::min)
    }

    #[test]
    fn the_assignment_is_the_best_of_all_permutations() {
        let (mut random, weights) =
            (SmallRng::seed_from_u64(1), Weights { time_weight: 0.2, frequency_weight: 0.7 });
        for count in (1..=7).cycle().take(140) {
            let [a, b] = [2.0, 1.5].map(|seconds| {
                let spike = |_| Spike {
                    seconds: random.random_range(0.0..seconds),
                    hz: 50.0 * 320_f32.powf(random.random()),
                    amplitude: random.random_range(-3.0..3.0),
                };
                Code { spikes: (0..count).map(spike).collect(), seconds }
            });
            let expected =
                least(&a.spikes, &b.spikes, a.strongest().max(b.strongest())) / count as f32;
            for found in [weights.dissimilarity(&a, &b), weights.dissimilarity(&b, &a)] {
                assert!((found - f64::from(expected)).abs() < 1e-6, "{found} {expected}");
            }
            assert_eq!(weights.dissimilarity(&a, &a), 0.0);
            assert_eq!(weights.dissimilarity(&a, &Code { spikes: Vec::new(), ..b }), 1.0);
        }
    }
}
