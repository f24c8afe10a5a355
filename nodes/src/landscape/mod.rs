//! A plane of sounds: landmarks that each set some parameters, and everything between them.

mod editor;
mod landmarks;
mod node;
mod terrain;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bunraku_engine::node::{Kind, Param};

pub use landmarks::{Landmark, Landmarks, MAX_LANDMARKS, PLOT_SECONDS, PLOT_SPIKES};

pub const KINDS: &[&Kind] = &[&node::KIND];

/// What a `Landscape` was built from. The studio finds it among the node's attachments.
pub struct Plan {
    pub path: Option<PathBuf>,
    pub targets: Vec<(String, Param)>,
    pub landmarks: Arc<Landmarks>,
    /// The text before and after each change. It outlives the node, which each save rebuilds.
    history: Arc<Mutex<Vec<[String; 2]>>>,
}
