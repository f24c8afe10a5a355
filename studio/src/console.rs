//! Lines for the user, and how a command ends. A closed pipe is never a reason to stop.

use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use bunraku_formats::Problem;
use bunraku_formats::text::printable;

/// Prints one line, which may hold a user's text.
pub fn say(line: impl AsRef<str>) {
    let _ = writeln!(stdout(), "{}", printable(line.as_ref()));
}

/// Exit status 1, with a line for each cause. Wrong usage is caught earlier, with status 2.
#[derive(Debug)]
pub struct Failure(Vec<String>);

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn new(cause: impl std::fmt::Display) -> Self {
        Self(vec![format!("error: {cause}")])
    }

    pub fn report(self) -> ExitCode {
        for line in self.0 {
            let _ = writeln!(stderr(), "{}", printable(&line));
        }
        ExitCode::FAILURE
    }
}

impl From<Vec<Problem>> for Failure {
    fn from(problems: Vec<Problem>) -> Self {
        Self(problems.iter().map(Problem::to_string).collect())
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl From<candle_core::Error> for Failure {
    fn from(error: candle_core::Error) -> Self {
        Self::new(format!("the network failed: {error}"))
    }
}
