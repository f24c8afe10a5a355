//! A Gaussian process over the unit cube, with a length for each axis.

use nalgebra::{DMatrix, DVector};

/// As logarithms: each axis's length, then the signal's variance, and last the noise's.
pub type Hyperparameters = DVector<f64>;

/// The mean and the spread of each logarithm's prior, which only keeps a few points from misleading.
const LENGTH: (f64, f64) = (-0.5, 1.5);
const SIGNAL: (f64, f64) = (0.5, 1.5);
const NOISE: (f64, f64) = (-5.0, 2.5);
const LEAST_NOISE: f64 = 1e-6;

pub struct Process<'a> {
    points: &'a [Vec<f64>],
    /// The reciprocals of the lengths.
    scales: Vec<f64>,
    signal: f64,
    noise: f64,
    inverse: DMatrix<f64>,
    weights: DVector<f64>,
    log_likelihood: f64,
}

fn priors(axes: usize) -> impl Iterator<Item = (f64, f64)> {
    std::iter::repeat_n(LENGTH, axes).chain([SIGNAL, NOISE])
}

pub fn first_guess(axes: usize) -> Hyperparameters {
    DVector::from_iterator(axes + 2, priors(axes).map(|it| it.0))
}

/// Matérn's of order 5/2, and its slope against the squared distance.
fn kernel(squared_distance: f64) -> (f64, f64) {
    let root = (5.0 * squared_distance).sqrt();
    let fall = (-root).exp();
    ((1.0 + root + root * root / 3.0) * fall, -5.0 / 6.0 * (1.0 + root) * fall)
}

fn squares<'a>(scales: &'a [f64], a: &'a [f64], b: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    scales.iter().zip(a).zip(b).map(|((scale, a), b)| (scale * (a - b)).powi(2))
}

impl<'a> Process<'a> {
    pub fn new(points: &'a [Vec<f64>], values: &DVector<f64>, logs: &Hyperparameters) -> Self {
        let (count, axes) = (points.len(), logs.len() - 2);
        let scales = Vec::from_iter(logs.iter().take(axes).map(|it| (-it).exp()));
        let (signal, noise) = (logs[axes].exp(), logs[axes + 1].exp());
        let covariance = DMatrix::from_fn(count, count, |a, b| {
            signal * kernel(squares(&scales, &points[a], &points[b]).sum()).0
                + f64::from(a == b) * (noise + LEAST_NOISE)
        });
        let factor = covariance.cholesky().expect("noise makes it positive definite");
        let weights = factor.solve(values);
        let log_likelihood = -0.5 * (values.dot(&weights) + factor.ln_determinant());
        Self { points, scales, signal, noise, inverse: factor.inverse(), weights, log_likelihood }
    }

    /// Of the log of the marginal likelihood.
    fn gradient(&self) -> Hyperparameters {
        let axes = self.scales.len();
        let mut gradient = DVector::zeros(axes + 2);
        for (a, b) in (0..self.points.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let share = if a == b { 0.5 } else { 1.0 };
            let pull = share * (self.weights[a] * self.weights[b] - self.inverse[(a, b)]);
            let squares = || squares(&self.scales, &self.points[a], &self.points[b]);
            let (value, slope) = kernel(squares().sum());
            for (sum, square) in gradient.iter_mut().zip(squares()) {
                *sum -= 2.0 * pull * self.signal * slope * square;
            }
            gradient[axes] += pull * self.signal * value;
            gradient[axes + 1] += pull * self.noise * f64::from(a == b);
        }
        gradient
    }

