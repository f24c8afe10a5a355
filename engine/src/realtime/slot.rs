//! A running node, with the state that the engine keeps for it.

use std::sync::Arc;

use bunraku_formats::packed::Packed;
use bunraku_node::host::EventBuffer;
use bunraku_node::{
    BLOCK, Block, Descriptor, Event, EventKind, Named, Node, Port, Scale, Signal, VideoSampler,
};

use super::glide::{Glide, Morph};
use super::held::Held;
use super::overlap::Fade;
use super::{Capture, NodeMeter, Report, Reporter, Traced};
use crate::graph::EventWire;
use crate::packing;

/// What every block reads is kept small, so that a long chain of nodes stays in the cache.
pub(crate) struct Slot {
    pub(super) node: Box<dyn Node>,
    /// The parameters as the node sees them.
    pub(super) values: Box<[f32]>,
    /// Whether the next block has more to do than to call the node.
    pub(super) needs_care: bool,
    /// The highest output since the meter was last told.
    pub(super) peak: f32,
    pub(super) rest: Box<SlotRest>,
}

pub(super) struct SlotRest {
    pub descriptor: Arc<Descriptor>,
    pub glides: Box<[Glide]>,
    /// Sets of parameters, one bit each.
    pub gliding: u64,
    pub driven: u64,
    pub events: EventPorts,
    pub held: Box<[Option<Box<Held>>]>,
    pub watches: Vec<Watch>,
    pub meter: Arc<NodeMeter>,
    /// False while the node waits for an earlier reload to finish its fade.
    pub has_run: bool,
    pub last_fault_frame: Option<u64>,
    pub muted_until_frame: u64,
    /// Whether it reported silence when it last ran.
    pub is_silent: bool,
    /// For a loop breaker: two blocks for each input, and whether the last block filled them.
    pub feedback: Box<[Block]>,
    pub has_feedback: bool,
    /// Whether it runs while the engine hurries silently towards a bar.
    pub runs_in_chase: bool,
    /// For a node of a piece that overlaps the next: that piece's origin, and its beats to the bar.
    pub own_count: Option<(f64, u32)>,
    pub fade: Option<Fade>,
}

/// A node's event buffers by port index. Ports of other types have none.
pub(super) struct EventPorts {
    pub inputs: Box<[Option<EventBuffer>]>,
    pub outputs: Box<[Option<EventBuffer>]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Watched {
    Param(usize),
    Output(usize),
}

pub(crate) struct Watch {
    pub id: u32,
    pub of: Watched,
    last: Option<f32>,
    sampler: VideoSampler<Packed>,
}

impl Watch {
    pub fn new(id: usize, of: Watched) -> Self {
        Self { id: id as u32, of, last: None, sampler: VideoSampler::default() }
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.last.is_none()
    }

    pub(super) fn number(&mut self, frame: u64, value: f32, reporter: &mut Reporter) {
        if self.last.replace(value) != Some(value) {
            reporter.report(Report::Trace { frame, watch: self.id, value: Traced::Number(value) });
        }
    }

    /// Reports where a block ends up, at the frame where it gets there.
    pub(super) fn block(&mut self, frame: u64, block: &Block, reporter: &mut Reporter) {
        if self.last.is_none() {
            self.number(frame, block[0], reporter);
        }
        let last = block[BLOCK - 1];
        let arrival = block.iter().rposition(|&value| value != last).map_or(0, |at| at + 1);
        self.number(frame + arrival as u64, last, reporter);
    }

    pub(super) fn packed(
        &mut self,
        signal: Signal,
        frame: u64,
        rate_hz: f32,
        blocks: &[Block],
        reporter: &mut Reporter,
    ) {
        let due =
            self.sampler.next(frame, rate_hz, packing::read(blocks), packing::of(signal).between);
        let due = due.map(|(number, packed)| (self.id, number, Capture { signal, packed }));
        reporter.lost_reports +=
            u32::from(due.is_some_and(|it| reporter.captures.push(it).is_err()));
    }

