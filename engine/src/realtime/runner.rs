//! Runs a plan's steps, and guards the show against the nodes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use bunraku_node::host::{Buses, IoParts, Lanes, Surroundings};
use bunraku_node::limits::{MAX_DEVICE_CHANNELS, MAX_PARAMS};
use bunraku_node::{BLOCK, Block, Io, Signal};
use fearless_simd::{Level, dispatch};

use super::held::Held;
use super::mixing::{self, Curves};
use super::overlap::Fade;
use super::peak::peak;
use super::peers::{Neighbours, Steering};
use super::slot::carry_notes;
use super::{Fault, Report, Reporter, Slot, Watched};
use crate::clock::{Clock, counted_from};
use crate::graph::{Phase, Plan};

/// No patch means to be 300 dB over full scale, and squares of this still fit a float.
const RUNAWAY_LEVEL: f32 = 1e15;
/// A node that fails again within this time rests, because resetting it is not free.
const RELAPSE_SECONDS: f32 = 1.0;
const REST_SECONDS: f32 = 0.25;
/// How long every node is checked after bad numbers came from unchecked ones.
const AUDIT_SECONDS: f32 = 1.0;

pub(super) struct Runner {
    pub slots: Vec<Option<Slot>>,
    pub plan: Plan,
    pub steering: Vec<Steering>,
    clock: Clock,
    /// For the nodes of a piece that overlaps this one.
    pub whole_show: Clock,
    /// Whether only the nodes that have a place in the piece run.
    pub is_chasing: bool,
    aside: [Block; MAX_DEVICE_CHANNELS],
    pub surroundings: Surroundings,
    pub buses: Buses,
    pub reporter: Reporter,
    curves: Curves,
    fade_block: u32,
    /// The running step, which is the one to blame for a panic.
    cursor: usize,
    /// Steps take turns at being timed and metered.
    next_metered: usize,
    audit_until_frame: u64,
    pub rate_hz: f32,
    simd: Level,
}

impl Runner {
    pub fn new(rate_hz: u32, clock: Clock, reporter: Reporter) -> Self {
        let device = [Block::SILENT; MAX_DEVICE_CHANNELS];
        Self {
            slots: Vec::new(),
            plan: Plan::default(),
            steering: Vec::new(),
            clock,
            whole_show: clock,
            is_chasing: false,
            aside: device,
            surroundings: Surroundings {
                device_input: device,
                ramps: [Block::SILENT; MAX_PARAMS],
                voice_share: 1.0,
                planned_jump: None,
            },
            buses: Buses {
                device_output: device,
                channels_written: 0,
                panic_requested: false,
                is_silent: false,
                stores: 0,
                stored: [0.0; MAX_PARAMS],
            },
            reporter,
            curves: Curves::new(),
            fade_block: 0,
            cursor: 0,
            next_metered: 0,
            audit_until_frame: 0,
            rate_hz: rate_hz as f32,
            simd: Level::new(),
        }
    }

    pub fn is_fading(&self) -> bool {
        self.fade_block < self.plan.fade_blocks
    }

    /// Trades the running plan for `plan`.
    pub fn start_plan(&mut self, plan: &mut Plan) {
        std::mem::swap(&mut self.plan, plan);
        self.fade_block = 0;
    }

    pub fn run_block(&mut self, clock: Clock) {
        self.clock = clock;
        let written = std::mem::take(&mut self.buses.channels_written);
        self.buses.device_output[..written].fill(Block::SILENT);
        if self.is_fading() {
            self.curves.seek(self.fade_block, self.plan.fade_blocks);
            self.fade_block += 1;
        }

        let steps = self.plan.steps.len();
        let first = if self.next_metered < steps { self.next_metered } else { 0 };
        self.next_metered = steps.min(first + 1 + steps / 512);
        let metered = first..self.next_metered;
        self.cursor = 0;
        while catch_unwind(AssertUnwindSafe(|| dispatch!(self.simd, _ => self.run_steps(&metered))))
            .is_err()
        {
            (self.buses.stores, self.buses.is_silent) = (0, false);
            self.fault(self.cursor, Fault::Crashed);
            self.finish_events(self.cursor);
            self.cursor += 1;
        }
    }

