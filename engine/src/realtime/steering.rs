//! Nodes that write other nodes' stored values. Unlike a wire, that leaves them free to be turned.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Fault;
use super::runner::Runner;
use crate::node::MAX_TARGETS;

pub(crate) struct Steering {
    pub slot: usize,
    /// Each a slot and one of its parameters.
    pub targets: Vec<(usize, usize)>,
}

impl Runner {
    /// `frame` is the next block's first.
    pub(super) fn steer(&mut self, frame: u64) {
        for index in 0..self.steering.len() {
            if !self.steer_one(index, frame) {
                self.recover(self.steering[index].slot as u32, Fault::Crashed);
            }
        }
    }

    /// `false` if the node crashed.
    fn steer_one(&mut self, index: usize, frame: u64) -> bool {
        let Self { steering, slots, reporter, surroundings, .. } = self;
        let Steering { slot: own, targets } = &steering[index];
        let mut stored = [0.0; MAX_TARGETS];
        for (value, &(slot, param)) in stored.iter_mut().zip(targets) {
            *value = slots[slot].as_ref().map_or(0.0, |it| it.rest.glides[param].target);
        }
        let mut wanted = stored;
        let Some(slot) = slots[*own].as_mut().filter(|it| it.rest.has_run) else { return true };
        if surroundings.clock.frame < slot.rest.muted_until_frame {
            return true;
        }
        if catch_unwind(AssertUnwindSafe(|| slot.node.steer(&mut wanted[..targets.len()]))).is_err()
        {
            slot.rest.owes_releases = true;
            return false;
        }
        for (index, &(slot, param)) in targets.iter().enumerate() {
            let has_moved = wanted[index] != stored[index] && !wanted[index].is_nan();
            if let Some(slot) = slots[slot].as_mut().filter(|_| has_moved) {
                let value = slot.rest.kind.params[param].fit(wanted[index]);
                slot.set(param, value, frame, 0, reporter);
                slot.rest.meter.store(param, value);
            }
        }
        true
    }
}
