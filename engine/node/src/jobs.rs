//! The simplest worker: a function from a request to its result.

use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::build::Build;
use crate::worker::{Worker, WorkerContext};

const MAX_WAITING: usize = 8;

/// The audio thread's end. A result applies exactly its deadline after the request, so a take
/// renders as it was played unless the worker was late. Requests are freed by the worker.
pub struct Jobs<Q, A> {
    requests: Producer<(u64, Q)>,
    results: Consumer<(u64, A)>,
    wait_frames: u64,
}

impl<Q: Send + 'static, A: Copy + Send + 'static> Jobs<Q, A> {
    /// With no deadline, `work` may use the disk, and its results apply as they come.
    pub fn new(
        build: &mut Build,
        deadline: Option<Duration>,
        work: impl FnMut(Q, &mut WorkerContext) -> Option<A> + Send + 'static,
    ) -> Self {
        let ((requests, waiting), (done, results)) =
            (RingBuffer::new(MAX_WAITING), RingBuffer::new(MAX_WAITING));
        build.add_worker(JobWorker { waiting, done, work }, deadline);
        let wait_frames = (deadline.unwrap_or_default().as_secs_f32() * build.rate_hz()) as u64;
        Self { requests, results, wait_frames }
    }

    /// Makes the request only if there is room for it, and tells whether there was.
    pub fn request(&mut self, frame: u64, request: impl FnOnce() -> Q) -> bool {
        !self.requests.is_full()
            && self.requests.push((frame + self.wait_frames, request())).is_ok()
    }

    pub fn result(&mut self, frame: u64) -> Option<A> {
        self.results.peek().ok().filter(|(due, _)| *due <= frame)?;
        self.results.pop().ok().map(|(_, result)| result)
    }
}

struct JobWorker<Q, A, F> {
    waiting: Consumer<(u64, Q)>,
    done: Producer<(u64, A)>,
    work: F,
}

impl<Q: Send + 'static, A: Send + 'static, F> Worker for JobWorker<Q, A, F>
where
    F: FnMut(Q, &mut WorkerContext) -> Option<A> + Send + 'static,
{
    fn work(&mut self, context: &mut WorkerContext) {
        for _ in 0..self.waiting.slots().min(self.done.slots()) {
            if let Ok((due, request)) = self.waiting.pop()
                && let Some(result) = (self.work)(request, context)
            {
                let _ = self.done.push((due, result));
            }
        }
    }
}