    /// Climbs the marginal likelihood from `logs`, and leaves them at the best place found.
    pub fn fit(
        points: &'a [Vec<f64>],
        values: &DVector<f64>,
        logs: &mut Hyperparameters,
        steps: usize,
    ) -> Self {
        let axes = logs.len() - 2;
        let judge = |logs: &Hyperparameters| {
            let process = Self::new(points, values, logs);
            let (mut height, mut slope) = (process.log_likelihood, process.gradient());
            for ((log, slope), (mean, spread)) in logs.iter().zip(&mut slope).zip(priors(axes)) {
                height -= 0.5 * ((log - mean) / spread).powi(2);
                *slope -= (log - mean) / (spread * spread);
            }
            (process, height, slope)
        };
        // Resilient propagation: each axis has its own stride, which grows while its slope holds.
        let (mut best, mut top, mut slope) = judge(logs);
        let (mut here, mut strides) = (logs.clone(), DVector::repeat(logs.len(), 0.2));
        for _ in 0..steps {
            here += strides.component_mul(&slope.map(f64::signum));
            here.apply(|it| *it = it.clamp(-12.0, 6.0));
            let (process, height, next) = judge(&here);
            strides.zip_zip_apply(&slope, &next, |stride, old, new| {
                *stride *= if old * new > 0.0 { 1.2 } else { 0.5 }
            });
            slope = next;
            if height > top {
                (best, top, *logs) = (process, height, here.clone());
            }
        }
        best
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.scales[axis].recip()
    }

    /// The posterior's mean and standard deviation.
    pub fn predict(&self, point: &[f64]) -> (f64, f64) {
        let alike = self
            .points
            .iter()
            .map(|it| self.signal * kernel(squares(&self.scales, it, point).sum()).0);
        let alike = DVector::from_iterator(self.points.len(), alike);
        let variance = self.signal - alike.dot(&(&self.inverse * &alike));
        (alike.dot(&self.weights), variance.max(1e-12).sqrt())
    }

    /// How far under `best` the value there is expected to be, counting what is over as nothing.
    pub fn expected_improvement(&self, point: &[f64], best: f64) -> f64 {
        let (mean, spread) = self.predict(point);
        let lead = (best - mean) / spread;
        let density = (-0.5 * lead * lead).exp() / std::f64::consts::TAU.sqrt();
        spread * (lead * 0.5 * libm::erfc(-lead / std::f64::consts::SQRT_2) + density)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ripple() -> (Vec<Vec<f64>>, DVector<f64>) {
        let points = Vec::from_iter(
            (1..=30)
                .map(|it| vec![(0.618 * f64::from(it)).fract(), (0.414 * f64::from(it)).fract()]),
        );
        let values = DVector::from_iterator(30, points.iter().map(|it| (9.0 * it[0]).sin()));
        (points, values)
    }

    #[test]
    fn the_gradient_is_that_of_finite_differences() {
        let ((points, values), logs) = (ripple(), first_guess(2));
        for (axis, slope) in Process::new(&points, &values, &logs).gradient().iter().enumerate() {
            let [down, up] = [-1e-5, 1e-5].map(|step| {
                let mut logs = logs.clone();
                logs[axis] += step;
                Process::new(&points, &values, &logs).log_likelihood
            });
            assert!(((up - down) / 2e-5 / slope - 1.0).abs() < 1e-4, "{axis}");
        }
    }

    #[test]
    fn it_learns_which_axis_matters_and_expects_what_the_integral_gives() {
        let ((points, values), mut logs) = (ripple(), first_guess(2));
        let process = Process::fit(&points, &values, &mut logs, 40);
        assert!(process.length(1) > 20.0 * process.length(0), "{logs}");
        assert!((process.predict(&[0.3, 0.9]).0 - 2.7_f64.sin()).abs() < 0.02);

        let (mean, spread) = process.predict(&[1.3, 0.5]);
        let steps = (-8000..8000).map(|it| f64::from(it) / 1000.0);
        let gain = |z: f64| (0.2 - mean - spread * z).max(0.0) * (-0.5 * z * z).exp();
        let integral = steps.map(gain).sum::<f64>() / 1000.0 / std::f64::consts::TAU.sqrt();
        assert!((process.expected_improvement(&[1.3, 0.5], 0.2) / integral - 1.0).abs() < 1e-4);
    }
}
