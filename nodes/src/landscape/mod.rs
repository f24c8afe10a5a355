//! A plane of sounds: landmarks that each set some parameters, and everything between them.

mod editor;
mod landmarks;
mod node;
mod plan;
mod terrain;

use bunraku_node::Kind;

pub use landmarks::{Landmark, Landmarks, MAX_LANDMARKS, PLOT_SECONDS, PLOT_SPIKES};

#[allow(deprecated)]
pub use crate::compat::LANDSCAPE as KINDS;
pub use plan::Plan;

pub(crate) const FAMILY: &[&Kind] = &[&node::KIND];
