//! Tells a show that is playing from one that hangs.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::shared::Shared;
use crate::session::Remote;

/// Loading a huge patch, or losing a device, can hold the show up for seconds with no fault.
const PATIENCE_CHECKS: u32 = 100;

pub struct Pulse {
    remote: Remote,
    shared: Arc<Shared>,
    /// For the frames and the control thread's turns: the count, and for how many checks it has stood.
    seen: [(u64, u32); 2],
}

impl Pulse {
    pub(super) fn new(remote: Remote, shared: Arc<Shared>) -> Self {
        Self { remote, shared, seen: Default::default() }
    }

    /// Call ten times a second. `false` if one block has lasted since the last call, or if the
    /// show has stood still for ten seconds. It takes no lock.
    pub fn is_beating(&mut self) -> bool {
        let counts = [self.remote.meters().frame(), self.shared.control_turns.load(Relaxed)];
        for (seen, count) in self.seen.iter_mut().zip(counts) {
            *seen = (count, if count == seen.0 { seen.1 + 1 } else { 0 });
        }
        let is_stuck = self.seen[0].1 > 0 && self.remote.meters().is_rendering();
        !is_stuck && self.seen.iter().all(|it| it.1 < PATIENCE_CHECKS)
    }
}
