//! The terminal's end: it passes keys on, and writes the frames that it is sent.

use std::io::{self, Write, stdout};

use bunraku_formats::text::printable;
use crossbeam_channel::{Receiver, select};
use ratatui::crossterm::event::{Event, KeyCode, KeyModifiers};
use ratatui::crossterm::style::Stylize;
use ratatui::crossterm::terminal::{self, Clear, ClearType};
use ratatui::crossterm::{cursor, queue};

use super::lines::{ToEngine, ToScreen};
use crate::terminal::Terminal;

#[derive(PartialEq)]
pub enum Departure {
    /// Its lines have ended.
    Dismissed,
    /// The performer wants to end the show, and there is no engine to ask.
    Quit,
}

pub fn attach(lines: &Receiver<String>, send: &dyn Fn(String)) -> io::Result<Departure> {
    let mut terminal = Terminal::open()?;
    let send = |message: ToEngine| message.to_line().into_iter().for_each(send);
    let (reports_key_up, events) = (terminal.reports_key_up(), terminal.events.clone());
    let open = || terminal::size().map(|size| send(ToEngine::Open { size, reports_key_up }));
    open()?;
    // While there is no engine: how often Ctrl-C has been pressed.
    let mut interrupts = Some(0);
    loop {
        select! {
            recv(lines) -> line => match line.as_deref().map(ToScreen::read) {
                Ok(Some(ToScreen::Frame(modes, bytes))) => {
                    terminal.set_modes(modes)?;
                    stdout().write_all(bytes.as_bytes()).and_then(|()| stdout().flush())?;
                    interrupts = None;
                    send(ToEngine::Drawn);
                }
                Ok(Some(ToScreen::Restart(reason))) => {
                    queue!(stdout(), cursor::MoveTo(0, 0), Clear(ClearType::CurrentLine))?;
                    write!(stdout(), "{}", format!(" {} ", printable(reason)).white().on_red())?;
                    stdout().flush()?;
                    interrupts.get_or_insert(0);
                    open()?;
                }
                Ok(None) => {}
                Err(_) => return Ok(Departure::Dismissed),
            },
            recv(events) -> burst => for event in burst.map_err(io::Error::other)?? {
                match interrupts.as_mut().filter(|_| is_interrupt(&event)) {
                    Some(1..) => return Ok(Departure::Quit),
                    Some(count) => *count += 1,
                    None => send(ToEngine::Event(event)),
                }
            },
        }
    }
}

fn is_interrupt(event: &Event) -> bool {
    event.as_key_press_event().is_some_and(|it| {
        it.code == KeyCode::Char('c') && it.modifiers.contains(KeyModifiers::CONTROL)
    })
}
