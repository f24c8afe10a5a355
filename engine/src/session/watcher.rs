//! Noticing when files are saved.

use std::time::Duration;

use bunraku_formats::file::Stamp;
use bunraku_node::spawn;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

const LOOK_EVERY: Duration = Duration::from_millis(40);

/// Files are polled, which sees every editor's way of saving on every file system. A disk can
/// stall, so that is done by a thread of its own.
pub(crate) struct Watcher<T = ()> {
    saves: Receiver<T>,
    /// The thread ends when this is dropped.
    _alive: Sender<()>,
}

impl Watcher {
    /// `read` has the files as they were when they were read.
    pub fn new(read: Vec<Stamp>) -> Self {
        Self::reading(read, || ())
    }

    pub fn has_changed(&self) -> bool {
        self.latest().is_some()
    }
}

impl<T: Send + 'static> Watcher<T> {
    /// Calls `reread` on the watching thread after each save.
    pub fn reading(mut read: Vec<Stamp>, mut reread: impl FnMut() -> T + Send + 'static) -> Self {
        let ((saved, saves), (_alive, owner)) =
            (crossbeam_channel::unbounded(), crossbeam_channel::bounded(0));
        spawn("watcher", move || {
            let mut seen = read.clone();
            while owner.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
                let now = read.iter().map(Stamp::again).collect();
                // A file that looks the same twice running is no longer being written.
                let is_settled = std::mem::replace(&mut seen, now) == seen;
                if is_settled && seen != read {
                    read.clone_from(&seen);
                    let _ = saved.send(reread());
                }
            }
        });
        Self { saves, _alive }
    }

    /// What the last save gave, if there has been one since this was last asked.
    pub fn latest(&self) -> Option<T> {
        self.saves.try_iter().last()
    }
}
