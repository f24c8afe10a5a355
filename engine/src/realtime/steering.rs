//! Nodes that write other nodes' stored values. Unlike a wire, that leaves them free to be turned.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::runner::Runner;
use super::{Fault, Report};
use crate::node::MAX_TARGETS;

pub(crate) struct Steering {
    pub slot: usize,
    /// Each a slot and one of its parameters.
    pub targets: Vec<(usize, usize)>,
}

impl Runner {
    /// `frame` is the next block's first.
    pub(super) fn steer(&mut self, frame: u64) {
        let Self { steering, slots, reporter, .. } = self;
        for Steering { slot: own, targets } in steering.iter() {
            let mut stored = [0.0; MAX_TARGETS];
            for (value, &(slot, param)) in stored.iter_mut().zip(targets) {
                *value = slots[slot].as_ref().map_or(0.0, |it| it.rest.glides[param].target);
            }
            let mut wanted = stored;
            let Some(slot) = slots[*own].as_mut().filter(|it| it.rest.has_run) else { continue };
            if catch_unwind(AssertUnwindSafe(|| slot.node.steer(&mut wanted[..targets.len()])))
                .is_err()
            {
                reporter.report(Report::Fault { slot: *own as u32, fault: Fault::Crashed });
                continue;
            }
            for (index, &(slot, param)) in targets.iter().enumerate() {
                if let Some(slot) = slots[slot].as_mut().filter(|_| wanted[index] != stored[index])
                {
                    let value = slot.rest.kind.params[param].fit(wanted[index]);
                    slot.set(param, value, frame, 0, reporter);
                    slot.rest.meter.store(param, value);
                }
            }
        }
    }
}
