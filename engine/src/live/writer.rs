//! Writes a live show's trace and take on a thread apart, so that a slow disk delays no move.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;

use bunraku_formats::{Problem, file};
use bunraku_node::spawn;
use crossbeam_channel::Sender;

use crate::log::Log;
use crate::session::{Performed, Segue};
use crate::take::Recorder;

pub(super) enum Entry {
    Trace(String),
    Performed(Vec<(u64, Performed)>),
    /// The copy of a patch that has been committed, and how it comes in if it is a move.
    Load(Result<String, Problem>, Option<Segue>),
    /// The take's frame at the engine's frame 0.
    FirstFrame(i64),
    /// The take's last frame.
    End(u64),
}

pub(super) struct Writer {
    entries: Sender<Entry>,
    is_recording: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

struct Files {
    trace: Option<(File, PathBuf)>,
    recorder: Option<Recorder>,
    log: Log,
}

impl Writer {
    pub fn start(trace: Option<(File, PathBuf)>, recorder: Option<Recorder>, log: Log) -> Self {
        let (entries, waiting) = crossbeam_channel::unbounded();
        let is_recording = Arc::new(AtomicBool::new(recorder.is_some()));
        let (mut files, shown) = (Files { trace, recorder, log }, is_recording.clone());
        let thread = spawn("writer", move || {
            for entry in waiting {
                files.write(entry);
                shown.store(files.recorder.is_some(), Relaxed);
            }
        });
        Self { entries, is_recording, thread }
    }

    pub fn write(&self, entry: Entry) {
        let _ = self.entries.send(entry);
    }

    pub fn is_recording(&self) -> bool {
        self.is_recording.load(Relaxed)
    }

    pub fn finish(self, frame: u64) {
        self.write(Entry::End(frame));
        drop(self.entries);
        let _ = self.thread.join();
    }
}

impl Files {
    /// A full disk ends the file, not the show.
    fn write(&mut self, entry: Entry) {
        let recorded = match entry {
            Entry::Trace(lines) => return self.trace(&lines),
            Entry::Performed(all) => self.recorder.as_mut().map(|it| it.write(all.into_iter())),
            Entry::Load(copy, segue) => (self.recorder.as_mut())
                .map(|recorder| copy.map(|copy| recorder.expect_load(&copy, segue))),
            Entry::FirstFrame(frame) => {
                return self.recorder.iter_mut().for_each(|it| it.first_frame = frame);
            }
            Entry::End(frame) => self.recorder.take().map(|it| it.finish(frame)),
        };
        if let Some(Err(problem)) = recorded {
            self.log.error(format!("{problem}; the take ends here"));
            self.recorder = None;
        }
    }

    fn trace(&mut self, lines: &str) {
        if let Some((file, path)) = &mut self.trace
            && let Err(error) = file.write_all(lines.as_bytes())
        {
            self.log.error(format!("{}; the trace ends here", file::unwritable(path, error)));
            self.trace = None;
        }
    }
}