    #[inline(always)]
    fn run_steps(&mut self, metered: &std::ops::Range<usize>) {
        if self.is_chasing {
            return self.chase_steps();
        }
        let steps = self.plan.steps.len();
        let audits = self.clock.frame < self.audit_until_frame;
        while self.cursor < steps {
            if metered.contains(&self.cursor) {
                let started = Instant::now();
                self.run_step::<true>(true);
                self.publish(started.elapsed().as_secs_f32());
            } else {
                let end = if self.cursor < metered.start { metered.start } else { steps };
                if !audits && self.plan.steps[self.cursor].in_place {
                    self.run_in_place(end);
                }
                if self.cursor == end {
                    continue;
                }
                let step = &self.plan.steps[self.cursor];
                let is_steady = step.gather.is_none()
                    && self.slots[step.slot as usize].as_ref().is_some_and(|it| !it.needs_care);
                match is_steady {
                    true => self.run_step::<false>(audits),
                    false => self.run_step::<true>(audits),
                }
            }
            self.cursor += 1;
        }
    }

    #[inline(never)]
    fn chase_steps(&mut self) {
        while let Some(step) = self.plan.steps.get(self.cursor) {
            match self.slots[step.slot as usize]
                .as_ref()
                .map(|it| (it.rest.runs_in_chase, it.rest.gliding))
            {
                Some((true, _)) => self.run_step::<true>(false),
                skipped => {
                    self.plan.pool[step.written.range()].fill(Block::SILENT);
                    // Its morphs go on all the same.
                    if skipped.is_some_and(|it| it.1 != 0) {
                        self.gather(self.cursor);
                        self.finish_events(self.cursor);
                    }
                }
            }
            self.cursor += 1;
        }
    }

    /// Instruments that were skipped get the notes that are being held.
    pub fn end_chase(&mut self) {
        self.is_chasing = false;
        for wire in self.plan.steps.iter().flat_map(|it| &it.gather).flat_map(|it| &it.events) {
            if self.slots[wire.to_slot].as_ref().is_some_and(|it| !it.rest.runs_in_chase) {
                carry_notes(&mut self.slots, wire, true);
            }
        }
    }

    /// Runs steps up to `end` for as long as they need nothing but a call.
    #[inline(never)]
    fn run_in_place(&mut self, end: usize) {
        let (slots, pool) = (&mut self.slots[..], &mut self.plan.pool[..]);
        for (step, next) in self.plan.steps[self.cursor..end].iter().zip(self.cursor + 1..) {
            match &mut slots[step.slot as usize] {
                Some(slot) if step.in_place && !step.guarded && !slot.needs_care => {
                    match &mut pool[step.written.range()] {
                        [mono] => slot.node.process_in_place(mono, &slot.values),
                        channels => channels
                            .iter_mut()
                            .for_each(|it| slot.node.process_in_place(it, &slot.values)),
                    }
                }
                _ => return,
            }
            self.cursor = next;
        }
    }

