//! A thread that can be told to stop while it rests.

use std::time::Duration;

use bunraku_engine::spawn;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

/// Stops when it is dropped.
pub(super) struct Thread {
    stop: Option<Sender<()>>,
    stopped: Receiver<()>,
}

pub(super) struct Pause(Receiver<()>);

impl Pause {
    /// `false` once the thread should stop.
    pub fn rest(&self, time: Duration) -> bool {
        self.0.recv_timeout(time) == Err(RecvTimeoutError::Timeout)
    }
}

impl Thread {
    pub fn start(name: &str, work: impl FnOnce(&Pause) + Send + 'static) -> Self {
        let (stop, stopping) = crossbeam_channel::bounded(0);
        let (running, stopped) = crossbeam_channel::bounded::<()>(0);
        spawn(name, move || {
            work(&Pause(stopping));
            drop(running);
        });
        Self { stop: Some(stop), stopped }
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        self.stop = None;
        // A frozen server would never let the ports close.
        let _ = self.stopped.recv_timeout(Duration::from_secs(2));
    }
}
