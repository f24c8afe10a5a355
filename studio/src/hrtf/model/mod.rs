//! The generator: a conditional variational autoencoder with adaptive layers.

mod adam;
mod dataset;
mod generator;
mod network;
mod store;
mod training;

#[cfg(test)]
pub use dataset::Dataset;
pub use generator::{Generator, MAX_NOTICE_BYTES};
pub use training::train;

use super::spectra::{Cues, Direction};
use crate::console::Outcome;

pub const MAX_SUBJECTS: usize = 256;
pub const MAX_DIRECTIONS: usize = 2000;

/// Makes a listener out of a weight for each subject.
pub trait Blend {
    fn subjects(&self) -> usize;

    fn directions(&self) -> &[Direction];

    /// The cues at some of the directions. The weights add up to 1, and may be negative.
    fn cues(&self, weights: &[f64], directions: &[usize]) -> Outcome<Vec<Cues>>;

    /// The weights of the average listener.
    fn average(&self) -> Vec<f64> {
        vec![(self.subjects() as f64).recip(); self.subjects()]
    }
}