    /// Without `CARE`, the step has nothing to gather and its slot needs no care.
    #[inline(always)]
    fn run_step<const CARE: bool>(&mut self, checks: bool) {
        let index = self.cursor;
        let frame = self.clock.frame;
        let moving = if CARE { self.gather(index) } else { 0 };
        let Plan { steps, ports, pool, links, .. } = &mut self.plan;
        let step = &steps[index];
        let (slots_below, upper) = self.slots.split_at_mut(step.slot as usize);
        let Some((Some(slot), slots_above)) = upper.split_first_mut() else { return };
        let (rest, ports) = (&mut *slot.rest, &ports[step.ports.range()]);
        let inputs = &ports[..step.input_count.into()];
        let is_feedback = CARE && step.phase == Phase::Feedback;
        let has_feedback = CARE && std::mem::replace(&mut rest.has_feedback, is_feedback);
        if is_feedback {
            slot.needs_care = true;
            for (kept, input) in rest.feedback.chunks_mut(2).zip(inputs) {
                kept.iter_mut().zip(&pool[input.range()]).for_each(|(to, from)| *to = *from);
            }
            return;
        }
        let can_sleep = CARE
            && rest.is_silent
            && moving | rest.driven == 0
            && !(step.in_place || has_feedback || rest.has_events())
            && inputs.iter().all(|input| pool[input.range()].iter().all(Block::is_silent));
        if can_sleep || (CARE && frame < rest.muted_until_frame) {
            pool[step.written.range()].fill(Block::SILENT);
        } else {
            if step.in_place {
                pool.copy_within(step.written.range(), ports[0].first as usize);
            }
            let (below, upper) = pool.split_at_mut(step.written.first as usize);
            let (written, above) = upper.split_at_mut(step.written.count as usize);
            let own_clock;
            let clock = match rest.own_count {
                Some((origin_beat, beats_per_bar)) if CARE => {
                    own_clock = counted_from(&self.whole_show, origin_beat, beats_per_bar);
                    &own_clock
                }
                _ => &self.clock,
            };
            if CARE && rest.fade.is_some() {
                Fade::set_aside(&mut self.buses, &mut self.aside);
            }
            slot.node.process(&mut Io(IoParts {
                below,
                above,
                written,
                ports,
                input_count: inputs.len(),
                values: &slot.values,
                moving,
                events_in: &rest.events.inputs,
                events_out: &mut rest.events.outputs,
                is_in_loop: CARE && step.phase == Phase::InLoop,
                feedback: has_feedback.then_some(&rest.feedback),
                clock,
                surroundings: &self.surroundings,
                buses: &mut self.buses,
                peers: &mut Neighbours {
                    below: slots_below,
                    above: slots_above,
                    own_glides: &rest.glides,
                    links,
                    reaches_sources: step.reaches_sources,
                    steering: &mut self.steering,
                },
            }));
            if CARE && let Some(fade) = rest.fade {
                fade.mix_back(frame, &mut self.buses, &self.aside);
                rest.fade.take_if(|it| it.has_risen(frame));
            }
            if CARE || self.buses.is_silent {
                rest.is_silent = std::mem::take(&mut self.buses.is_silent) && rest.driven == 0;
                slot.needs_care = true;
            }
        }
        if CARE {
            rest.has_run = true;
            slot.needs_care = rest.gliding | rest.driven != 0
                || (rest.is_silent && !step.in_place)
                || !rest.watches.is_empty()
                || rest.fade.is_some()
                || (rest.own_count.is_some() && !step.in_place)
                || frame < rest.muted_until_frame;
        }
        let has_events = CARE && step.gather.is_some();
        let is_watched = CARE && !rest.watches.is_empty();

        if checks || step.guarded {
            // A node with no outputs shows the level that goes into it.
            let shown = match inputs.first() {
                Some(input) if rest.descriptor.outputs.is_empty() => *input,
                _ => step.written,
            };
            let level = peak(&pool[shown.range()]);
            if level < RUNAWAY_LEVEL {
                slot.peak = slot.peak.max(level);
            } else if step.written.count > 0 {
                let is_bad = |input: &Lanes| {
                    let level = peak(&pool[input.range()]);
                    level.is_nan() || level >= RUNAWAY_LEVEL
                };
                let inherited = inputs.iter().any(is_bad);
                self.fault(index, if inherited { Fault::BadInput } else { Fault::BadNumbers });
            }
        }
        if has_events {
            self.finish_events(index);
        }
        if is_watched {
            self.trace(index);
        }
        if self.buses.stores != 0 {
            self.store(index);
        }
    }

