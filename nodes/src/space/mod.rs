//! Sound placed round the listener. The studio shares the parts that are public.
//!
//! Directions are unit vectors on SOFA's axes: X ahead, Y to the left, Z up. Pairs hold the left ear
//! first.

mod binaural;
mod fractions;
mod hrtf;
mod kernel;
mod library;
mod phase;
mod pose;
mod spatialiser;
mod sphere;

use bunraku_node::Kind;

pub use hrtf::Hrtf;
pub use phase::MinimumPhase;
pub use spatialiser::Spatialiser;

pub(crate) const FAMILY: &[&Kind] = &[&binaural::KIND];
