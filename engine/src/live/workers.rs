//! The threads that call the nodes' workers in a live show.

use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use crate::log::Log;
use crate::node::{SharedWorker, WorkerThread};
use crate::session::{NodeMeter, Show};
use crate::spawn;

const WORK_EVERY: Duration = Duration::from_millis(4);

/// A worker, and its node's meter, which lives for as long as the node can still ask for work.
type Entry = (Weak<NodeMeter>, SharedWorker);

/// Dropping it waits for what is left to save.
pub(super) struct Workers(Vec<(WorkerThread, Sender<Entry>, JoinHandle<()>)>);

impl Workers {
    pub fn start(log: &Log) -> Self {
        let start = |thread| {
            let ((sender, arrivals), log) = (crossbeam_channel::unbounded(), log.clone());
            (thread, sender, spawn("workers", move || run(&arrivals, &log)))
        };
        Self([WorkerThread::Prompt, WorkerThread::Ordinary, WorkerThread::Disk].map(start).into())
    }

    /// Call with each show. The workers of earlier ones go on until their nodes have faded out.
    pub fn take_on(&self, show: &Show) {
        for (node, worker) in show.workers() {
            for (_, sender, _) in self.0.iter().filter(|it| it.0 == worker.thread) {
                let _ = sender.send((Arc::downgrade(&node.meter), worker.clone()));
            }
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for (_, sender, thread) in self.0.drain(..).filter(|it| it.0 == WorkerThread::Disk) {
            drop(sender);
            let _ = thread.join();
        }
    }
}

fn run(arrivals: &Receiver<Entry>, log: &Log) {
    let (mut entries, mut has_ended) = (Vec::<Entry>::new(), false);
    while !has_ended {
        let first = arrivals.recv_timeout(WORK_EVERY);
        has_ended = matches!(first, Err(RecvTimeoutError::Disconnected));
        for entry in first.into_iter().chain(arrivals.try_iter()) {
            if !entries.iter().any(|it| it.1.is(&entry.1)) {
                entries.push(entry);
            }
        }
        entries.retain(|(meter, worker)| {
            // Asked first, so that the last turn sees the node's last request.
            let goes_on = meter.strong_count() > 0;
            worker.work(log, true);
            goes_on
        });
    }
}
