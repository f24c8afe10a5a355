//! What travels to and from the audio thread.

use bunraku_formats::packed::Packed;
use bunraku_node::{EventKind, Signal};
use rtrb::Producer;

use super::Swap;

/// Something that a performer does. Nodes are named by their slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message {
    Set {
        slot: u32,
        param: u8,
        value: f32,
    },
    Event {
        slot: u32,
        input: u8,
        kind: EventKind,
    },
    /// Sets one of the engine's own parameters.
    Engine {
        param: u8,
        value: f32,
    },
    Tap(TapTime),
    /// In beats.
    Nudge(f32),
    Scene(Recall),
    /// Ends every note and lets the tails ring.
    ReleaseAll,
    /// Clears every voice and tail.
    Panic,
}

impl Message {
    /// Whether it is a note or the like, which a panic clears, and not a value that lasts.
    pub(crate) fn is_played(self) -> bool {
        matches!(self, Self::Event { kind, .. } if !matches!(kind, EventKind::Value { .. }))
    }
}

/// When a tap was made. On stage the engine renders ahead of what the performer hears.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TapTime {
    SecondsAgo(f32),
    /// As this frame was heard. The audio thread turns it into the first, which a take can hold.
    Frame(u64),
    /// Now, and the beat stays where it is.
    TempoOnly,
}

impl TapTime {
    /// More than any device's latency and the offset together.
    pub const MAX_SECONDS: f32 = 4.0;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recall {
    pub scene: u8,
    /// 0 for the next bar, 1 for the next beat, 2 for now.
    pub on: u8,
    pub morph_beats: f32,
}

pub(crate) enum Command {
    /// A `frame` in the past means at once.
    Message {
        frame: u64,
        message: Message,
    },
    /// Waits for its frame without holding up what follows.
    Later {
        frame: u64,
        message: Message,
    },
    /// Also counted in the meters, so that it acts in the next block whatever is ahead of it.
    Panic,
    /// So many commands follow that must be taken in one block.
    Together(usize),
    Swap(Box<Swap>),
}

impl Command {
    pub fn message(&self) -> Option<Message> {
        match *self {
            Self::Message { message, .. } | Self::Later { message, .. } => Some(message),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Report {
    Applied { frame: u64, message: Message },
    Swapped { frame: u64 },
    Trace { frame: u64, watch: u32, value: Traced },
    Fault { slot: u32, fault: Fault },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Traced {
    Number(f32),
    Event(EventKind),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// NaN, infinity, or a level that only a runaway reaches.
    BadNumbers,
    /// The same, already in the node's input: it came from unchecked nodes upstream.
    BadInput,
    /// The node's code panicked.
    Crashed,
}

/// A pose, a face or a vector at one sixtieth of a second.
#[derive(Clone, Copy)]
pub struct Capture {
    pub signal: Signal,
    pub packed: Packed,
}

pub(crate) struct Reporter {
    pub ring: Producer<Report>,
    /// Too large to be reports. Each has its watch, and its number at 60 a second.
    pub captures: Producer<(u32, u64, Capture)>,
    /// Whether a take is being recorded.
    pub echoes: bool,
    /// Counts since the meters last took them.
    pub lost_reports: u32,
    pub shed_events: u32,
}

impl Reporter {
    pub fn report(&mut self, report: Report) {
        self.lost_reports += u32::from(self.ring.push(report).is_err());
    }

    pub fn echo(&mut self, report: Report) {
        if self.echoes {
            self.report(report);
        }
    }
}
