//! Lines for the user, and how a command ends. A closed pipe is never a reason to stop.

use std::io::{IsTerminal, Write, stderr, stdin, stdout};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bunraku_engine::live::StartError;
use bunraku_engine::log::{Notice, Severity};
use bunraku_engine::session::LoadFailure;
use bunraku_formats::Problem;
use bunraku_formats::text::printable;
use signal_hook::consts::TERM_SIGNALS;

/// Prints one line, which may hold a user's text.
pub fn say<T: AsRef<str>>(line: T) {
    let _ = writeln!(stdout(), "{}", printable(line.as_ref()));
}

/// Prints our own text as it is.
pub fn print(text: &str) {
    let _ = stdout().write_all(text.as_bytes());
}

pub fn warn(line: impl AsRef<str>) {
    let _ = writeln!(stderr(), "{}", printable(line.as_ref()));
}

pub fn tell(notice: Notice) {
    if notice.severity == Severity::Info { say(notice.text) } else { warn(notice.text) }
}

pub fn can_draw() -> bool {
    std::env::var_os("TERM").is_none_or(|term| term != "dumb")
        && stdin().is_terminal()
        && stdout().is_terminal()
}

#[cfg(unix)]
pub const HANG_UP: &[i32] = &[signal_hook::consts::SIGHUP];
#[cfg(not(unix))]
pub const HANG_UP: &[i32] = &[];

/// Becomes true on Ctrl-C, on a request to end, or on one of `more`, so that files and the
/// terminal can be left in order.
pub fn interruption(more: &[i32]) -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS.iter().chain(more) {
        let _ = signal_hook::flag::register(signal, flag.clone());
    }
    flag
}

pub fn ignore(signal: i32) {
    let _ = signal_hook::flag::register(signal, Arc::default());
}

/// Exit status 1. Wrong usage is caught earlier, with status 2.
pub enum Failure {
    Files(Vec<Problem>),
    Other(String),
}

impl Failure {
    pub fn lines(self) -> Vec<String> {
        match self {
            Self::Files(problems) => problems.iter().map(Problem::to_string).collect(),
            Self::Other(cause) => vec![format!("error: {cause}")],
        }
    }

    pub fn report(self) -> ExitCode {
        self.lines().into_iter().for_each(warn);
        ExitCode::FAILURE
    }
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Other(cause)
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Files(vec![problem])
    }
}

impl From<LoadFailure> for Failure {
    fn from(failure: LoadFailure) -> Self {
        Self::Files(failure.problems)
    }
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Files(problems) => Self::Files(problems),
            StartError::Options(cause) => Self::Other(cause),
        }
    }
}
