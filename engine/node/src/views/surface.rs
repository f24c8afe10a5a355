//! A control surface, for a node to show.

use std::sync::Mutex;

/// The computer's keys reach the workers of the nodes that publish one.
#[derive(Default)]
pub struct SurfaceView {
    /// For the help screen: computer keys, and what they work.
    pub keys: &'static [(&'static str, &'static str)],
    /// The controls that must be moved to their parameters before they act.
    pub pickups: Mutex<Vec<Pickup>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pickup {
    /// The parameter's address.
    pub address: String,
    pub control: String,
    /// Whether the control must go up, and not down.
    pub is_below: bool,
}
