//! What the engine has to tell the performer. The audio thread uses only [`Log::panicked`].

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt::Display;
use std::io::{Cursor, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bunraku_formats::Problem;
use bunraku_formats::text::printable;
use bunraku_node::lock;
use crossbeam_channel::{Receiver, Sender};

pub use bunraku_node::Severity;

const REPEAT_AFTER: Duration = Duration::from_secs(10);
const PROBLEMS_LOGGED: usize = 10;
const PANIC_BYTES: usize = 400;

thread_local! {
    /// Whether this thread is rendering for a sound card.
    pub(crate) static IS_RENDERING: Cell<bool> = const { Cell::new(false) };
}

/// One line, safe to print on a terminal.
#[derive(Clone, Debug)]
pub struct Notice {
    pub severity: Severity,
    pub text: String,
}

/// Writing never waits: if nobody reads, new lines are dropped.
#[derive(Clone)]
pub struct Log {
    lines: Sender<Notice>,
    last_said: Arc<Mutex<HashMap<String, Instant>>>,
    /// Only ever tried, never waited for.
    audio_panic: Arc<Mutex<Cursor<[u8; PANIC_BYTES]>>>,
}

impl Log {
    pub fn new() -> (Self, Receiver<Notice>) {
        let (lines, reader) = crossbeam_channel::bounded(1024);
        let audio_panic = Arc::new(Mutex::new(Cursor::new([0; PANIC_BYTES])));
        (Self { lines, last_said: Arc::default(), audio_panic }, reader)
    }

    pub fn say(&self, severity: Severity, text: impl AsRef<str>) {
        let _ = self.lines.try_send(Notice { severity, text: printable(text.as_ref()).into() });
    }

    pub fn info(&self, text: impl AsRef<str>) {
        self.say(Severity::Info, text);
    }

    pub fn warn(&self, text: impl AsRef<str>) {
        self.say(Severity::Warning, text);
    }

    pub fn error(&self, text: impl AsRef<str>) {
        self.say(Severity::Error, text);
    }

    /// The first few faults of a file, and what follows from them.
    pub(crate) fn refuse(&self, problems: &[Problem], outcome: &str) {
        problems.iter().take(PROBLEMS_LOGGED).for_each(|it| self.error(it.to_string()));
        self.warn(outcome);
    }

    /// For a panic hook. On the audio thread it neither waits nor allocates, and the line comes
    /// a moment later.
    pub fn panicked(&self, cause: &dyn Display) {
        if !IS_RENDERING.get() {
            let text = format!("internal error: {cause}").replace('\n', " ");
            self.rarely(Severity::Error, "panic", text);
        } else if let Ok(mut text) = self.audio_panic.try_lock()
            && text.position() == 0
        {
            let _ = write!(text, "{cause}");
        }
    }

    pub(crate) fn pass_on_audio_panic(&self) {
        let Ok(mut text) = self.audio_panic.try_lock() else { return };
        let length = text.position() as usize;
        if length > 0 {
            self.panicked(&String::from_utf8_lossy(&text.get_ref()[..length]));
            text.set_position(0);
        }
    }

    pub(crate) fn say_about(&self, severity: Severity, topic: Option<&str>, text: &str) {
        match topic {
            Some(topic) => self.rarely(severity, topic, text),
            None => self.say(severity, text),
        }
    }

    /// For trouble that can recur many times a second: one line on a `topic` in ten seconds.
    pub fn rarely(&self, severity: Severity, topic: &str, text: impl AsRef<str>) {
        let mut last_said = lock(&self.last_said);
        last_said.retain(|_, when| when.elapsed() < REPEAT_AFTER);
        if !last_said.contains_key(topic) {
            last_said.insert(topic.into(), Instant::now());
            self.say(severity, text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_the_audio_thread_is_logged_without_waiting_for_the_log() {
        let (log, notices) = Log::new();
        let (held, shared) = (lock(&log.last_said), log.clone());
        let (done, finished) = crossbeam_channel::bounded(1);
        std::thread::spawn(move || {
            IS_RENDERING.set(true);
            shared.panicked(&"index out of bounds\n".repeat(100));
            done.send(())
        });
        finished.recv_timeout(Duration::from_secs(30)).unwrap();
        drop(held);
        log.pass_on_audio_panic();
        assert!(
            notices.try_recv().unwrap().text.starts_with("internal error: index out of bounds i")
        );
    }
}
