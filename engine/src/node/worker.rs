//! Work that allocates or is slow, behind a node.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::log::Log;

/// Live, a thread calls each worker every few milliseconds, and once more after its node has gone.
/// In a render they run after each block, so that it repeats exactly.
pub trait Worker: Send {
    /// Whether its node needs it within a frame of the picture. Such workers have a thread apart.
    fn is_prompt(&self) -> bool {
        false
    }

    /// Whether it reads or writes files. A disk can stall for seconds, so these too have a thread apart.
    fn uses_disk(&self) -> bool {
        false
    }

    /// Does all that is waiting. Only a live show may write files.
    fn work(&mut self, log: &Log, is_live: bool);
}

/// Which of a live show's threads calls a worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WorkerThread {
    Prompt,
    Ordinary,
    Disk,
}

#[derive(Clone)]
pub(crate) struct SharedWorker {
    pub thread: WorkerThread,
    worker: Arc<Mutex<dyn Worker>>,
}

impl SharedWorker {
    pub fn new(worker: impl Worker + 'static) -> Self {
        let thread = match (worker.uses_disk(), worker.is_prompt()) {
            (true, _) => WorkerThread::Disk,
            (false, true) => WorkerThread::Prompt,
            (false, false) => WorkerThread::Ordinary,
        };
        Self { thread, worker: Arc::new(Mutex::new(worker)) }
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.worker, &other.worker)
    }

    /// One that panics is tried again at its next turn.
    pub fn work(&self, log: &Log, is_live: bool) {
        let _ = catch_unwind(AssertUnwindSafe(|| crate::lock(&self.worker).work(log, is_live)));
    }
}

/// Answers apply this long after the question, so that a render of the take matches the live run.
const ANSWER_SECONDS: f32 = 0.04;
const ERRANDS: usize = 8;

/// The audio thread's end of a line to its worker. Questions may hold what must not be freed there.
pub struct Errands<Q, A> {
    questions: Producer<(u64, Q)>,
    answers: Consumer<(u64, A)>,
    wait_frames: u64,
}

/// The worker's end.
pub struct Counter<Q, A> {
    questions: Consumer<(u64, Q)>,
    answers: Producer<(u64, A)>,
}

impl<Q, A: Copy> Errands<Q, A> {
    pub fn new(rate_hz: f32) -> (Self, Counter<Q, A>) {
        let ((questions, asked), (answered, answers)) =
            (RingBuffer::new(ERRANDS), RingBuffer::new(ERRANDS));
        let wait_frames = (ANSWER_SECONDS * rate_hz) as u64;
        (Self { questions, answers, wait_frames }, Counter { questions: asked, answers: answered })
    }

    /// Makes the question only if there is room for it, and tells whether there was.
    pub fn ask(&mut self, frame: u64, question: impl FnOnce() -> Q) -> bool {
        !self.questions.is_full()
            && self.questions.push((frame + self.wait_frames, question())).is_ok()
    }

    pub fn answer(&mut self, frame: u64) -> Option<A> {
        self.answers.peek().ok().filter(|(due, _)| *due <= frame)?;
        self.answers.pop().ok().map(|(_, answer)| answer)
    }
}

impl<Q, A> Counter<Q, A> {
    pub fn serve(&mut self, mut answer: impl FnMut(Q) -> Option<A>) {
        for _ in 0..self.questions.slots().min(self.answers.slots()) {
            if let Ok((due, question)) = self.questions.pop()
                && let Some(answer) = answer(question)
            {
                let _ = self.answers.push((due, answer));
            }
        }
    }
}
