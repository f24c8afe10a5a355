use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bunraku_node::Param;

use super::landmarks::Landmarks;

/// What a `Landscape` was built from. The studio finds it among the what the node publishes.
pub struct Plan {
    pub path: Option<PathBuf>,
    pub targets: Vec<(String, Param)>,
    pub landmarks: Arc<Landmarks>,
    /// The text before and after each change. It outlives the node, which each save rebuilds.
    pub(super) history: Arc<Mutex<Vec<[String; 2]>>>,
}
