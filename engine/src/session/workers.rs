//! Calls a worker that has time to work. Those with a deadline of zero are called by the remote.

use std::any::{Any, TypeId};
use std::sync::Arc;

use bunraku_node::host::{SharedWorker, WorkerServices};
use bunraku_node::{Arg, EventKind, Severity, WorkerContext, lock};

use super::remote::{Remote, survive};

/// One that panics is tried again at its next turn.
pub(crate) fn run_worker(worker: &SharedWorker, remote: &Remote, is_live: bool) {
    let context = &mut WorkerContext(&mut Services { worker, remote, is_live });
    let _ = survive(|| lock(&worker.worker).work(context));
}

struct Services<'a> {
    worker: &'a SharedWorker,
    remote: &'a Remote,
    is_live: bool,
}

impl WorkerServices for Services<'_> {
    fn is_live(&self) -> bool {
        self.is_live
    }

    fn seconds(&self) -> f64 {
        self.remote.meters().frame() as f64 / f64::from(self.remote.meters().rate_hz())
    }

    fn log(&self, severity: Severity, topic: Option<&str>, text: &str) {
        self.remote.log.say_about(severity, topic, text);
    }

    fn send(&mut self, address: &str, args: &[Arg]) -> Result<(), String> {
        self.remote.state().send_directly(0, address, args, false)
    }

    fn post(&mut self, input: usize, kind: EventKind) {
        let mut state = self.remote.state();
        let own = state.show.workers().find(|it| Arc::ptr_eq(&it.1.worker, &self.worker.worker));
        if let Some(node) = own.map(|it| it.0) {
            state.post_event(0, node, input, kind);
        }
    }

    fn extension(&self, _: TypeId) -> Option<&dyn Any> {
        Some(&self.remote.log)
    }
}
