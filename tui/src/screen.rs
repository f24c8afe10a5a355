//! The UI's loop, on this process's terminal or on another's.

use std::io;
use std::time::{Duration, Instant};

use bunraku_engine::log::Notice;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use ratatui::Frame;
use ratatui::crossterm::event::Event;

use crate::app::App;
use crate::terminal::{Modes, Terminal};
use crate::{keys, view};

const FRAME: Duration = Duration::from_millis(33);

pub trait Screen {
    fn show(
        &mut self,
        modes: Modes,
        afresh: bool,
        paint: impl FnOnce(&mut Frame),
    ) -> io::Result<()>;

    /// `None` once the deadline has passed.
    fn next_events(&mut self, deadline: Instant) -> io::Result<Option<Vec<Event>>>;
}

/// Until the performer quits or leaves, or `is_over` says so.
pub fn show(
    app: &mut App,
    screen: &mut impl Screen,
    notices: &Receiver<Notice>,
    is_over: &dyn Fn() -> bool,
) -> io::Result<()> {
    while !app.has_quit && !app.has_detached && !is_over() {
        let next_frame = Instant::now() + FRAME;
        app.refresh(notices);
        let modes = Modes {
            key_up: app.piano.is_some() || app.deck.is_some(),
            mouse: app.easel.is_some() || app.roaming.is_some(),
        };
        screen
            .show(modes, std::mem::take(&mut app.needs_repaint), |frame| view::draw(frame, app))?;
        // Keys are handled as they come, so that the piano does not wait for a frame.
        while !app.has_quit && Instant::now() <= next_frame + FRAME {
            let Some(events) = screen.next_events(next_frame)? else { break };
            events.into_iter().for_each(|it| keys::handle(app, it));
        }
    }
    Ok(())
}

impl Screen for Terminal {
    fn show(
        &mut self,
        modes: Modes,
        afresh: bool,
        paint: impl FnOnce(&mut Frame),
    ) -> io::Result<()> {
        self.set_modes(modes)?;
        self.draw(afresh, paint)
    }

    fn next_events(&mut self, deadline: Instant) -> io::Result<Option<Vec<Event>>> {
        match self.events.recv_deadline(deadline) {
            Ok(burst) => burst.map(Some),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }
}
