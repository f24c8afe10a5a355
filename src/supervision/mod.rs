//! `run`, `attach` and `stop`. A small supervisor owns the engine's process, starts it again from its
//! journal, and passes its screen on to terminals.

mod commands;
mod engine;
mod engine_process;
mod guests;
mod journal_file;
mod protocol;
mod state;
mod supervisor;
mod terminal;

pub use commands::{attach, stop};
pub use engine::be_engine;
pub use supervisor::supervise;
