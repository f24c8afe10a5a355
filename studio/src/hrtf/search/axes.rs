//! The main ways in which the subjects differ, and how much each is heard in each direction.
//!
//! A hundred and fifty answers cannot settle a weight for every subject, so the search keeps to the
//! principal components of what the generator makes of them.

use nalgebra::{DMatrix, DVector};

use crate::console::{Failure, Outcome};
use crate::hrtf::model::Blend;
use crate::hrtf::route::Route;
use crate::hrtf::spectra::{BAND, Direction, EAR_DELAY, in_band, nearest, thinned};

/// A listener, by how many standard deviations they lie along each of the [`Axes`].
pub(super) type Place = DVector<f64>;

const MOST_AXES: usize = 16;
/// The directions at which the subjects are compared.
const PROBES: usize = 250;
/// An error in the ear delay that counts as much as 1 dB at every frequency.
const MICROSECONDS_PER_DB: f64 = 30.0;
/// The numbers that describe a subject at a probe.
const WIDTH: usize = 2 * BAND.end - 2 * BAND.start + 1;

pub struct Axes {
    pub(super) directions: Vec<Direction>,
    /// For each axis, a column of unit length with an entry for each subject.
    components: DMatrix<f64>,
    probes: Vec<Direction>,
    /// At each probe, the matrix that turns a step along the axes into its square in dB.
    metrics: Vec<DMatrix<f64>>,
    /// Their mean.
    metric: DMatrix<f64>,
}

pub fn squared_length(metric: &DMatrix<f64>, step: &Place) -> f64 {
    step.dot(&(metric * step))
}

impl Axes {
    pub fn of(blend: &dyn Blend) -> Outcome<Self> {
        let (subjects, probes) = (blend.subjects(), thinned(blend.directions().len(), PROBES));
        let mut heard = Vec::with_capacity(subjects * probes.len() * WIDTH);
        for subject in 0..subjects {
            let alone = Vec::from_iter((0..subjects).map(|it| f64::from(it == subject)));
            for cues in blend.cues(&alone, &probes)? {
                heard.extend(in_band(&cues).map(|db| f64::from(db) / ((WIDTH - 1) as f64).sqrt()));
                heard.push(f64::from(cues[EAR_DELAY]) / MICROSECONDS_PER_DB);
            }
        }
        let mut heard = DMatrix::from_vec(probes.len() * WIDTH, subjects, heard);
        let average = heard.column_mean();
        heard.column_iter_mut().for_each(|mut subject| subject -= &average);

        let eigen = (heard.transpose() * &heard).symmetric_eigen();
        let least = 1e-9 * eigen.eigenvalues.max() + 1e-9;
        let mut order = Vec::from_iter((0..subjects).filter(|&it| eigen.eigenvalues[it] > least));
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.truncate(MOST_AXES);
        if order.is_empty() {
            return Err(Failure::new(
                "the generator's subjects are all alike, so there is nothing to choose",
            ));
        }
        let components = eigen.eigenvectors.select_columns(&order);
        let effects = heard * &components / spread(subjects);
        let metric_at = |probe: usize| {
            let effects = effects.rows(probe * WIDTH, WIDTH);
            effects.transpose() * effects
        };
        let metrics: Vec<_> = (0..probes.len()).map(metric_at).collect();
        Ok(Self {
            directions: blend.directions().to_vec(),
            components,
            probes: probes.iter().map(|&it| blend.directions()[it]).collect(),
            metric: mean(metrics.iter()),
            metrics,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.components.ncols()
    }

    /// Rounded, so that a session's file holds them exactly.
    pub(super) fn weights(&self, place: &Place) -> Vec<f64> {
        let subjects = self.components.nrows();
        let offsets = &self.components * place / spread(subjects);
        offsets.iter().map(|it| ((it + (subjects as f64).recip()) * 1e5).round() / 1e5).collect()
    }

    pub(super) fn place(&self, weights: &[f64]) -> Place {
        self.components.tr_mul(&DVector::from_column_slice(weights)) * spread(weights.len())
    }

    pub(super) fn metric(&self) -> &DMatrix<f64> {
        &self.metric
    }

    pub(super) fn metric_on(&self, route: &Route) -> DMatrix<f64> {
        let probes = Vec::from_iter(route.stops().flat_map(|stop| nearest(&self.probes, &stop, 1)));
        mean(probes.iter().map(|&probe| &self.metrics[probe]))
    }
}

/// What gives the subjects a standard deviation of 1 along each axis.
fn spread(subjects: usize) -> f64 {
    ((subjects - 1) as f64).sqrt()
}

fn mean<'a>(metrics: impl ExactSizeIterator<Item = &'a DMatrix<f64>>) -> DMatrix<f64> {
    let count = metrics.len() as f64;
    metrics.sum::<DMatrix<f64>>() / count
}
