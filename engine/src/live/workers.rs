//! The threads that call the nodes' workers in a live show.

use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use bunraku_node::host::SharedWorker;
use bunraku_node::spawn;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use crate::session::{NodeMeter, Remote, Show, run_worker};

const WORK_EVERY: Duration = Duration::from_millis(4);

/// Workers that must answer within a frame of the picture do not wait behind slower ones.
const SHORT_DEADLINE: Duration = Duration::from_millis(20);

/// Which of a live show's threads calls a worker.
#[derive(Clone, Copy, PartialEq)]
enum Deadline {
    Short,
    Long,
    None,
}

/// A worker, and its node's meter, which lives for as long as the node can still ask for work.
type Entry = (Weak<NodeMeter>, SharedWorker);

/// Dropping it waits for what is left to save.
pub(super) struct Workers(Vec<(Deadline, Sender<Entry>, JoinHandle<()>)>);

impl Workers {
    pub fn start(remote: &Remote) -> Self {
        let start = |thread| {
            let ((sender, arrivals), remote) = (crossbeam_channel::unbounded(), remote.clone());
            (thread, sender, spawn("workers", move || run(&arrivals, &remote)))
        };
        Self([Deadline::Short, Deadline::Long, Deadline::None].map(start).into())
    }

    /// Call with each show. The workers of earlier ones go on until their nodes have faded out.
    pub fn take_on(&self, show: &Show) {
        for (node, worker) in show.workers() {
            let thread = match worker.deadline {
                Some(deadline) if deadline <= SHORT_DEADLINE => Deadline::Short,
                Some(_) => Deadline::Long,
                None => Deadline::None,
            };
            for (_, sender, _) in self.0.iter().filter(|it| it.0 == thread) {
                let _ = sender.send((Arc::downgrade(&show.nodes[node].meter), worker.clone()));
            }
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for (_, sender, thread) in self.0.drain(..).filter(|it| it.0 == Deadline::None) {
            drop(sender);
            let _ = thread.join();
        }
    }
}

fn run(arrivals: &Receiver<Entry>, remote: &Remote) {
    let (mut entries, mut has_ended) = (Vec::<Entry>::new(), false);
    while !has_ended {
        let first = arrivals.recv_timeout(WORK_EVERY);
        has_ended = matches!(first, Err(RecvTimeoutError::Disconnected));
        for entry in first.into_iter().chain(arrivals.try_iter()) {
            if !entries.iter().any(|it| Arc::ptr_eq(&it.1.worker, &entry.1.worker)) {
                entries.push(entry);
            }
        }
        entries.retain(|(meter, worker)| {
            // Asked first, so that the last turn sees the node's last request.
            let goes_on = meter.strong_count() > 0;
            run_worker(worker, remote, true);
            goes_on
        });
    }
}
