//! What a screen and an engine send one another.

use ratatui::crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, ModifierKeyCode, MouseButton, MouseEvent,
    MouseEventKind,
};
use serde_json::{Value, json};

use crate::terminal::Modes;

/// The UI has no use for the others.
const KEYS: [KeyCode; 15] = {
    use KeyCode::*;
    [
        Null, Enter, Esc, Tab, BackTab, Backspace, Delete, Left, Right, Up, Down, Home, End,
        PageUp, PageDown,
    ]
};
const KEY_KINDS: [KeyEventKind; 3] =
    [KeyEventKind::Press, KeyEventKind::Repeat, KeyEventKind::Release];
const MOUSE_KINDS: [MouseEventKind; 12] = {
    use {MouseButton::*, MouseEventKind::*};
    [
        Down(Left),
        Down(Right),
        Down(Middle),
        Up(Left),
        Up(Right),
        Up(Middle),
        Drag(Left),
        Drag(Right),
        Drag(Middle),
        Moved,
        ScrollUp,
        ScrollDown,
    ]
};

#[derive(Debug, PartialEq)]
pub(super) enum ToEngine {
    Open {
        size: (u16, u16),
        reports_key_up: bool,
    },
    /// No frame is sent until the last is on the terminal, so a stalled one holds up only itself.
    Drawn,
    Event(Event),
}

pub(super) enum ToScreen<'a> {
    /// With the bytes for the terminal.
    Frame(Modes, &'a str),
    /// The engine has gone, for this reason, and another is coming.
    Restart(&'a str),
}

impl ToEngine {
    pub fn to_line(&self) -> Option<String> {
        let fields = match self {
            Self::Open { size, reports_key_up } => json!(["open", size.0, size.1, reports_key_up]),
            Self::Drawn => json!(["drawn"]),
            Self::Event(Event::Key(KeyEvent { code, modifiers, kind, .. })) => {
                let code = match code {
                    KeyCode::Char(character) => json!(character),
                    KeyCode::Modifier(_) => Value::Null,
                    code => json!(KEYS.iter().position(|it| it == code).unwrap_or(0)),
                };
                json!(["key", code, modifiers.bits(), KEY_KINDS.iter().position(|it| it == kind)?])
            }
            Self::Event(Event::Mouse(MouseEvent { kind, column, row, modifiers })) => {
                json!([
                    "mouse",
                    column,
                    row,
                    modifiers.bits(),
                    MOUSE_KINDS.iter().position(|it| it == kind)?
                ])
            }
            // The UI takes only a short name or value.
            Self::Event(Event::Paste(text)) => {
                json!(["paste", String::from_iter(text.trim().chars().take(1024))])
            }
            Self::Event(Event::Resize(width, height)) => json!(["size", width, height]),
            Self::Event(Event::FocusLost) => json!(["blur"]),
            Self::Event(Event::FocusGained) => return None,
        };
        Some(fields.to_string())
    }

    pub fn read(line: &str) -> Option<Self> {
        let fields: Value = serde_json::from_str(line).ok()?;
        let number = |at: usize| u16::try_from(fields[at].as_u64()?).ok();
        let modifiers = |at: usize| Some(KeyModifiers::from_bits_truncate(number(at)? as u8));
        Some(Self::Event(match fields[0].as_str()? {
            "open" => {
                return Some(Self::Open {
                    size: (number(1)?, number(2)?),
                    reports_key_up: fields[3].as_bool()?,
                });
            }
            "drawn" => return Some(Self::Drawn),
            "key" => {
                let code = match &fields[1] {
                    Value::String(text) => KeyCode::Char(text.chars().next()?),
                    Value::Null => KeyCode::Modifier(ModifierKeyCode::LeftShift),
                    _ => *KEYS.get(usize::from(number(1)?))?,
                };
                Event::Key(KeyEvent::new_with_kind(
                    code,
                    modifiers(2)?,
                    *KEY_KINDS.get(usize::from(number(3)?))?,
                ))
            }
            "mouse" => {
                let kind = *MOUSE_KINDS.get(usize::from(number(4)?))?;
                Event::Mouse(MouseEvent {
                    kind,
                    column: number(1)?,
                    row: number(2)?,
                    modifiers: modifiers(3)?,
                })
            }
            "paste" => Event::Paste(fields[1].as_str()?.into()),
            "size" => Event::Resize(number(1)?, number(2)?),
            "blur" => Event::FocusLost,
            _ => return None,
        }))
    }
}

impl<'a> ToScreen<'a> {
    /// A frame moves the cursor by escape codes alone, so it has no line end.
    pub fn to_line(&self) -> String {
        match self {
            Self::Frame(modes, bytes) => {
                format!("F{}{}{bytes}", u8::from(modes.key_up), u8::from(modes.mouse))
            }
            Self::Restart(reason) => format!("R{reason}"),
        }
    }

    pub fn read(line: &'a str) -> Option<Self> {
        match line.as_bytes() {
            [b'F', key_up, mouse, ..] => Some(Self::Frame(
                Modes { key_up: *key_up == b'1', mouse: *mouse == b'1' },
                line.get(3..)?,
            )),
            _ => line.strip_prefix('R').map(Self::Restart),
        }
    }
}

/// Whether a screen's line asks to be served.
pub fn is_opening(line: &str) -> bool {
    matches!(ToEngine::read(line), Some(ToEngine::Open { .. }))
}

/// For every screen, when the engine has gone.
pub fn restart_line(reason: &str) -> String {
    ToScreen::Restart(reason).to_line()
}
