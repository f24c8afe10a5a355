//! The ring of commands, and the messages that wait for their time.

use std::collections::VecDeque;

use bunraku_node::EventKind;
use rtrb::Consumer;

use super::{Command, Entrance, Message, Swap};

/// Messages that can wait for their frame. Any more act at once.
pub(super) const MAX_LATER: usize = 8192;

pub(super) struct Inbox {
    pub commands: Consumer<Command>,
    /// In order of frame.
    pub later: VecDeque<(u64, Message)>,
    /// The next patch of a set list while it waits for its bar line, and the messages for it.
    pub entering: Option<Box<Swap>>,
    pub held: VecDeque<(u64, Message)>,
    pub panics_done: u32,
    /// Panics that were carried out before the ring got to them. Until it does, it holds notes
    /// that they would have cleared.
    pub panics_ahead: u32,
}

impl Inbox {
    pub fn new(commands: Consumer<Command>) -> Self {
        Self {
            commands,
            later: VecDeque::with_capacity(MAX_LATER),
            entering: None,
            held: VecDeque::with_capacity(MAX_LATER),
            panics_done: 0,
            panics_ahead: 0,
        }
    }

    /// For a panic. A knob stays where it has been turned to.
    pub fn forget_waiting(&mut self) {
        let is_position =
            |message| matches!(message, Message::Event { kind: EventKind::Value { .. }, .. });
        self.later.retain(|it| is_position(it.1));
        self.forget_held_notes();
    }

    pub fn forget_held_notes(&mut self) {
        self.held.retain(|it| !it.1.is_played());
    }

    /// Behind any others for the same frame.
    pub fn schedule(&mut self, frame: u64, message: Message) {
        self.later.insert(self.later.partition_point(|it| it.0 <= frame), (frame, message));
    }

    pub fn entrance(&self) -> Option<&Entrance> {
        self.entering.as_ref()?.entrance()
    }
}
