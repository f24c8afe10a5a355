//! The ring to the audio thread, and what waits behind it when it is full.

use std::collections::{HashMap, VecDeque};

use bunraku_node::EventKind;
use rtrb::{Producer, PushError};

use crate::realtime::{Command, Message};

const MAX_BACKLOG: usize = 1 << 16;

pub(super) struct Outbox {
    ring: Producer<Command>,
    backlog: VecDeque<Command>,
    /// How many commands have ever left the backlog.
    sent: usize,
    /// For each knob with a value waiting, that value's number among all commands ever in the
    /// backlog.
    waiting: HashMap<Knob, usize>,
}

#[derive(PartialEq, Eq, Hash)]
enum Knob {
    Param(u32, u8),
    Output(u32, u8),
    Engine(u8),
}

/// Only a knob's latest value matters, so it takes one place however fast it turns.
fn knob(message: Message) -> Option<Knob> {
    match message {
        Message::Set { slot, param, .. } => Some(Knob::Param(slot, param)),
        Message::Event { slot, kind: EventKind::Value { output, .. }, .. } => {
            Some(Knob::Output(slot, output))
        }
        Message::Engine { param, .. } => Some(Knob::Engine(param)),
        _ => None,
    }
}

impl Outbox {
    pub fn new(ring: Producer<Command>) -> Self {
        Self { ring, backlog: VecDeque::new(), sent: 0, waiting: HashMap::new() }
    }

    /// `false` if there was no room. It might have been a note-off, so everything is released in
    /// its place.
    pub fn post(&mut self, command: Command) -> bool {
        self.flush();
        if self.backlog.is_empty() {
            self.push(command);
        } else if let Some(knob) = command.message().and_then(knob) {
            let place = self.waiting.get(&knob).and_then(|number| number.checked_sub(self.sent));
            match place {
                Some(place) => self.backlog[place] = command,
                None => {
                    self.waiting.insert(knob, self.sent + self.backlog.len());
                    self.backlog.push_back(command);
                }
            }
        } else if matches!(command, Command::Panic) || command.message() == Some(Message::Panic) {
            self.backlog.retain(|command| match command.message() {
                Some(message) => knob(message).is_some(),
                None => !matches!(command, Command::Together(_)),
            });
            self.push(command);
        } else if self.backlog.len() < MAX_BACKLOG {
            self.backlog.push_back(command);
        } else {
            self.release_all();
            return false;
        }
        true
    }

    /// `false` if there was no room, as for [`post`](Self::post).
    pub fn post_together(&mut self, commands: Vec<Command>) -> bool {
        self.flush();
        let has_panic = commands.iter().any(|it| matches!(it, Command::Panic));
        if self.backlog.len() >= MAX_BACKLOG && !has_panic {
            self.release_all();
            return false;
        }
        self.waiting.clear();
        self.backlog.push_back(Command::Together(commands.len()));
        self.backlog.extend(commands);
        self.flush();
        true
    }

    fn release_all(&mut self) {
        if !matches!(
            self.backlog.back(),
            Some(Command::Message { message: Message::ReleaseAll, .. })
        ) {
            self.backlog.push_back(Command::Message { frame: 0, message: Message::ReleaseAll });
        }
    }

    /// Queues a command that no later value may overtake.
    pub fn push(&mut self, command: Command) {
        self.waiting.clear();
        if !self.backlog.is_empty() {
            self.backlog.push_back(command);
        } else if let Err(PushError::Full(command)) = self.ring.push(command) {
            self.backlog.push_back(command);
        }
    }

    pub fn flush(&mut self) {
        while let Some(command) = self.backlog.pop_front() {
            // A group goes in whole. The audio thread would wait for ever for a part that a panic
            // then took out of the backlog.
            if matches!(command, Command::Together(count) if count >= self.ring.slots()) {
                return self.backlog.push_front(command);
            }
            if let Err(PushError::Full(command)) = self.ring.push(command) {
                return self.backlog.push_front(command);
            }
            self.sent += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_leaves_no_group_in_the_ring_that_waits_for_more() {
        let (ring, mut commands) = rtrb::RingBuffer::new(8);
        let mut outbox = Outbox::new(ring);
        let note = || Command::Message { frame: 0, message: Message::Nudge(1.0) };
        for _ in 0..3 {
            assert!(outbox.post_together(Vec::from_iter((0..5).map(|_| note()))));
        }
        assert!(outbox.post(Command::Panic));
        outbox.flush();
        let taken = Vec::from_iter(std::iter::from_fn(|| commands.pop().ok()));
        assert!(matches!(taken[..], [Command::Together(5), _, _, _, _, _, Command::Panic]));
    }
}
