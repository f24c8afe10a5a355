//! The covariance matrix adaptation evolution strategy, with Hansen's usual constants.
//!
//! It is written here because it must learn from samples that it did not draw itself: those in a
//! session's file.

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand_distr::StandardNormal;

type Place = DVector<f64>;

pub struct Cma {
    pub mean: Place,
    step_size: f64,
    covariance: DMatrix<f64>,
    /// The recent moves of the mean: as they were, and whitened.
    path: Place,
    white_path: Place,
}

impl Cma {
    pub fn new(size: usize, step_size: f64) -> Self {
        let (origin, covariance) = (Place::zeros(size), DMatrix::identity(size, size));
        Self {
            mean: origin.clone(),
            step_size,
            covariance,
            path: origin.clone(),
            white_path: origin,
        }
    }

    fn covariance_to(&self, power: f64) -> DMatrix<f64> {
        let mut eigen = self.covariance.clone().symmetric_eigen();
        let least = 1e-12 * eigen.eigenvalues.max();
        eigen.eigenvalues.apply(|value| *value = value.max(least).powf(power));
        eigen.recompose()
    }

    /// A random step from the mean.
    pub fn step(&self, random: &mut impl Rng) -> Place {
        let white = Place::from_fn(self.mean.len(), |_, _| random.sample(StandardNormal));
        self.covariance_to(0.5) * white * self.step_size
    }

    /// Learns from the cheaper half of a generation.
    pub fn update(&mut self, samples: &[Place], costs: &[f64]) {
        let mut order = Vec::from_iter(0..samples.len());
        order.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        let parents = samples.len() / 2;
        let shares =
            Place::from_fn(parents, |rank, _| ((parents as f64 + 0.5) / (rank + 1) as f64).ln());
        let shares = &shares / shares.sum();

        let (n, mass) = (self.mean.len() as f64, shares.norm_squared().recip());
        let white_rate = (mass + 2.0) / (n + mass + 5.0);
        let damping = 1.0 + white_rate + 2.0 * (((mass - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0);
        let path_rate = (4.0 + mass / n) / (n + 4.0 + 2.0 * mass / n);
        let rank_one_rate = 2.0 / ((n + 1.3).powi(2) + mass);
        let rank_mu_rate = 2.0 * (mass - 2.0 + 1.0 / mass) / ((n + 2.0).powi(2) + mass);
        let usual_length = n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n));

        let whiten = self.covariance_to(-0.5);
        let step_to = |&sample: &usize| {
            let step = (&samples[sample] - &self.mean) / self.step_size;
            // A sample from elsewhere counts as no farther out than one of its own could be.
            let excess = (&whiten * &step).norm() / (n.sqrt() + 2.0 * n / (n + 2.0));
            step / excess.max(1.0)
        };
        let steps = DMatrix::from_columns(&Vec::from_iter(order[..parents].iter().map(step_to)));
        let shift = &steps * &shares;
        self.mean += &shift * self.step_size;

        let follow = |path: &Place, rate: f64, shift: Place| {
            path * (1.0 - rate) + shift * (rate * (2.0 - rate) * mass).sqrt()
        };
        self.white_path = follow(&self.white_path, white_rate, whiten * &shift);
        let stride = self.white_path.norm() / usual_length;
        // While the step size is still catching up, the covariance must not grow with it.
        let is_stalled = stride > 1.4 + 2.0 / (n + 1.0);
        self.path = follow(&self.path, path_rate, shift * f64::from(!is_stalled));
        self.covariance = &self.covariance * (1.0 - rank_one_rate - rank_mu_rate)
            + &self.path * self.path.transpose() * rank_one_rate
            + &steps * DMatrix::from_diagonal(&shares) * steps.transpose() * rank_mu_rate;
        self.step_size *= (white_rate / damping * (stride - 1.0)).min(1.0).exp();
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::SmallRng;

    use super::*;

    /// Only a search that learns the valley's shape gets there in this many generations.
    #[test]
    fn it_finds_the_bottom_of_rosenbrocks_valley() {
        let cost = |x: &Place| -> f64 {
            x.as_slice()
                .windows(2)
                .map(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2))
                .sum()
        };
        let (mut cma, mut random) = (Cma::new(4, 0.5), SmallRng::seed_from_u64(1));
        for _ in 0..300 {
            let samples = Vec::from_iter((0..8).map(|_| &cma.mean + cma.step(&mut random)));
            cma.update(&samples, &Vec::from_iter(samples.iter().map(cost)));
        }
        assert!(cma.mean.add_scalar(-1.0).norm() < 1e-4, "{}", cma.mean);
    }
}
