//! The supervisor's own terminal. It may stall or close, so only these threads ever wait for it.

use std::time::Duration;

use bunraku_node::spawn;
use bunraku_tui::remote::{self, Departure};
use crossbeam_channel::{Receiver, Sender};

use super::guests::{Guest, MAX_WAITING_LINES, STOP};
use crate::console::{say, warn};

/// The number of its screen among the guests.
pub const OWN_SCREEN: u32 = 0;
const MAX_WAITING_JOBS: usize = 4096;
/// For the last lines, when the show has ended.
const PATIENCE: Duration = Duration::from_secs(3);

enum Job {
    /// Whether it is for standard error, and the text.
    Print(bool, String),
    Screen(Receiver<String>, Sender<Guest>),
}

pub struct OwnTerminal {
    jobs: Sender<Job>,
    finished: Receiver<()>,
}

impl OwnTerminal {
    pub fn start() -> Self {
        let ((jobs, waiting), (busy, finished)) =
            (crossbeam_channel::bounded(MAX_WAITING_JOBS), crossbeam_channel::bounded(0));
        spawn("terminal", move || {
            let _busy = busy;
            for job in waiting {
                match job {
                    Job::Print(true, line) => warn(line),
                    Job::Print(false, line) => say(line),
                    Job::Screen(lines, news) => show(&lines, &news),
                }
            }
        });
        Self { jobs, finished }
    }

    pub fn print(&self, is_error: bool, line: String) {
        let _ = self.jobs.try_send(Job::Print(is_error, line));
    }

    /// Shows the UI until what it gives is dropped.
    pub fn open_screen(&self, news: Sender<Guest>) -> Sender<String> {
        let (sender, lines) = crossbeam_channel::bounded(MAX_WAITING_LINES);
        let _ = self.jobs.try_send(Job::Screen(lines, news));
        sender
    }

    pub fn finish(self) {
        drop(self.jobs);
        let _ = self.finished.recv_timeout(PATIENCE);
    }
}

fn show(lines: &Receiver<String>, news: &Sender<Guest>) {
    let send = |line| _ = news.send(Guest::Said(OWN_SCREEN, line));
    match remote::attach(lines, &send) {
        Ok(Departure::Quit) => send(STOP.into()),
        Ok(Departure::Dismissed) => {}
        Err(_) => let_go_of_input(),
    }
    let _ = news.send(Guest::Left(OWN_SCREEN));
}

/// The thread that reads keys spins for ever on a terminal that has closed, and cannot be told to
/// stop. With a silent pipe in the terminal's place, it sleeps.
fn let_go_of_input() {
    #[cfg(unix)]
    if let Ok((reader, writer)) = std::io::pipe() {
        let _ = rustix::stdio::dup2_stdin(&reader);
        std::mem::forget(writer);
    }
}