    pub(super) fn event(&self, frame: u64, kind: EventKind, reporter: &mut Reporter) {
        reporter.report(Report::Trace { frame, watch: self.id, value: Traced::Event(kind) });
    }
}

/// Instruments and effects leave no trace in where a piece has got to.
pub(crate) fn runs_in_chase(kind: &Descriptor) -> bool {
    kind.flags.is_chased || !kind.inputs.iter().chain(&kind.outputs).any(|it| it.signal.is_audio())
}

impl Slot {
    pub fn new(
        descriptor: Arc<Descriptor>,
        node: Box<dyn Node>,
        rate_hz: u32,
        watches: Vec<Watch>,
        meter: Arc<NodeMeter>,
    ) -> Self {
        let kind = &*descriptor;
        let feedback_blocks = if kind.flags.breaks_loops { 2 * kind.inputs.len() } else { 0 };
        let buffers = |ports: &[Named<Port>]| {
            ports.iter().map(|port| port.signal.is_events().then(EventBuffer::default)).collect()
        };
        let held = |port: &Named<Port>| port.signal.is_events().then(|| Box::new(Held::NONE));
        let glides = (kind.params.iter()).map(|param| {
            Glide::new(param.default, (param.glide_ms * 1e-3 * rate_hz as f32) as u32)
        });
        Self {
            node,
            values: kind.params.iter().map(|param| param.default).collect(),
            needs_care: true,
            peak: 0.0,
            rest: Box::new(SlotRest {
                glides: glides.collect(),
                gliding: 0,
                driven: 0,
                events: EventPorts {
                    inputs: buffers(&kind.inputs),
                    outputs: buffers(&kind.outputs),
                },
                held: kind.outputs.iter().map(held).collect(),
                watches,
                meter,
                has_run: false,
                last_fault_frame: None,
                muted_until_frame: 0,
                is_silent: false,
                feedback: vec![Block::SILENT; feedback_blocks].into(),
                has_feedback: false,
                runs_in_chase: runs_in_chase(kind),
                own_count: None,
                fade: None,
                descriptor,
            }),
        }
    }

    /// Gives a parameter its value before the node's first block.
    pub fn start_at(&mut self, param: usize, value: f32) {
        self.rest.glides[param].jump(value);
        self.values[param] = value;
    }

    /// `morph_frames` makes the change take longer than the parameter's own glide.
    pub(super) fn set(
        &mut self,
        param: usize,
        value: f32,
        frame: u64,
        morph_frames: u32,
        reporter: &mut Reporter,
    ) {
        let (rest, offset) = (&mut *self.rest, frame as usize % BLOCK);
        let (descriptor, glide) = (&rest.descriptor.params[param], &mut rest.glides[param]);
        let (before, was_morphing) = (glide.target, glide.is_morphing());
        if !rest.has_run && offset == 0 && morph_frames == 0 {
            // Nothing has been heard yet, so there is nothing to glide from.
            glide.jump(value);
            self.values[param] = value;
        } else if value != before || was_morphing {
            match descriptor.scale {
                Scale::Toggle => glide.switch(value, offset),
                _ => glide.set_out(value, offset),
            }
            if !descriptor.is_stepped() {
                glide.stretch(morph_frames, descriptor.scale == Scale::Log);
            }
            rest.gliding |= 1 << param;
            self.needs_care = true;
        }
        if rest.driven & (1 << param) == 0 && !glide.is_morphing() {
            for watch in rest.watches.iter_mut().filter(|it| it.of == Watched::Param(param)) {
                if offset > 0 && !was_morphing {
                    watch.number(frame - offset as u64, before, reporter);
                }
                watch.number(frame, value, reporter);
            }
        }
    }

    /// Writes a stored value for a node, as a performer would.
    pub(super) fn store(&mut self, param: usize, value: f32, frame: u64, reporter: &mut Reporter) {
        let value = self.rest.descriptor.params[param].fit(value);
        self.set(param, value, frame, 0, reporter);
        self.rest.meter.store(param, value);
        self.rest.meter.note_steered(param);
    }

    /// Takes a value from a jump or another run, in mid-morph if it was so there.
    pub(super) fn join(
        &mut self,
        param: usize,
        value: f32,
        morph: Option<Morph>,
        frame: u64,
        reporter: &mut Reporter,
    ) {
        // It is there at once, so that a scene on this bar line morphs from the right value.
        let descriptor = &self.rest.descriptor.params[param];
        if !descriptor.is_stepped() {
            self.rest.glides[param].leap_to(descriptor.fit(morph.map_or(value, |it| it.value)));
            (self.rest.gliding, self.needs_care) = (self.rest.gliding | 1 << param, true);
        }
        self.set(param, value, frame, morph.map_or(0, |it| it.left_frames), reporter);
        self.rest.meter.store(param, value);
    }

