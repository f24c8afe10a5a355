//! What the server's threads share.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use crossbeam_channel::Sender;
use tungstenite::Utf8Bytes;

use super::site::Site;

pub(super) struct Stage {
    pub(super) site: Site,
    /// A short queue of frames for each viewer.
    pub(super) viewers: Mutex<Vec<Sender<Utf8Bytes>>>,
    pub(super) is_closed: AtomicBool,
}
