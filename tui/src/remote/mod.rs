//! The UI of a show that plays in another process. The engine draws, and the terminal's own process
//! only passes on keys and frames, as lines of text.

mod client;
mod lines;
mod server;

pub use client::{Departure, attach};
pub use lines::{is_opening, restart_line};
pub use server::{Backlog, serve};
