//! The terminal UI. It draws descriptors and meters, sends addresses, and knows no node kind.

mod app;
mod deck;
mod easel;
mod input;
mod keys;
mod lanes;
mod levels;
mod modes;
mod piano;
mod roaming;
mod saving;
mod spectrum;
mod terminal;
mod view;

use std::io;
use std::time::{Duration, Instant};

use bunraku_engine::live::{Learner, Live};
use bunraku_engine::log::Notice;
use crossbeam_channel::{Receiver, RecvTimeoutError};

#[doc(hidden)]
pub use input::read_events;
pub use terminal::restore;

use app::App;
use terminal::Terminal;

const FRAME: Duration = Duration::from_millis(33);

/// Shows `live` until the performer quits or `is_over` says so.
pub fn run(
    live: &Live,
    learner: &dyn Learner,
    notices: &Receiver<Notice>,
    stage_url: Option<String>,
    is_over: impl Fn() -> bool,
) -> io::Result<()> {
    let mut terminal = Terminal::open()?;
    let mut app = App::new(live, learner, terminal.reports_key_up());
    app.stage_url = stage_url;
    while !app.has_quit && !is_over() {
        let next_frame = Instant::now() + FRAME;
        app.refresh(notices);
        terminal.want_key_up(app.piano.is_some() || app.deck.is_some())?;
        terminal.want_mouse(app.easel.is_some() || app.roaming.is_some())?;
        terminal
            .draw(std::mem::take(&mut app.needs_repaint), |frame| view::draw(frame, &mut app))?;
        // Keys are handled as they come, so that the piano does not wait for a frame.
        while !app.has_quit {
            match terminal.events.recv_deadline(next_frame) {
                Ok(burst) => burst?.into_iter().for_each(|it| keys::handle(&mut app, it)),
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
            }
            if Instant::now() > next_frame + FRAME {
                break;
            }
        }
    }
    Ok(())
}
