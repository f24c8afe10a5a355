//! What the studio's screens share. It takes the terminal over, and gives it back as it was.

use std::io::{self, IsTerminal, stdin, stdout};
use std::mem::ManuallyDrop;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use bunraku_formats::text::printable;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture, Event,
    KeyCode, KeyEvent, KeyModifiers,
};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Paragraph, Wrap};
use ratatui::{Frame, Terminal};

use crate::console::{Failure, Outcome};

const FRAME: Duration = Duration::from_millis(33);

pub trait Interactive {
    const USES_MOUSE: bool = false;

    /// Called once a frame.
    fn draw(&mut self, frame: &mut Frame);
    fn handle(&mut self, event: Event) -> Outcome;
    fn has_quit(&self) -> bool;
}

pub fn is_there() -> bool {
    stdin().is_terminal() && stdout().is_terminal()
}

/// The key in lower case, with Enter as a space, and with Escape and Ctrl-C as `q`.
pub fn plain(key: KeyEvent) -> KeyCode {
    let letter = match key.code {
        KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => 'q',
        // A Japanese input method sends full-width letters, digits and spaces.
        KeyCode::Char('\u{3000}') | KeyCode::Enter => ' ',
        KeyCode::Char(wide @ '！'..='～') => char::from((u32::from(wide) - 0xFEE0) as u8),
        KeyCode::Char(letter) => letter,
        KeyCode::Esc => 'q',
        other => return other,
    };
    KeyCode::Char(letter.to_ascii_lowercase())
}

/// Whether the screen is large enough. If not, it is given a line that says so.
pub fn has_room(frame: &mut Frame) -> bool {
    let has_room = frame.area().width >= 76 && frame.area().height >= 18;
    if !has_room {
        let text = "Make the terminal 80 x 24 or more; q stops.";
        frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), frame.area());
    }
    has_room
}

pub fn framed<'a>(title: impl Into<Line<'a>>) -> Block<'a> {
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(Style::new().dark_gray())
        .title_style(Style::new().fg(Color::Reset))
        .title(title)
}

/// A session's first line: its file, how it stands, and where it is heard.
pub fn heading<'a>(
    file: &Path,
    state: impl IntoIterator<Item = Span<'a>>,
    device: Option<String>,
) -> Line<'a> {
    let name = format!(" {}", printable(&file.file_name().unwrap_or_default().to_string_lossy()));
    let device = device
        .map_or("  no sound device".yellow(), |it| format!("  {}", printable(&it)).dark_gray());
    Line::from_iter([name.bold().cyan()].into_iter().chain(state).chain([device]))
}

/// Gives the terminal back when it is dropped, as it is on a panic too.
struct Taken;

impl Drop for Taken {
    fn drop(&mut self) {
        let _ = execute!(stdout(), LeaveAlternateScreen, cursor::Show, DisableBracketedPaste);
        let _ = execute!(stdout(), DisableMouseCapture);
        let _ = terminal::disable_raw_mode();
    }
}

fn failed(error: io::Error) -> Failure {
    Failure::new(format!("the terminal failed: {error}"))
}

pub fn run<T: Interactive>(session: &mut T) -> Outcome {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    for &signal in signal_hook::consts::TERM_SIGNALS {
        let _ = signal_hook::flag::register(signal, is_interrupted.clone());
    }
    // Its own clean-up panics if the terminal has hung up.
    let mut screen =
        ManuallyDrop::new(Terminal::new(CrosstermBackend::new(stdout())).map_err(failed)?);
    let _taken = Taken;
    terminal::enable_raw_mode()
        .and_then(|()| execute!(stdout(), EnterAlternateScreen))
        .map_err(failed)?;
    // Without it, pasted text would be taken for answers. Windows lacks it.
    let _ = execute!(stdout(), EnableBracketedPaste);
    if T::USES_MOUSE {
        let _ = execute!(stdout(), EnableMouseCapture);
    }
    // On its own thread, because reading a terminal that has hung up may never return.
    let (sender, events) = mpsc::sync_channel(64);
    bunraku_engine::spawn("keys", move || while sender.send(bunraku_tui::read_events()).is_ok() {});

    while !session.has_quit() && !is_interrupted.load(Relaxed) {
        screen.draw(|frame| session.draw(frame)).map_err(failed)?;
        if let Ok(burst) = events.recv_timeout(FRAME) {
            burst.map_err(failed)?.into_iter().try_for_each(|event| session.handle(event))?;
        }
    }
    Ok(())
}
