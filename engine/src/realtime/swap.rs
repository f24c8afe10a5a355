//! A reload as the audio thread meets it: everything allocated, and with room to carry back all
//! that it displaces.

use std::collections::VecDeque;
use std::mem;

use rtrb::Producer;

use super::overlap::{Fade, Overlap};
use super::runner::Runner;
use super::slot::carry_notes;
use super::{Message, SceneBook, Slot, Steering};
use crate::graph::Plan;

/// Swaps that may be on their way at once. The queue and the return ring both have this much
/// room, so neither can be full.
pub(crate) const MAX_SWAPS: usize = 16;

pub(crate) struct Swap {
    /// A larger arena, or an empty one if the present one will do.
    pub arena: Vec<Option<Slot>>,
    /// By slot. Each entry trades places with that slot of the arena.
    pub arriving: Vec<(usize, Option<Slot>)>,
    pub leaving: Vec<(usize, Option<Slot>)>,
    /// Absent if it only clears away tails that have ended.
    pub load: Option<Load>,
    /// Each trades places with the running plan in turn.
    pub stages: Vec<Plan>,
}

/// What a new patch brings besides its graph.
pub(crate) struct Load {
    /// The values whose text changed.
    pub changes: Vec<Message>,
    /// The old slot and the new of each node that is built afresh, in order of the old.
    pub rebuilt: Vec<[usize; 2]>,
    pub tempo_bpm: Option<f32>,
    pub scenes: SceneBook,
    pub steering: Vec<Steering>,
    pub beats_per_bar: u32,
    pub entrance: Option<Entrance>,
}

/// How the next patch of a set list comes in.
pub(crate) struct Entrance {
    /// The bar line to wait for, and the frame after which it waits no more.
    pub beat: f64,
    pub latest_frame: u64,
    /// The slots of the nodes that go on only to ring out.
    pub ringing: Vec<usize>,
    pub overlap: Option<Overlap>,
    /// Each slot of the new patch, in order, with the old patch's node of the same name and kind.
    pub stand_ins: Vec<(u32, Option<u32>)>,
}

impl Entrance {
    /// `None` if `slot` is not one of the new patch's.
    pub(super) fn stand_in(&self, slot: u32) -> Option<Option<u32>> {
        let found = self.stand_ins.binary_search_by_key(&slot, |it| it.0);
        found.ok().map(|index| self.stand_ins[index].1)
    }
}

impl Swap {
    pub(super) fn entrance(&self) -> Option<&Entrance> {
        self.load.as_ref()?.entrance.as_ref()
    }

    /// New nodes can take messages from here on, though they run only from the first stage. `count`
    /// is the origin and the beats to the bar of the piece that has been playing.
    pub(super) fn install(&mut self, runner: &mut Runner, frame: u64, count: (f64, u32)) {
        if self.arena.len() > runner.slots.len() {
            self.arena[..runner.slots.len()].swap_with_slice(&mut runner.slots);
            mem::swap(&mut self.arena, &mut runner.slots);
        }
        trade(&mut self.arriving, &mut runner.slots);
        for &slot in self.entrance().iter().flat_map(|it| &it.ringing) {
            if let Some(slot) = &mut runner.slots[slot] {
                slot.stop_watching(frame, &mut runner.reporter);
                slot.let_ring();
                if let Some(playing) = slot.rest.descriptor.param("playing") {
                    slot.set(playing, 0.0, frame, 0, &mut runner.reporter);
                }
            }
        }
        if let Some(Overlap { frames, outgoing, outputs }) =
            self.entrance().and_then(|it| it.overlap.as_ref())
        {
            for &slot in outgoing {
                let Some(slot) = &mut runner.slots[slot] else { continue };
                slot.stop_watching(frame, &mut runner.reporter);
                slot.release_keys();
                (slot.rest.own_count, slot.needs_care) = (Some(count), true);
            }
            for (is_new, slots) in [false, true].into_iter().zip(outputs) {
                for &slot in slots {
                    let Some(slot) = &mut runner.slots[slot] else { continue };
                    slot.rest.fade = Some(match is_new {
                        true => Fade::rising(frame, *frames),
                        false => Fade::falling(slot.rest.fade, frame, *frames),
                    });
                }
            }
        }
        for (slot, _) in &self.leaving {
            if let Some(slot) = &mut runner.slots[*slot] {
                slot.stop_watching(frame, &mut runner.reporter);
            }
        }
    }
}

fn trade(entries: &mut [(usize, Option<Slot>)], slots: &mut [Option<Slot>]) {
    for (index, slot) in entries {
        mem::swap(slot, &mut slots[*index]);
    }
}

/// Runs swaps one after another, so that an edit in mid-fade starts from a finished fade.
pub(super) struct Swaps {
    queue: VecDeque<Box<Swap>>,
    next_stage: usize,
    returns: Producer<Box<Swap>>,
}

impl Swaps {
    pub fn new(returns: Producer<Box<Swap>>) -> Self {
        Self { queue: VecDeque::with_capacity(MAX_SWAPS), next_stage: 0, returns }
    }

    pub fn enqueue(&mut self, swap: Box<Swap>) {
        self.queue.push_back(swap);
    }

    /// Moves on to the plan that this block should run.
    pub fn advance(&mut self, runner: &mut Runner) {
        while !runner.is_fading() {
            let Some(swap) = self.queue.front_mut() else { return };
            // Not sooner, since the nodes that it replaces steer for as long as they are played.
            if let (0, Some(load)) = (self.next_stage, &mut swap.load) {
                mem::swap(&mut runner.steering, &mut load.steering);
            }
            if let Some(stage) = swap.stages.get_mut(self.next_stage) {
                runner.start_plan(stage);
                carry_notes_over(runner);
                self.next_stage += 1;
            } else {
                trade(&mut swap.leaving, &mut runner.slots);
                self.next_stage = 0;
                if let Some(Err(unsent)) = self.queue.pop_front().map(|it| self.returns.push(it)) {
                    // There is always room; were there none, a leak would beat a free.
                    mem::forget(unsent);
                }
            }
        }
        for (slot, _) in self.queue.iter().flat_map(|swap| &swap.arriving) {
            match &mut runner.slots[*slot] {
                Some(slot) if !slot.rest.has_run => slot.hold_events(),
                _ => {}
            }
        }
    }
}

/// Ends the notes on the event wires that go, and starts the held ones on those that come.
fn carry_notes_over(Runner { plan, slots, .. }: &mut Runner) {
    plan.cuts.iter().for_each(|wire| carry_notes(slots, wire, false));
    plan.joins.iter().for_each(|wire| carry_notes(slots, wire, true));
}