    /// Carries out what the node has asked of its own parameters.
    #[cold]
    fn store(&mut self, index: usize) {
        let (stores, next_frame) =
            (std::mem::take(&mut self.buses.stores), self.clock.frame + BLOCK as u64);
        let Some(slot) = &mut self.slots[self.plan.steps[index].slot as usize] else { return };
        for param in bits(stores) {
            slot.store(param, self.buses.stored[param], next_frame, &mut self.reporter);
        }
    }

    /// Collects a step's inputs and parameters, and tells which parameters move in this block.
    #[inline(always)]
    fn gather(&mut self, index: usize) -> u64 {
        let Plan { steps, pool, fade_blocks, .. } = &mut self.plan;
        let step = &mut steps[index];
        if let Some(gather) = &mut step.gather {
            for mix in &mut gather.mixes {
                mixing::mix(mix, pool, &self.curves, *fade_blocks > 0);
            }
            for wire in &gather.events {
                let ends = self.slots.get_disjoint_mut([wire.from_slot, wire.to_slot]);
                if let Ok([Some(from), Some(to)]) = ends
                    && let Some(sent) = &from.rest.events.outputs[wire.output]
                    && let Some(received) = &mut to.rest.events.inputs[wire.input]
                {
                    let id = wire.id();
                    sent.as_slice().iter().for_each(|event| received.receive(*event, id));
                }
            }
        }
        let step = &steps[index];
        let Some(slot) = &mut self.slots[step.slot as usize] else { return 0 };
        if step.phase == Phase::Feedback {
            return 0;
        }
        let (rest, ramps) = (&mut *slot.rest, &mut self.surroundings.ramps);
        // Any step with events gathers, and the others are spared a cache miss.
        if step.gather.is_some() {
            rest.events.outputs.iter_mut().flatten().for_each(|buffer| buffer.clear());
        }

        let mut moving = rest.gliding;
        for param in bits(moving) {
            if !rest.glides[param].render(&mut ramps[param]) {
                rest.gliding &= !(1 << param);
            }
            slot.values[param] = rest.glides[param].value;
        }
        let was_driven = std::mem::take(&mut rest.driven);
        for drive in step.gather.iter().flat_map(|gather| &gather.drives) {
            let (bit, ramp) = (1 << drive.param, &mut ramps[drive.param]);
            if moving & bit == 0 && drive.stored.is_some() {
                ramp.fill(rest.glides[drive.param].value);
            }
            mixing::drive(drive, pool, &self.curves, ramp);
            let param = *rest.descriptor.params[drive.param];
            ramp.iter_mut().for_each(|value| *value = param.fit(*value));
            slot.values[drive.param] = ramp[BLOCK - 1];
            moving = if ramp.holds(ramp[0]) { moving & !bit } else { moving | bit };
            rest.driven |= bit;
        }
        for param in bits(was_driven & !rest.driven) {
            slot.values[param] = rest.glides[param].value;
        }
        moving
    }

    /// Silences a step's node, resets it and has it named.
    #[cold]
    fn fault(&mut self, index: usize, fault: Fault) {
        let step = &self.plan.steps[index];
        self.plan.pool[step.written.range()].fill(Block::SILENT);
        let slot = step.slot;
        self.steering
            .iter_mut()
            .filter(|it| it.slot == slot as usize)
            .for_each(|it| it.is_pending = false);
        self.recover(slot, fault);
        self.slots[slot as usize].iter_mut().for_each(|slot| slot.rest.release_notes());
    }

    /// Resets a node that has failed, and rests it if it keeps failing.
    #[cold]
    fn recover(&mut self, number: u32, fault: Fault) {
        let Some(slot) = &mut self.slots[number as usize] else { return };
        let frame = self.clock.frame;
        let after = |seconds: f32| (seconds * self.rate_hz) as u64;
        if fault == Fault::BadInput {
            self.audit_until_frame = frame + after(AUDIT_SECONDS);
        } else {
            let last = slot.rest.last_fault_frame.replace(frame);
            if last.is_some_and(|last| frame < last + after(RELAPSE_SECONDS)) {
                slot.rest.muted_until_frame = frame + after(REST_SECONDS);
                slot.needs_care = true;
            }
        }
        reset(slot);
        self.reporter.report(Report::Fault { slot: number, fault });
    }

