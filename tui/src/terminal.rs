//! Takes the terminal over, and gives it back as it was.

use std::io::{self, Stdout, stdout};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::Receiver;
use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{
    self, DisableBracketedPaste, DisableFocusChange, DisableMouseCapture, EnableBracketedPaste,
    EnableFocusChange, EnableMouseCapture, Event, KeyboardEnhancementFlags,
    PopKeyboardEnhancementFlags, PushKeyboardEnhancementFlags,
};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};

// There is one terminal, and a panic hook must be able to reach its state.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);
static MOUSE_IS_ON: AtomicBool = AtomicBool::new(false);
static KEY_UP_IS_ON: AtomicBool = AtomicBool::new(false);

/// Gives the terminal back, if the UI has it. Safe to call at any time, as from a panic hook.
pub fn restore() {
    if MOUSE_IS_ON.swap(false, Relaxed) {
        let _ = execute!(stdout(), DisableMouseCapture);
    }
    if KEY_UP_IS_ON.swap(false, Relaxed) {
        let _ = execute!(stdout(), PopKeyboardEnhancementFlags);
    }
    if IS_TAKEN.swap(false, Relaxed) {
        let _ = execute!(stdout(), DisableFocusChange, LeaveAlternateScreen, cursor::Show);
        let _ = execute!(stdout(), DisableBracketedPaste);
        let _ = terminal::disable_raw_mode();
    }
}

/// What the terminal is to report besides key presses.
#[derive(Clone, Copy)]
pub struct Modes {
    pub key_up: bool,
    pub mouse: bool,
}

pub struct Terminal {
    /// Its own clean-up panics if the terminal has hung up, and `restore` does the same work.
    screen: std::mem::ManuallyDrop<ratatui::Terminal<CrosstermBackend<Stdout>>>,
    pub events: Receiver<io::Result<Vec<Event>>>,
    has_kitty_keys: bool,
}

impl Terminal {
    pub fn open() -> io::Result<Self> {
        let screen =
            std::mem::ManuallyDrop::new(ratatui::Terminal::new(CrosstermBackend::new(stdout()))?);
        let (sender, events) = crossbeam_channel::bounded(256);
        let mut taken = Self { screen, events, has_kitty_keys: false };
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Relaxed);
        execute!(stdout(), EnterAlternateScreen, EnableFocusChange)?;
        // Without it, pasted text would be taken for commands. Windows lacks it.
        let _ = execute!(stdout(), EnableBracketedPaste);
        taken.has_kitty_keys = terminal::supports_keyboard_enhancement().unwrap_or(false);
        // On its own thread, because reading a terminal that has hung up may never return.
        bunraku_engine::spawn("keys", move || {
            while IS_TAKEN.load(Relaxed) {
                let events = match event::poll(Duration::from_millis(50)) {
                    Ok(false) => continue,
                    waiting => waiting.and_then(|_| crate::read_events()),
                };
                if sender.send(events).is_err() {
                    return;
                }
            }
        });
        Ok(taken)
    }

    pub fn reports_key_up(&self) -> bool {
        self.has_kitty_keys || cfg!(windows)
    }

    pub fn set_modes(&mut self, modes: Modes) -> io::Result<()> {
        self.want_key_up(modes.key_up)?;
        self.want_mouse(modes.mouse)
    }

    /// The kitty protocol is on only while it is needed, because it bypasses dead keys and input
    /// methods.
    fn want_key_up(&mut self, wanted: bool) -> io::Result<()> {
        if !self.has_kitty_keys || KEY_UP_IS_ON.swap(wanted, Relaxed) == wanted {
            return Ok(());
        }
        let flags = KeyboardEnhancementFlags::DISAMBIGUATE_ESCAPE_CODES
            | KeyboardEnhancementFlags::REPORT_EVENT_TYPES
            | KeyboardEnhancementFlags::REPORT_ALTERNATE_KEYS
            | KeyboardEnhancementFlags::REPORT_ALL_KEYS_AS_ESCAPE_CODES;
        match wanted {
            true => execute!(stdout(), PushKeyboardEnhancementFlags(flags)),
            false => execute!(stdout(), PopKeyboardEnhancementFlags),
        }
    }

    /// Only while it is needed, because it stops the user from selecting text.
    fn want_mouse(&mut self, wanted: bool) -> io::Result<()> {
        match (MOUSE_IS_ON.swap(wanted, Relaxed), wanted) {
            (false, true) => execute!(stdout(), EnableMouseCapture),
            (true, false) => execute!(stdout(), DisableMouseCapture),
            _ => Ok(()),
        }
    }

    pub fn draw(&mut self, afresh: bool, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        if afresh {
            let size = self.screen.size()?;
            self.screen.resize(size.into())?;
        }
        self.screen.draw(paint).map(drop)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}
