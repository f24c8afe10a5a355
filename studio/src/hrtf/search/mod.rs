//! Which pair to play next, and which weights the answers so far point to.
//!
//! A search is worked out afresh from the answers each time, so undoing and resuming need nothing.
//! In each generation, CMA-ES proposes four pairs, least squares turns the answers into costs, and a
//! Gaussian process learns from all the costs so far. The process ranks the generation for CMA-ES,
//! whose mean then takes a Newton step on it.

mod axes;
mod costs;
mod process;

use rand::SeedableRng;
use rand::rngs::SmallRng;

use axes::Place;

pub use axes::Axes;

use super::route::Route;
use crate::cma::Cma;
use process::Process;

const PAIRS_IN_GENERATION: usize = 4;
/// How far each version may lie from the middle of its pair, as a share of how far a typical subject
/// lies from the average. Left alone, CMA-ES would close in until no ear could tell A from B.
const CONTRAST: (f64, f64) = (0.6, 1.0);

/// Two versions of a sound on one route.
#[derive(Clone, Debug, PartialEq)]
pub struct Pair {
    pub route: Route,
    /// Those of A and of B, with one for each subject.
    pub weights: [Vec<f64>; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub pair: Pair,
    /// From 1, where A is clearly better, to 5, where B is.
    pub score: u8,
}

pub struct Search<'a> {
    axes: &'a Axes,
    cma: Cma,
    contrast: (f64, f64),
    answered: usize,
}

impl<'a> Search<'a> {
    pub fn new(axes: &'a Axes, answers: &[Answer]) -> Self {
        let (mut cma, mut process) =
            (Cma::new(axes.count(), CONTRAST.1), Process::new(axes.count()));
        for (generation, new) in answers.chunks(PAIRS_IN_GENERATION).enumerate() {
            // One that is unfinished borrows from the last, so that its costs are on the same scale.
            let end = generation * PAIRS_IN_GENERATION + new.len();
            let (places, costs) =
                judge(axes, &answers[end.saturating_sub(PAIRS_IN_GENERATION)..end]);
            let judged = places.as_chunks().0.iter().zip(costs.chunks(2)).rev();
            for (answer, (pair, costs)) in new.iter().rev().zip(judged) {
                process.observe(&axes.metric_on(&answer.pair.route), pair, costs[0] - costs[1]);
            }
            // The process's mean is quadratic, so one Newton step reaches its minimum.
            let best = process.minimum();
            if new.len() == PAIRS_IN_GENERATION {
                let cost = |place: &Place| axes::squared_length(axes.metric(), &(place - &best));
                cma.update(&places, &Vec::from_iter(places.iter().map(cost)));
            }
            cma.mean = best;
        }
        Self { axes, cma, contrast: CONTRAST, answered: answers.len() }
    }

    /// CMA-ES on the costs alone, to compare with.
    #[cfg(test)]
    pub fn unguided(axes: &'a Axes, answers: &[Answer]) -> Self {
        // Of 0.15, 0.3 and 0.6, the step size that does best on the subjects kept for tuning.
        let mut cma = Cma::new(axes.count(), 0.15);
        for generation in answers.chunks_exact(PAIRS_IN_GENERATION) {
            let (places, costs) = judge(axes, generation);
            cma.update(&places, &costs);
        }
        Self { axes, cma, contrast: (0.0, f64::MAX), answered: answers.len() }
    }

    pub fn best_weights(&self) -> Vec<f64> {
        self.axes.weights(&self.cma.mean)
    }

    /// Two listeners on opposite sides of the best, so that an answer tells which way to go.
    pub fn next_pair(&self, seed: u32) -> Pair {
        let mut random = SmallRng::seed_from_u64(u64::from(seed) << 32 | self.answered as u64);
        let route = Route::random(&self.axes.directions, &mut random);
        let (step, metric) = (self.cma.step(&mut random), self.axes.metric_on(&route));
        let contrast = (axes::squared_length(&metric, &step) / metric.trace()).sqrt();
        let scale = contrast.clamp(self.contrast.0, self.contrast.1) / contrast;
        let step = if scale.is_finite() { step * scale } else { step };
        let weights =
            [&self.cma.mean + &step, &self.cma.mean - &step].map(|it| self.axes.weights(&it));
        Pair { route, weights }
    }
}

/// The places of A and B for each answer, and their costs.
fn judge(axes: &Axes, answers: &[Answer]) -> (Vec<Place>, Vec<f64>) {
    let weights =
        Vec::from_iter(answers.iter().flat_map(|answer| &answer.pair.weights).map(Vec::as_slice));
    let scores = Vec::from_iter(answers.iter().map(|answer| answer.score));
    (weights.iter().map(|it| axes.place(it)).collect(), costs::solve(&weights, &scores))
}
