//! The engine's end: it runs the UI, and sends each frame's changes.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::rc::Rc;
use std::time::Instant;

use bunraku_engine::live::{Learner, Live};
use bunraku_engine::log::Notice;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::Event;
use ratatui::layout::Rect;
use ratatui::{Frame, TerminalOptions, Viewport};

use super::lines::{ToEngine, ToScreen};
use crate::app::App;
use crate::screen::{self, Screen};
use crate::terminal::Modes;

const MAX_SIZE: (u16, u16) = (1024, 512);
const CLEAR: &[u8] = b"\x1b[0m\x1b[2J";

/// What a screen is told as it comes.
pub struct Backlog {
    pub stage_url: Option<String>,
    /// Each with the show's time in seconds.
    pub log: VecDeque<(f64, Notice)>,
    /// How often the engine has been started again.
    pub restarts: u32,
}

/// Serves one screen, from its opening line until it leaves or its lines end. Tells whether the
/// performer has asked to end the show.
pub fn serve(
    (live, learner): (&Live, &dyn Learner),
    notices: &Receiver<Notice>,
    Backlog { stage_url, log, restarts }: Backlog,
    lines: Receiver<String>,
    send: &dyn Fn(String),
) -> bool {
    let Some(ToEngine::Open { size, reports_key_up }) =
        lines.recv().ok().as_deref().and_then(ToEngine::read)
    else {
        return false;
    };
    let mut app = App::new(live, learner, reports_key_up);
    (app.stage_url, app.log, app.restarts, app.can_detach) = (stage_url, log, restarts, true);
    let mut own =
        RemoteScreen { lines, send, size, canvas: None, bytes: Bytes::default(), is_drawn: true };
    let _ = screen::show(&mut app, &mut own, notices, &|| false);
    app.has_quit
}

#[derive(Clone, Default)]
struct Bytes(Rc<RefCell<Vec<u8>>>);

impl Write for Bytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct RemoteScreen<'a> {
    lines: Receiver<String>,
    send: &'a dyn Fn(String),
    size: (u16, u16),
    /// `None` if all must be drawn afresh.
    canvas: Option<ratatui::Terminal<CrosstermBackend<Bytes>>>,
    bytes: Bytes,
    is_drawn: bool,
}

impl Screen for RemoteScreen<'_> {
    fn show(
        &mut self,
        modes: Modes,
        afresh: bool,
        paint: impl FnOnce(&mut Frame),
    ) -> io::Result<()> {
        self.canvas.take_if(|_| afresh);
        if !std::mem::take(&mut self.is_drawn) {
            return Ok(());
        }
        let mut canvas = match self.canvas.take() {
            Some(canvas) => canvas,
            None => {
                self.bytes.0.replace(CLEAR.into());
                let viewport = Viewport::Fixed(Rect::new(
                    0,
                    0,
                    self.size.0.min(MAX_SIZE.0),
                    self.size.1.min(MAX_SIZE.1),
                ));
                ratatui::Terminal::with_options(
                    CrosstermBackend::new(self.bytes.clone()),
                    TerminalOptions { viewport },
                )?
            }
        };
        canvas.draw(paint)?;
        self.canvas = Some(canvas);
        (self.send)(
            ToScreen::Frame(modes, &String::from_utf8_lossy(&self.bytes.0.take())).to_line(),
        );
        Ok(())
    }

    fn next_events(&mut self, deadline: Instant) -> io::Result<Option<Vec<Event>>> {
        let line = match self.lines.recv_deadline(deadline) {
            Ok(line) => line,
            Err(RecvTimeoutError::Timeout) => return Ok(None),
            Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
        };
        match ToEngine::read(&line) {
            Some(ToEngine::Open { size, .. }) => {
                (self.size, self.canvas, self.is_drawn) = (size, None, true)
            }
            Some(ToEngine::Event(Event::Resize(width, height))) => {
                (self.size, self.canvas) = ((width, height), None)
            }
            Some(ToEngine::Drawn) => self.is_drawn = true,
            Some(ToEngine::Event(event)) => return Ok(Some(vec![event])),
            None => {}
        }
        Ok(Some(Vec::new()))
    }
}