    /// Leaves an event at an input. `false` if it must wait for room.
    pub(super) fn post(&mut self, input: usize, event: Event) -> bool {
        match self.rest.events.inputs.get_mut(input) {
            Some(Some(buffer)) if buffer.is_full() => return false,
            Some(Some(buffer)) => buffer.insert(event),
            _ => {}
        }
        true
    }

    pub(super) fn post_everywhere(&mut self, event: Event) {
        self.rest.events.inputs.iter_mut().flatten().for_each(|buffer| buffer.insert(event));
    }

    /// Takes over from the node of the same name and kind that it replaces: which values were set by
    /// hand, and the buttons that were pressed in this block, which the old one might not act on.
    pub(super) fn succeed(&mut self, old: &mut Self) {
        self.rest.meter.touch(old.rest.meter.touched());
        self.rest.fade = old.rest.fade;
        let inputs = self.rest.events.inputs.iter_mut().zip(&mut old.rest.events.inputs);
        for (new, old) in inputs.filter_map(|(new, old)| new.as_mut().zip(old.as_mut())) {
            old.move_triggers_to(new);
        }
    }

    /// Ends the notes that came by MIDI, since their keys will come up in another piece.
    pub(super) fn release_keys(&mut self) {
        if self.rest.descriptor.midi_input().is_some() {
            self.post_everywhere(Event::new(BLOCK - 1, EventKind::AllOff));
        }
    }

    /// Ends its notes, and holds its driven parameters where their wires leave them.
    pub(super) fn let_ring(&mut self) {
        self.post_everywhere(Event::new(BLOCK - 1, EventKind::AllOff));
        for param in (0..self.values.len()).filter(|it| self.rest.driven & (1 << it) != 0) {
            self.rest.glides[param].jump(self.values[param]);
        }
    }

    /// For a node that does not run in this block: keeps its events ahead of any that come later.
    pub(super) fn hold_events(&mut self) {
        self.rest.events.inputs.iter_mut().flatten().for_each(EventBuffer::move_to_start);
    }

    /// A node that is fading out is no longer the one that its name stands for.
    pub(super) fn stop_watching(&mut self, frame: u64, reporter: &mut Reporter) {
        self.trace_releases(frame, reporter);
        self.rest.watches.clear();
    }

    /// Shows in the trace that the node's held notes end, though it sends no event for them.
    pub(super) fn trace_releases(&self, frame: u64, reporter: &mut Reporter) {
        for watch in &self.rest.watches {
            if let Watched::Output(output) = watch.of {
                for kind in self.rest.held[output].iter().flat_map(|held| held.released()) {
                    watch.event(frame, kind, reporter);
                }
            }
        }
    }
}

impl SlotRest {
    pub fn has_events(&self) -> bool {
        self.events.inputs.iter().flatten().any(|buffer| !buffer.as_slice().is_empty())
    }

    /// Replaces this block's events with the ends of all the notes that the node has started.
    pub fn release_notes(&mut self) {
        for (buffer, held) in self.events.outputs.iter_mut().zip(&self.held) {
            if let (Some(buffer), Some(held)) = (buffer, held) {
                buffer.clear();
                held.released().for_each(|kind| buffer.insert(Event::new(0, kind)));
            }
        }
    }
}

/// Starts the notes that are held at a wire's source if it `joins`, and else ends them.
pub(super) fn carry_notes(slots: &mut [Option<Slot>], wire: &EventWire, joins: bool) {
    if let Ok([Some(from), Some(to)]) = slots.get_disjoint_mut([wire.from_slot, wire.to_slot])
        && let Some(held) = &from.rest.held[wire.output]
        && let Some(buffer) = &mut to.rest.events.inputs[wire.input]
    {
        let send = |kind| {
            let resumed = matches!(kind, EventKind::NoteOn { .. } | EventKind::Syllable { .. });
            buffer.receive(Event { resumed, ..Event::new(0, kind) }, wire.id());
        };
        if joins { held.resumed().for_each(send) } else { held.released().for_each(send) }
    }
}
