//! The patch language, the graph compiler, the real-time executor, the clock and audio devices.
//! This crate knows no node kind.

pub mod audio;
pub mod clock;
pub mod controls;
pub mod live;
pub mod log;
pub mod midi;
pub mod node;
pub mod offline;
pub mod patch;
pub mod session;
pub mod set_list;
pub mod take;

mod graph;
#[cfg(test)]
#[path = "../../tests/suite/support/random.rs"]
mod random;
mod realtime;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A thread that panicked must not take the show with it, so a poisoned lock is used as it is.
pub fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a thread with a name that shows in `top` and in panics.
pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::thread::JoinHandle<T> {
    std::thread::Builder::new().name(name.into()).spawn(work).expect("the system refused a thread")
}

/// Asks for real-time priority for this thread, and tells whether it was given.
pub fn raise_thread_priority() -> bool {
    // Only macOS uses the numbers, as the period of the thread's work.
    audio_thread_priority::promote_current_thread_to_real_time(256, 48_000).is_ok()
}
