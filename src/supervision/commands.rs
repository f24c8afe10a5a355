//! `bunraku attach` and `bunraku stop`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bunraku_node::spawn;
use bunraku_tui::remote::{self, Departure};
use crossbeam_channel::{Receiver, RecvTimeoutError};
use socket2::Socket;

use super::guests::{ENDED, GREETING, MAX_WAITING_LINES, STOP};
use super::{protocol, state};
use crate::console::{self, Failure, HANG_UP, say};

const GREETING_PATIENCE: Duration = Duration::from_secs(3);
const STOP_PATIENCE: Duration = Duration::from_secs(60);

/// A connection to a show's supervisor.
struct Show {
    path: PathBuf,
    socket: Socket,
    lines: Receiver<String>,
}

impl Show {
    fn greet(socket: Socket) -> Option<Self> {
        let (reader, (said, lines)) =
            (socket.try_clone().ok()?, crossbeam_channel::bounded(MAX_WAITING_LINES));
        spawn("from show", move || {
            protocol::lines(reader, u64::MAX).try_for_each(|it| said.send(it))
        });
        let greeting = lines.recv_timeout(GREETING_PATIENCE).ok()?;
        Some(Self {
            path: serde_json::from_str(greeting.strip_prefix(GREETING)?).ok()?,
            socket,
            lines,
        })
    }

    /// Those of this patch, or else the one show that is playing, however many times.
    fn find(patch: Option<&Path>) -> Result<Vec<Self>, String> {
        let unreadable =
            |error| format!("{}: {error}", state::folder().unwrap_or_default().display());
        let sockets = state::connect_to_all().map_err(unreadable)?;
        let count = sockets.len();
        let mut shows = Vec::from_iter(sockets.into_iter().filter_map(Self::greet));
        if shows.is_empty() && count > 0 {
            return Err("the show does not answer; if it was suspended with Ctrl-Z, `fg` in its terminal wakes it".into());
        }
        shows.retain(|show| {
            patch.is_none_or(|it| {
                show.path.to_string_lossy() == state::real_path(it).to_string_lossy()
            })
        });
        match &shows[..] {
            [] => Err(patch.map_or("no show is playing".into(), |it| {
                format!("{} is not playing", it.display())
            })),
            [first, ..] if shows.iter().all(|it| it.path == first.path) => Ok(shows),
            _ => {
                let paths = Vec::from_iter(shows.iter().map(|it| it.path.display().to_string()));
                Err(format!("several shows are playing; name one of {}", paths.join(", ")))
            }
        }
    }

    fn send(&self, line: &str) {
        let _ = (&self.socket).write_all(format!("{line}\n").as_bytes());
    }

    /// Waits until its process has gone.
    fn stop(&self) -> Result<(), Failure> {
        self.send(STOP);
        loop {
            match self.lines.recv_timeout(STOP_PATIENCE) {
                Ok(_) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    say(format!("ended {}", self.path.display()));
                    return Ok(());
                }
                Err(RecvTimeoutError::Timeout) => {
                    return Err(format!("{} has not ended", self.path.display()).into());
                }
            }
        }
    }
}

pub fn stop(patch: Option<&Path>) -> Result<(), Failure> {
    Show::find(patch)?.iter().try_for_each(Show::stop)
}

pub fn attach(patch: Option<&Path>) -> Result<(), Failure> {
    let show = Show::find(patch)?.swap_remove(0);
    if !console::can_draw() {
        return Err("attach needs a terminal".to_string().into());
    }
    let (is_interrupted, from_show) = (console::interruption(HANG_UP), show.lines.clone());
    let (passed, lines) = crossbeam_channel::bounded(1);
    // Ending the lines is what has the screen give the terminal back.
    let relay = spawn("relay", move || {
        while !is_interrupted.load(Relaxed) {
            match from_show.recv_timeout(Duration::from_millis(100)) {
                Ok(line) if line == ENDED => return true,
                Ok(line) => _ = passed.send(line),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        false
    });
    match remote::attach(&lines, &|line| show.send(&line))
        .map_err(|error| format!("the terminal failed: {error}"))?
    {
        Departure::Quit => return show.stop(),
        Departure::Dismissed
            if relay.join().unwrap_or(false) || Show::find(Some(&show.path)).is_err() =>
        {
            say("the show has ended")
        }
        Departure::Dismissed => say("the show plays on; `bunraku stop` ends it"),
    }
    Ok(())
}