    pub fn reset_all(&mut self) {
        let frame = self.clock.frame + BLOCK as u64 - 1;
        for slot in self.slots.iter_mut().flatten() {
            reset(slot);
            slot.trace_releases(frame, &mut self.reporter);
            slot.rest.events.inputs.iter_mut().flatten().for_each(|buffer| buffer.clear());
            slot.rest.held.iter_mut().flatten().for_each(|held| **held = Held::NONE);
        }
    }

    fn finish_events(&mut self, index: usize) {
        let step = &self.plan.steps[index];
        let Some(slot) = &mut self.slots[step.slot as usize] else { return };
        let rest = &mut *slot.rest;
        for buffer in rest.events.inputs.iter_mut().flatten() {
            self.reporter.shed_events += std::mem::take(&mut buffer.shed);
            buffer.clear();
        }
        for (buffer, held) in rest.events.outputs.iter_mut().zip(&mut rest.held) {
            if let (Some(buffer), Some(held)) = (buffer, held) {
                self.reporter.shed_events += std::mem::take(&mut buffer.shed);
                for event in buffer.as_slice() {
                    held.follow(event.kind);
                    slot.peak = slot.peak.max(event.kind.velocity());
                }
            }
        }
    }

    fn trace(&mut self, index: usize) {
        let (step, frame) = (&self.plan.steps[index], self.clock.frame);
        let Some(slot) = &mut self.slots[step.slot as usize] else { return };
        let (rest, reporter) = (&mut *slot.rest, &mut self.reporter);
        for watch in &mut rest.watches {
            match watch.of {
                Watched::Param(param)
                    if rest.driven & (1 << param) != 0 || rest.glides[param].is_morphing() =>
                {
                    watch.block(frame, &self.surroundings.ramps[param], reporter);
                }
                Watched::Param(param) => watch.number(frame, rest.glides[param].target, reporter),
                Watched::Output(output) => match &rest.events.outputs[output] {
                    Some(buffer) => (buffer.as_slice().iter()).for_each(|it| {
                        watch.event(frame + u64::from(it.offset), it.kind, reporter)
                    }),
                    None if rest.descriptor.outputs[output].signal.is_packed() => watch.packed(
                        rest.descriptor.outputs[output].signal,
                        frame,
                        self.rate_hz,
                        self.plan.output(step, output),
                        reporter,
                    ),
                    None => watch.block(frame, &self.plan.output(step, output)[0], reporter),
                },
            }
        }
    }

    fn publish(&mut self, seconds: f32) {
        let step = &self.plan.steps[self.cursor];
        let Some(slot) = &mut self.slots[step.slot as usize] else { return };
        if step.phase == Phase::Feedback {
            return;
        }
        let control =
            slot.rest.descriptor.outputs.first().filter(|port| port.signal == Signal::Control);
        let level = control.map_or(slot.peak, |_| self.plan.output(step, 0)[0][BLOCK - 1]);
        slot.peak = 0.0;
        let load = seconds * self.rate_hz / BLOCK as f32;
        slot.rest.meter.publish(level, control.is_none(), load, slot.node.view(), &slot.values);
        slot.rest.meter.show_timing(slot.node.timing(&slot.values));
    }
}

/// A node that cannot even reset stays silent until it is replaced.
fn reset(slot: &mut Slot) {
    if catch_unwind(AssertUnwindSafe(|| slot.node.reset())).is_err() {
        slot.rest.muted_until_frame = u64::MAX;
        slot.needs_care = true;
    }
}

fn bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}
