//! What a live show's threads share.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use bunraku_formats::Problem;

use crate::session::Origin;

pub(super) struct Shared {
    /// The patch that is playing, and one that has been asked for.
    pub(super) origin: Mutex<Origin>,
    pub(super) wanted: Mutex<Option<Origin>>,
    /// The folder of the patch or set list that the show started with; a built-in has none.
    pub(super) folder: Option<PathBuf>,
    pub(super) stopping: AtomicBool,
    pub(super) problems: Mutex<Vec<Problem>>,
}
