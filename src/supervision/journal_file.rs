//! Keeps the latest journal on the disk, on a thread of its own.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bunraku_engine::live::Journal;
use bunraku_engine::log::Log;
use bunraku_formats::file;
use bunraku_node::{lock, spawn};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

const WRITE_EVERY: Duration = Duration::from_millis(300);
/// A stalled disk must not keep the show from ending.
const LAST_WRITE_PATIENCE: Duration = Duration::from_secs(2);
const MAX_BYTES: u64 = 256 << 20;

pub fn read(path: &Path) -> Result<Journal, String> {
    if !path.exists() {
        return Err("this show has no journal".into());
    }
    let bytes = file::read(path, MAX_BYTES).map_err(|problem| problem.to_string())?;
    Journal::read(&String::from_utf8_lossy(&bytes))
        .map_err(|cause| format!("{}: {cause}", path.display()))
}

pub struct JournalFile {
    /// The text that has yet to be written.
    pub latest: Arc<Mutex<Option<String>>>,
    alive: Sender<()>,
    finished: Receiver<()>,
}

impl JournalFile {
    pub fn start(path: PathBuf, log: Log) -> Self {
        let ((alive, owner), (busy, finished)) =
            (crossbeam_channel::bounded(0), crossbeam_channel::bounded(0));
        let latest = Arc::new(Mutex::new(None::<String>));
        let shared = latest.clone();
        spawn("journal file", move || {
            let (_busy, mut has_failed, mut goes_on) = (busy, false, true);
            while goes_on {
                goes_on = owner.recv_timeout(WRITE_EVERY) == Err(RecvTimeoutError::Timeout);
                let Some(text) = lock(&shared).take() else { continue };
                let failure = write(&path, &text).err();
                if let (false, Some(error)) =
                    (std::mem::replace(&mut has_failed, failure.is_some()), failure)
                {
                    let problem = file::unwritable(&path, error);
                    log.warn(format!("{problem}; the show still comes back from a crash, but not from a power cut"));
                }
            }
        });
        Self { latest, alive, finished }
    }

    pub fn finish(self) {
        drop(self.alive);
        let _ = self.finished.recv_timeout(LAST_WRITE_PATIENCE);
    }
}

/// By way of a file with a fixed name, so that crashes leave no litter.
fn write(path: &Path, text: &str) -> io::Result<()> {
    let new = path.with_extension("new");
    let mut file = File::create(&new)?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all())?;
    fs::rename(new, path)
}
