//! The journal: all that a show needs in order to go on in another process.

mod model;
mod reading;
mod recorder;
mod writing;

pub(super) use model::{History, Moment};
pub use model::{Journal, wall_time};
pub(super) use recorder::JournalRecorder;
pub use recorder::JournalSink;
