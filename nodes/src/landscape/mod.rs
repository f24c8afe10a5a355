//! A plane of sounds: landmarks that each set some parameters, and everything between them.

mod editor;
mod landmarks;
mod node;
mod terrain;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bunraku_node::{Kind, Param};

pub use landmarks::{Landmark, Landmarks, MAX_LANDMARKS, PLOT_SECONDS, PLOT_SPIKES};

#[allow(deprecated)]
pub use crate::compat::LANDSCAPE as KINDS;

pub(crate) const FAMILY: &[&Kind] = &[&node::KIND];

/// What a `Landscape` was built from. The studio finds it among the what the node publishes.
pub struct Plan {
    pub path: Option<PathBuf>,
    pub targets: Vec<(String, Param)>,
    pub landmarks: Arc<Landmarks>,
    /// The text before and after each change. It outlives the node, which each save rebuilds.
    history: Arc<Mutex<Vec<[String; 2]>>>,
}
