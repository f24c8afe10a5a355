//! The half of a node that runs off the audio thread.

use std::any::{Any, TypeId};

use crate::event::EventKind;

/// Does what allocates or is slow, and talks to its node through rings. Its deadline says where it runs:
///
/// | Deadline | Live, it is called | It may |
/// |---|---|---|
/// | `None` | On a thread for those that wait. The show ends only once it has saved. | Use the disk |
/// | Some time | On a thread for those of about that deadline | Allocate and compute |
/// | Zero | By whichever thread has [`Input`] for it, ahead of all that is sent later | Allocate, and be quick |
///
/// In a render, workers run in step with the blocks, so that it repeats exactly.
pub trait Worker: Any + Send {
    /// Does all that is waiting. Called every few milliseconds.
    fn work(&mut self, context: &mut WorkerContext);

    /// For a worker with a deadline of zero: takes input in place of its node, and tells whether it
    /// was for it. A take records what it then sends, not what it received.
    fn receive(&mut self, _input: Input, _context: &mut WorkerContext) -> Result<bool, String> {
        Ok(false)
    }
}

#[non_exhaustive]
pub enum Input<'a> {
    /// From the port of this lower-case name or, with no port, sent to its node's address. Nodes
    /// that listen to every port leave out what a worker takes.
    Midi { port: Option<&'a str>, bytes: [u8; 3] },
    /// To `/node/name`, where the descriptor has nothing of that name.
    Message { name: &'a str, args: &'a [Arg] },
    /// A computer key goes down, repeats or comes up.
    Key { key: char, is_down: bool },
    /// The worker that it replaces. A node with a tree setting gets new ones at every load, so
    /// that they always fit the rest of the patch.
    Predecessor(&'a mut dyn Any),
    /// Its node is about to go, with none to replace it.
    Removal,
}

/// A value in a message.
#[derive(Clone, Debug, PartialEq)]
pub enum Arg {
    Number(f64),
    Text(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Info,
    Warning,
    Error,
}

pub trait WorkerServices: Send {
    fn is_live(&self) -> bool;
    fn seconds(&self) -> f64;
    fn log(&self, severity: Severity, topic: Option<&str>, text: &str);
    fn send(&mut self, address: &str, args: &[Arg]) -> Result<(), String>;
    fn post(&mut self, input: usize, kind: EventKind);
    fn extension(&self, of_type: TypeId) -> Option<&dyn Any>;
}

/// A worker's way to the log and the show.
pub struct WorkerContext<'a>(#[doc(hidden)] pub &'a mut dyn WorkerServices);

impl WorkerContext<'_> {
    /// Only a live show may write files.
    pub fn is_live(&self) -> bool {
        self.0.is_live()
    }

    /// The show's time. Live, it moves on once for each of the device's buffers.
    pub fn seconds(&self) -> f64 {
        self.0.seconds()
    }

    pub fn info(&self, text: impl AsRef<str>) {
        self.0.log(Severity::Info, None, text.as_ref());
    }

    pub fn warn(&self, text: impl AsRef<str>) {
        self.0.log(Severity::Warning, None, text.as_ref());
    }

    pub fn error(&self, text: impl AsRef<str>) {
        self.0.log(Severity::Error, None, text.as_ref());
    }

    /// For trouble that can recur many times a second: one line on a `topic` in ten seconds.
    pub fn rarely(&self, severity: Severity, topic: &str, text: impl AsRef<str>) {
        self.0.log(severity, Some(topic), text.as_ref());
    }

    /// Sends a message such as `/tone/hz 880`, to anything but another worker.
    pub fn send(&mut self, address: &str, args: &[Arg]) -> Result<(), String> {
        self.0.send(address, args)
    }

    /// Sends an event to one of its own node's inputs.
    pub fn post(&mut self, input: usize, kind: EventKind) {
        self.0.post(input, kind);
    }

    /// Something of the engine's own, for kinds that link the engine.
    #[doc(hidden)]
    pub fn extension<T: Any>(&self) -> &T {
        let found = self.0.extension(TypeId::of::<T>()).and_then(|it| it.downcast_ref());
        found.expect("the engine offers it")
    }
}
