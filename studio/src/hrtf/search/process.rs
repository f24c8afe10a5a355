//! A Gaussian process over the listener's cost.
//!
//! Its prior is what the subjects would answer. A listener at the place `w` finds that `x` costs
//! `scale (x - w)' M (x - w)` on a route whose metric is `M`, and `w` is a standard normal. The
//! difference in a pair is linear in `w`, so the kernel has one feature for each axis, and the
//! process is solved in those features at a cost that does not grow with the answers.
//!
//! Only differences within a pair are observed. Pairs are played on different routes and never
//! against each other, so their levels say nothing.

use nalgebra::DMatrix;

use super::Place;
use super::axes::squared_length;

/// The noise, as shares of the costs' RMS, and the scale, as shares of one that would explain all of
/// it. Each two count by their likelihood, so a sure listener is followed farther than an unsure one.
const NOISES: [f64; 6] = [0.4, 0.5, 0.62, 0.75, 0.88, 1.0];
const SCALES: [f64; 8] = [0.1, 0.2, 0.3, 0.42, 0.56, 0.75, 1.0, 1.3];
/// How many of those it counts for that the listener only guesses, and had best keep the average.
const GUESSING: f64 = 48.0;

/// Sums over the observations, in which `cost = scale (expected + features' w) + noise`.
pub struct Process {
    count: f64,
    features_by_features: DMatrix<f64>,
    features_by_cost: Place,
    features_by_expected: Place,
    cost_by_cost: f64,
    cost_by_expected: f64,
    expected_by_expected: f64,
}

impl Process {
    pub fn new(axes: usize) -> Self {
        Self {
            count: 0.0,
            features_by_features: DMatrix::zeros(axes, axes),
            features_by_cost: Place::zeros(axes),
            features_by_expected: Place::zeros(axes),
            cost_by_cost: 0.0,
            cost_by_expected: 0.0,
            expected_by_expected: 0.0,
        }
    }

    /// `cost` is A's less B's.
    pub fn observe(&mut self, metric: &DMatrix<f64>, [a, b]: &[Place; 2], cost: f64) {
        let features = metric * (b - a) * 2.0;
        let expected = squared_length(metric, a) - squared_length(metric, b);
        self.count += 1.0;
        self.features_by_features += &features * features.transpose();
        self.features_by_cost += &features * cost;
        self.features_by_expected += &features * expected;
        self.cost_by_cost += cost * cost;
        self.cost_by_expected += cost * expected;
        self.expected_by_expected += expected * expected;
    }

    /// Where the posterior's mean is least.
    pub fn minimum(&self) -> Place {
        let average = Place::zeros(self.features_by_cost.len());
        let signal = self.features_by_features.trace();
        if self.cost_by_cost < 1e-12 || signal < 1e-12 {
            return average;
        }
        let (rms, full_scale) =
            ((self.cost_by_cost / self.count).sqrt(), (self.cost_by_cost / signal).sqrt());
        let mut fits = Vec::from_iter(NOISES.into_iter().flat_map(|noise| {
            SCALES.into_iter().filter_map(move |scale| self.fit(scale * full_scale, noise * rms))
        }));
        fits.extend(
            self.fit(0.0, rms).map(|(misfit, place)| (misfit - 2.0 * GUESSING.ln(), place)),
        );
        let least = fits.iter().map(|fit| fit.0).fold(f64::MAX, f64::min);
        let weight = |misfit: f64| (0.5 * (least - misfit)).exp();
        let total: f64 = fits.iter().map(|fit| weight(fit.0)).sum();
        fits.iter().fold(average, |sum, (misfit, place)| sum + place * (weight(*misfit) / total))
    }

    /// Minus twice the logarithm of the marginal likelihood, and the posterior mean of `w`.
    fn fit(&self, scale: f64, noise: f64) -> Option<(f64, Place)> {
        let (variance, axes) = (noise * noise, self.features_by_cost.len());
        let precision =
            &self.features_by_features * (scale * scale / variance) + DMatrix::identity(axes, axes);
        let evidence =
            (&self.features_by_cost - &self.features_by_expected * scale) * (scale / variance);
        let solver = precision.cholesky()?;
        let place = solver.solve(&evidence);
        let residue = self.cost_by_cost - 2.0 * scale * self.cost_by_expected
            + scale * scale * self.expected_by_expected;
        let misfit = residue / variance - evidence.dot(&place);
        Some((misfit + solver.ln_determinant() + self.count * variance.ln(), place))
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;

    use super::*;

    /// The textbook's form, with a kernel matrix over the observations.
    #[test]
    fn the_sums_give_what_the_kernel_matrix_gives() {
        let (metric, scale, noise) = (DMatrix::from_vec(2, 2, vec![2.0, 0.3, 0.3, 1.0]), 0.4, 0.2);
        let at = |x, y| Place::from_vec(vec![x, y]);
        let place = |seed: f64| at(seed.sin(), (2.3 * seed).cos());
        let pairs =
            Vec::from_iter((0..7).map(f64::from).map(|it| [place(it), place(1.7 * it + 1.0)]));
        let costs = DVector::from_fn(7, |at, _| (at as f64).cos());
        let mut process = Process::new(2);
        pairs.iter().zip(&costs).for_each(|(pair, &cost)| process.observe(&metric, pair, cost));

        let cost_for = |w: Place| {
            let cost = |x: &Place| scale * squared_length(&metric, &(x - &w));
            DVector::from_fn(7, |at, _| cost(&pairs[at][0]) - cost(&pairs[at][1]))
        };
        let mean = cost_for(at(0.0, 0.0));
        let slopes = [at(1.0, 0.0), at(0.0, 1.0)].map(|it| cost_for(it) - &mean);
        let slopes = DMatrix::from_columns(&slopes);
        let kernel = &slopes * slopes.transpose() + DMatrix::identity(7, 7) * noise * noise;
        let solved = kernel.clone().try_inverse().unwrap() * (&costs - &mean);

        let (misfit, best) = process.fit(scale, noise).unwrap();
        assert!((best - slopes.tr_mul(&solved)).norm() < 1e-9);
        assert!((misfit - (costs - mean).dot(&solved) - kernel.determinant().ln()).abs() < 1e-9);
    }
}
