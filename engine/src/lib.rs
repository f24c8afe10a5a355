//! The patch language, the graph compiler, the real-time executor, the clock and audio devices.
//! This crate knows no node kind.

pub mod audio;
pub mod clock;
pub mod controls;
#[doc(hidden)]
pub mod extension;
pub mod live;
pub mod log;
pub mod midi;
pub mod offline;
pub mod patch;
pub mod session;
pub mod set_list;
pub mod take;

mod compat;
mod graph;
mod packing;
#[cfg(test)]
#[path = "../../tests/suite/support/random.rs"]
mod random;
mod realtime;
mod registry;

pub use bunraku_node::{lock, spawn, table};
pub use compat::node;
pub use registry::Registry;

/// Asks for real-time priority for this thread, and tells whether it was given.
pub fn raise_thread_priority() -> bool {
    // Only macOS uses the numbers, as the period of the thread's work.
    audio_thread_priority::promote_current_thread_to_real_time(256, 48_000).is_ok()
}
