//! Takes commands from the ring, and carries out each at its time.

use bunraku_node::BLOCK;

use super::inbox::{Inbox, MAX_LATER};
use super::{Command, Engine, Message, Report};

/// Bounds the time that a flood of messages can take from one block. The rest wait their turn.
const MAX_COMMANDS_PER_BLOCK: usize = 2048;

/// What became of the command at the front of the ring.
enum Outcome {
    Taken,
    Waits,
    /// What follows a panic waits for the next block, or the panic would clear it.
    Panics,
}

impl Engine {
    /// Carries out the commands that are due in this block, and tells whether one was a panic.
    pub(super) fn apply_commands(&mut self) -> bool {
        // Read first: a panic is counted only once it is on its way.
        let panics_sent = self.meters.panics_sent();
        self.enter_if_due();
        if self.apply_from_ring() {
            return true;
        }
        if panics_sent > self.inbox.panics_done {
            self.inbox.panics_ahead += panics_sent - self.inbox.panics_done;
            self.inbox.panics_done = panics_sent;
            return self.perform(Message::Panic, 0, false);
        }
        self.apply_scheduled()
    }

    fn apply_from_ring(&mut self) -> bool {
        // Never going back in time keeps a note-off behind its note-on.
        let (mut offset, mut allowed) = (0, MAX_COMMANDS_PER_BLOCK);
        while allowed > 0 {
            allowed -= 1;
            let Inbox { commands, entering, panics_ahead, .. } = &self.inbox;
            let outcome = match commands.peek() {
                Ok(Command::Message { message, .. } | Command::Later { message, .. })
                    if *panics_ahead > 0 && message.is_played() =>
                {
                    Outcome::Taken
                }
                Ok(&Command::Message { frame, message }) => {
                    offset =
                        offset.max(frame.saturating_sub(self.frame).min(BLOCK as u64) as usize);
                    self.take_now(message, offset, false)
                }
                Ok(&Command::Later { frame, message }) => {
                    self.take_for_later(frame, message, offset)
                }
                Ok(Command::Panic) if *panics_ahead > 0 => {
                    self.inbox.panics_ahead -= 1;
                    Outcome::Taken
                }
                Ok(Command::Panic) => {
                    offset = offset.min(BLOCK - 1);
                    self.inbox.panics_done += 1;
                    self.take_now(Message::Panic, offset, false)
                }
                Ok(&Command::Together(count)) if count < commands.slots() => {
                    allowed = allowed.max(count);
                    Outcome::Taken
                }
                Ok(Command::Swap(_) | Command::Jump(_)) if entering.is_none() => Outcome::Taken,
                Ok(Command::Save(_)) => Outcome::Taken,
                Ok(Command::Together(_) | Command::Swap(_) | Command::Jump(_)) | Err(_) => {
                    Outcome::Waits
                }
            };
            if let Outcome::Waits = outcome {
                break;
            }
            match self.inbox.commands.pop() {
                Ok(Command::Swap(swap)) => {
                    self.inbox.entering = Some(swap);
                    self.enter_if_due();
                }
                Ok(Command::Jump(jump)) => {
                    self.runner
                        .reporter
                        .echo(Report::Navigated { frame: self.frame, navigation: jump.navigation });
                    self.navigator.receive(jump);
                }
                Ok(Command::Save(saved)) => self.start_saving(saved),
                _ => {}
            }
            if let Outcome::Panics = outcome {
                return true;
            }
        }
        false
    }

    fn take_now(&mut self, message: Message, offset: usize, stores: bool) -> Outcome {
        match offset < BLOCK && self.deliver(message, offset, stores) {
            false => Outcome::Waits,
            true if message == Message::Panic => Outcome::Panics,
            true => Outcome::Taken,
        }
    }

    fn take_for_later(&mut self, frame: u64, message: Message, offset: usize) -> Outcome {
        let inbox = &mut self.inbox;
        if inbox.later.len() + inbox.held.len() >= MAX_LATER {
            // Overtaking what is due could put a note-off before its note-on.
            let drains = inbox.later.front().is_some_and(|it| it.0 < self.frame + BLOCK as u64);
            return if drains { Outcome::Waits } else { self.take_now(message, offset, true) };
        }
        match (message, inbox.entrance()) {
            // Its number is one of the coming patch's.
            (Message::Scene(_), Some(_)) => inbox.held.push_back((frame, message)),
            _ => inbox.schedule(frame, message),
        }
        Outcome::Taken
    }

    fn apply_scheduled(&mut self) -> bool {
        while let Some(&(frame, message)) = self.inbox.later.front() {
            let offset = frame.saturating_sub(self.frame);
            if offset >= BLOCK as u64 || !self.deliver(message, offset as usize, true) {
                break;
            }
            self.inbox.later.pop_front();
            if message == Message::Panic {
                return true;
            }
        }
        false
    }

    /// Senders address a coming patch from the moment that it is sent. Until its bar line, the
    /// nodes of the same names play their messages, and it gets the values when it comes in.
    fn deliver(&mut self, message: Message, offset: usize, stores: bool) -> bool {
        let stand_in = |slot| self.inbox.entrance()?.stand_in(slot);
        let (now, is_held) = match message {
            Message::Set { slot, param, value } if let Some(old) = stand_in(slot) => {
                (old.map(|slot| Message::Set { slot, param, value }), true)
            }
            Message::Event { slot, input, kind } if let Some(old) = stand_in(slot) => {
                let is_held = old.is_none() || !message.is_played();
                (old.map(|slot| Message::Event { slot, input, kind }), is_held)
            }
            Message::Scene(_) if self.inbox.entrance().is_some() && !stores => (None, true),
            _ => (Some(message), false),
        };
        // One that comes from `later` gives up its place there.
        let waiting = self.inbox.later.len() + self.inbox.held.len();
        if is_held && waiting >= MAX_LATER + usize::from(stores) {
            return false;
        }
        if now.is_some_and(|message| !self.perform(message, offset, stores)) {
            return false;
        }
        if is_held && self.inbox.held.len() < MAX_LATER {
            self.inbox.held.push_back((0, message));
        }
        true
    }

    fn enter_if_due(&mut self) {
        let is_early = self.inbox.entrance().is_some_and(|it| {
            self.frame < it.latest_frame && !self.transport.is_about_to_reach(it.beat)
        });
        let Some(swap) = self.inbox.entering.take_if(|_| !is_early) else { return };
        self.receive(swap);
        // At once if they can, so that what follows them in the ring comes after them.
        while let Some((frame, message)) = self.inbox.held.pop_front() {
            let is_done = frame == 0
                && self.inbox.later.front().is_none_or(|it| it.0 != 0)
                && self.perform(message, 0, false);
            if !is_done && self.inbox.later.len() < MAX_LATER {
                self.inbox.schedule(frame, message);
            }
        }
    }
}
