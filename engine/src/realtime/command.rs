//! What travels to the audio thread.

use super::Swap;
use super::jump::Jump;
use super::message::Message;
use super::saved::Saved;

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
    Jump(Box<Jump>),
    Save(Box<Saved>),
}

impl Command {
    pub fn message(&self) -> Option<Message> {
        match *self {
            Self::Message { message, .. } | Self::Later { message, .. } => Some(message),
            _ => None,
        }
    }
}
