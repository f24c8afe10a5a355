//! Reads the terminal, and makes a Windows console's events look like any other's.

use std::io;
use std::time::Duration;

use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

/// A console hands over a long paste in pieces.
const PASTE_GAP: Duration = Duration::from_millis(20);
const MAX_BURST_EVENTS: usize = 1 << 16;

/// Waits for an event, and gives all that came with it.
pub fn read_events() -> io::Result<Vec<Event>> {
    let mut burst = vec![event::read()?];
    if !cfg!(windows) {
        return Ok(burst);
    }
    let gap = |burst: &[Event]| if is_paste(burst) { PASTE_GAP } else { Duration::ZERO };
    while burst.len() < MAX_BURST_EVENTS && event::poll(gap(&burst))? {
        burst.push(event::read()?);
    }
    Ok(from_console(burst))
}

/// A console pastes by pressing and releasing a key for each character. Fingers can press several
/// at once, but cannot also release them.
fn is_paste(burst: &[Event]) -> bool {
    let is_tap =
        |pair: &&[Event]| match (pair[0].as_key_press_event(), pair[1].as_key_release_event()) {
            (Some(down), Some(up)) => down.code == up.code && character(down).is_some(),
            _ => false,
        };
    burst.windows(2).filter(is_tap).nth(1).is_some()
}

fn character(key: KeyEvent) -> Option<char> {
    match key.code {
        KeyCode::Char(character) => Some(character),
        KeyCode::Enter => Some('\n'),
        KeyCode::Tab => Some('\t'),
        _ => None,
    }
}

fn from_console(mut burst: Vec<Event>) -> Vec<Event> {
    if is_paste(&burst) {
        let is_typed = |event: &mut Event| matches!(event, Event::Key(key) if key.kind != KeyEventKind::Release && character(*key).is_some());
        let typed = burst.extract_if(.., is_typed);
        let text = typed.filter_map(|event| character(event.as_key_event()?)).collect();
        burst.push(Event::Paste(text));
    }
    // AltGr comes as Ctrl and Alt, with the character that it made.
    let alt_gr = KeyModifiers::CONTROL | KeyModifiers::ALT;
    for event in &mut burst {
        if let Event::Key(KeyEvent { code: KeyCode::Char(character), modifiers, .. }) = event
            && modifiers.contains(alt_gr)
            && !character.is_ascii_alphanumeric()
        {
            modifiers.remove(alt_gr);
        }
    }
    burst
}

#[cfg(test)]
mod tests {
    use super::*;
    use KeyEventKind::{Press, Release};

    fn key(character: char, modifiers: KeyModifiers, kind: KeyEventKind) -> Event {
        Event::Key(KeyEvent::new_with_kind(KeyCode::Char(character), modifiers, kind))
    }

    #[test]
    fn a_consoles_paste_is_text_and_a_chord_is_keys() {
        let plain = |character, kind| key(character, KeyModifiers::NONE, kind);
        let pasted = "quit!".chars().flat_map(|it| [plain(it, Press), plain(it, Release)]);
        let events = from_console(pasted.collect());
        assert!(!events.iter().any(Event::is_key_press));
        assert_eq!(events.last(), Some(&Event::Paste("quit!".into())));

        let chord =
            vec![plain('a', Release), plain('s', Press), plain('f', Press), plain('h', Press)];
        let tap = vec![plain('!', Press), plain('!', Release)];
        for played in [chord, tap] {
            assert_eq!(from_console(played.clone()), played);
        }
    }

    #[test]
    fn what_alt_gr_types_is_a_plain_character() {
        let both = KeyModifiers::CONTROL | KeyModifiers::ALT;
        let typed =
            from_console(vec![key('[', both, Press), key('ć', both, Press), key('q', both, Press)]);
        let plain = |character| key(character, KeyModifiers::NONE, Press);
        assert_eq!(typed, [plain('['), plain('ć'), key('q', both, Press)]);
    }
}
