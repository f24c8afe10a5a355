//! Quasi-Newton steps down to a minimum, then a generation of CMA-ES to get out of it, and again.

use std::ops::ControlFlow::{self, Continue};

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::cost::{Analyst, Targets, Trial};
use super::field::Layout;
use crate::cma::Cma;

/// Lengths of layouts are RMS changes of the modulus, in nepers.
const LONGEST_STEP: f64 = 0.5;
const FIRST_MUTATION: f64 = 0.3;
const FIRST_DAMPING: f64 = 10.0;
/// About the share that a step of unit length moves eigenvalues by, against one another.
const BLUR_PER_LENGTH: f64 = 0.2;
/// A descent's progress is judged over so many steps.
const PATIENCE: usize = 6;
const OFFSPRING: usize = 6;

/// The amplitudes' errors leap wherever two modes cross, so they are brought in by degrees.
const DESCENTS: [Descent; 3] = [
    Descent { amplitude_share: 0.1, stalled_share: 0.9, most_steps: 15 },
    Descent { amplitude_share: 0.3, stalled_share: 0.9, most_steps: 100 },
    Descent { amplitude_share: 1.0, stalled_share: 0.97, most_steps: 100 },
];

#[derive(Clone, Copy)]
struct Descent {
    /// What the amplitudes' errors are multiplied by.
    amplitude_share: f64,
    /// It ends when [`PATIENCE`] steps leave this share of the cost.
    stalled_share: f64,
    most_steps: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    QuasiNewton,
    Evolution,
}

/// Shown the best trial after each, and whether that is a new one. It ends the search.
pub trait Watcher<T>: FnMut(&Trial, bool, Method) -> ControlFlow<T> {}

impl<T, F: FnMut(&Trial, bool, Method) -> ControlFlow<T>> Watcher<T> for F {}

struct Search<'a, W> {
    analyst: &'a mut Analyst,
    targets: &'a Targets,
    best: Trial,
    watch: W,
}

pub fn search<T>(
    analyst: &mut Analyst,
    targets: &Targets,
    start: Trial,
    seed: u64,
    watch: impl Watcher<T>,
) -> T {
    let size = start.layout.len();
    let mut cma = Cma::new(size, FIRST_MUTATION / (size as f64).sqrt());
    let mut random = SmallRng::seed_from_u64(seed);
    let mut search = Search { analyst, targets, best: start.clone(), watch };
    let mut rounds = |mut from: Trial| loop {
        for descent in DESCENTS {
            from = search.descend(from, descent)?;
        }
        from = search.evolve(&mut cma, &mut random)?;
    };
    let ControlFlow::<T, std::convert::Infallible>::Break(end) = rounds(start);
    end
}

impl<W> Search<'_, W> {
    /// A layout that cannot be analysed is only a bad one.
    fn try_out<T>(
        &mut self,
        layout: Layout,
        near: Option<&Trial>,
        method: Method,
    ) -> ControlFlow<T, Option<Trial>>
    where
        W: Watcher<T>,
    {
        let trial = self.analyst.try_out(self.targets, layout, near.or(Some(&self.best))).ok();
        let better = trial.as_ref().filter(|it| it.cost() < self.best.cost());
        if let Some(better) = better {
            self.best = better.clone();
        }
        (self.watch)(&self.best, better.is_some(), method)?;
        Continue(trial)
    }

    /// The Hessian is taken as `JᵀJ`, and damped as Levenberg and Marquardt do.
    fn descend<T>(&mut self, mut at: Trial, descent: Descent) -> ControlFlow<T, Trial>
    where
        W: Watcher<T>,
    {
        let Descent { amplitude_share, stalled_share, most_steps } = descent;
        let (size, count) = (at.layout.len(), self.targets.hz.len());
        let amplitudes = count..at.errors.len() - size;
        let weights = at.errors.map_with_location(|row, _, _| {
            if amplitudes.contains(&row) { amplitude_share } else { 1.0 }
        });
        let cost = |trial: &Trial| trial.errors.component_mul(&weights).norm_squared();
        let (mut damping, mut length, mut costs) = (FIRST_DAMPING, LONGEST_STEP, vec![cost(&at)]);
        for done in 0..most_steps {
            if done >= PATIENCE && costs[done] >= stalled_share * costs[done - PATIENCE] {
                break;
            }
            let Ok(mut jacobian) =
                self.analyst.jacobian(self.targets, &at, BLUR_PER_LENGTH * length)
            else {
                break;
            };
            jacobian.column_iter_mut().for_each(|mut it| it.component_mul_assign(&weights));
            let (hessian, gradient) = (
                jacobian.transpose() * &jacobian,
                jacobian.tr_mul(&at.errors.component_mul(&weights)),
            );
            let step = loop {
                let step = (&hessian + DMatrix::identity(size, size) * damping)
                    .cholesky()
                    .map(|it| -it.solve(&gradient));
                match step.filter(|it| it.norm() <= LONGEST_STEP) {
                    Some(step) => break step,
                    None if damping > 1e12 => return Continue(at),
                    None => damping *= 2.0,
                }
            };
            length = step.norm();
            let trial = self.try_out(&at.layout + step, Some(&at), Method::QuasiNewton)?;
            match trial.filter(|it| cost(it) < cost(&at)) {
                Some(better) => (at, damping) = (better, damping / 2.0),
                None => damping *= 4.0,
            }
            costs.push(cost(&at));
        }
        Continue(at)
    }

    /// The best of a generation round the best layout so far, even if it is worse than that.
    fn evolve<T>(&mut self, cma: &mut Cma, random: &mut SmallRng) -> ControlFlow<T, Trial>
    where
        W: Watcher<T>,
    {
        cma.mean = self.best.layout.clone();
        let layouts = Vec::from_iter((0..OFFSPRING).map(|_| &cma.mean + cma.step(random)));
        let mut trials = Vec::new();
        for layout in &layouts {
            trials.push(self.try_out(layout.clone(), None, Method::Evolution)?);
        }
        cma.update(
            &layouts,
            &Vec::from_iter(trials.iter().map(|it| it.as_ref().map_or(f64::MAX, Trial::cost))),
        );
        let fittest = trials.into_iter().flatten().min_by(|a, b| a.cost().total_cmp(&b.cost()));
        Continue(fittest.unwrap_or_else(|| self.best.clone()))
    }
}
