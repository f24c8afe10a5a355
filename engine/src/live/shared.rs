//! What a live show's threads share.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64};

use bunraku_formats::Problem;

use super::stored_edits::StoredEdits;
use crate::session::Origin;

pub(super) struct Shared {
    /// The patch that is playing, and one that has been asked for.
    pub(super) origin: Mutex<Origin>,
    pub(super) wanted: Mutex<Option<Origin>>,
    /// The folder of the patch or set list that the show started with; a built-in has none.
    pub(super) folder: Option<PathBuf>,
    /// Held while the disk is used, so the control thread never takes it.
    pub(super) stored_edits: Mutex<StoredEdits>,
    pub(super) stopping: AtomicBool,
    pub(super) control_turns: AtomicU64,
    pub(super) problems: Mutex<Vec<Problem>>,
}
