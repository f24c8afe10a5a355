//! A compiled graph. It refers to nodes by their slot in the audio thread's arena.

use bunraku_node::host::Lanes;
use bunraku_node::{Block, Signal, WireId};

#[derive(Default)]
pub(crate) struct Plan {
    pub steps: Vec<Step>,
    /// The ports of every step, end to end.
    pub ports: Vec<Lanes>,
    /// Blocks that steps pass on. The first few stay silent, for inputs with no wire.
    pub pool: Vec<Block>,
    /// How long the plan's fades take, or 0 for a plan that stays.
    pub fade_blocks: u32,
    /// Event wires that end when the plan starts, and those that begin.
    pub cuts: Vec<EventWire>,
    pub joins: Vec<EventWire>,
    pub links: Links,
}

/// Which nodes may ask about which. They are named by their slots, and each list is in order.
#[derive(Default)]
pub(crate) struct Links {
    /// Each wired input, as a node and a port, with the node that feeds it. They are left out
    /// unless some node reaches its sources.
    pub sources: Vec<((usize, usize), usize)>,
    /// Each node with each that takes its events early.
    pub listeners: Vec<(usize, usize)>,
}

impl Plan {
    /// The blocks of one of a step's outputs.
    pub fn output(&self, step: &Step, output: usize) -> &[Block] {
        let lanes = self.ports[step.ports.range()][usize::from(step.input_count) + output];
        &self.pool[step.written.range()][lanes.range()]
    }
}

pub(crate) struct Step {
    pub slot: u32,
    /// The node's audio and control outputs, side by side in the pool.
    pub written: Lanes,
    pub ports: Lanes,
    pub input_count: u8,
    pub phase: Phase,
    /// Whether its input arrives in `written`. To run it any other way than in place, that must
    /// first be copied to its input port.
    pub in_place: bool,
    /// Whether its outputs are checked for NaN in every block.
    pub guarded: bool,
    pub reaches_sources: bool,
    /// Absent when the inputs can be read where their sources left them.
    pub gather: Option<Box<Gather>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Whole,
    /// The node runs before its audio inputs exist.
    InLoop,
    /// Those inputs are kept for its next block.
    Feedback,
}

/// What must be collected before a node runs.
#[derive(Default)]
pub(crate) struct Gather {
    pub mixes: Vec<Mix>,
    pub drives: Vec<Drive>,
    pub events: Vec<EventWire>,
}

/// The sum of the wires into an input that takes no events.
pub(crate) struct Mix {
    pub into: Lanes,
    pub signal: Signal,
    pub taps: Vec<Tap>,
    /// For a crossfade: the sums so far of old × new, old² and new², and the likeness of old and
    /// new that they gave at the end of the last block.
    pub moments: [f32; 3],
    pub likeness: f32,
}

/// The sum of the wires into a parameter.
pub(crate) struct Drive {
    pub param: usize,
    pub taps: Vec<Tap>,
    /// The stored value's share while the first wire comes or the last one goes.
    pub stored: Option<Fade>,
}

#[derive(Clone, Copy)]
pub(crate) struct Tap {
    pub lanes: Lanes,
    pub fade: Fade,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fade {
    None,
    In,
    Out,
    /// Into a new node that is itself fading in: only enough to keep a step out of its state.
    QuickIn,
    /// One sound moving from an old output node to a new one. The two gains add up to 1.
    EvenIn,
    EvenOut,
}

#[derive(Clone, Copy)]
pub(crate) struct EventWire {
    pub from_slot: usize,
    pub output: usize,
    pub to_slot: usize,
    pub input: usize,
}

impl EventWire {
    pub fn id(&self) -> WireId {
        WireId(((self.from_slot + 1) << 8 | self.output) as u32)
    }
}
