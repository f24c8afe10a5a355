//! What the audio thread tells the control thread.

use bunraku_formats::packed::Packed;
use bunraku_node::{EventKind, Signal};
use rtrb::Producer;

use super::jump::Navigation;
use super::message::Message;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Report {
    Applied { frame: u64, message: Message },
    Swapped { frame: u64 },
    Navigated { frame: u64, navigation: Navigation },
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
