//! What the engine has to tell the performer. Never used on the audio thread.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bunraku_formats::Problem;
use bunraku_formats::text::printable;
use crossbeam_channel::{Receiver, Sender};

use crate::lock;

const REPEAT_AFTER: Duration = Duration::from_secs(10);
const PROBLEMS_LOGGED: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Info,
    Warning,
    Error,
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
}

impl Log {
    pub fn new() -> (Self, Receiver<Notice>) {
        let (lines, reader) = crossbeam_channel::bounded(1024);
        (Self { lines, last_said: Arc::default() }, reader)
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
