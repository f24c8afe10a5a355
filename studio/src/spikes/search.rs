//! Chooses where in the unit cube to listen next, by expected improvement.

use nalgebra::DVector;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use super::process::{self, Hyperparameters, Process};

/// The process is fitted to so many of the best points, which bounds the cost of a step.
const REMEMBERED: usize = 120;

pub struct Search {
    random: SmallRng,
    /// What is left of the first, even spread.
    opening: Vec<Vec<f64>>,
    logs: Hyperparameters,
    /// The least value first.
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
}

/// Each axis has one point in each of `count` equal steps.
pub fn latin_hypercube(count: usize, axes: usize, random: &mut SmallRng) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new(); count];
    for _ in 0..axes {
        for (step, point) in points.iter_mut().enumerate() {
            point.push((step as f64 + random.random::<f64>()) / count as f64);
        }
        points.shuffle(random);
    }
    points
}

impl Search {
    pub fn new(axes: usize, seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let opening = latin_hypercube(6 + axes, axes, &mut random);
        Self {
            random,
            opening,
            logs: process::first_guess(axes),
            points: Vec::new(),
            values: Vec::new(),
        }
    }

    pub fn tell(&mut self, point: Vec<f64>, value: f64) {
        let rank = self.values.partition_point(|it| *it <= value);
        self.points.insert(rank, point);
        self.values.insert(rank, value);
        self.points.truncate(REMEMBERED);
        self.values.truncate(REMEMBERED);
    }

    pub fn ask(&mut self) -> Vec<f64> {
        if let Some(point) = self.opening.pop() {
            return point;
        }
        let values = self.standard_values();
        let process = Process::fit(&self.points, &values, &mut self.logs, 8);
        let best = self.points.iter().map(|it| process.predict(it).0).fold(f64::MAX, f64::min);
        let (axes, random) = (self.points[0].len(), &mut self.random);
        let judged = |point: Vec<f64>| (process.expected_improvement(&point, best), point);
        let near = |point: &[f64], reach: f64, random: &mut SmallRng| {
            let stride = |axis| reach * process.length(axis).min(1.0);
            let moved = (0..axes)
                .map(|axis| point[axis] + stride(axis) * random.sample::<f64, _>(StandardNormal));
            Vec::from_iter(moved.map(|it| it.clamp(0.0, 1.0)))
        };
        let mut starts = latin_hypercube(100, axes, random);
        starts.extend(self.points.iter().take(5).cycle().take(100).map(|it| near(it, 0.2, random)));
        let mut starts = Vec::from_iter(starts.into_iter().map(judged));
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let climb = |start: (f64, Vec<f64>)| {
            (0..80).fold(start, |here, step| {
                let there = judged(near(&here.1, 0.2 * 0.96_f64.powi(step), random));
                if there.0 > here.0 { there } else { here }
            })
        };
        let tops = starts.into_iter().take(3).map(climb);
        tops.max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1).unwrap_or_default()
    }

    /// With no mean and unit variance.
    fn standard_values(&self) -> DVector<f64> {
        let values = DVector::from_column_slice(&self.values);
        values.add_scalar(-values.mean()) / values.variance().sqrt().max(1e-12)
    }
}
