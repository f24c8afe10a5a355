//! What each key does.

use std::time::Instant;

use bunraku_engine::controls::AUTO;
use bunraku_engine::log::Severity;
use bunraku_engine::session::Arg;
use bunraku_node::SurfaceView;
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use crate::app::{App, Focus, Overlay, Typing};
use crate::navigation::arg;

const ALWAYS: &[(&str, &str)] = &[
    ("!  @", "panic: clear every voice and tail; only end the notes"),
    ("Space  + -", "stop or start the beat; tempo up, down"),
    ("?  Ctrl-D  Ctrl-C", "this help; leave the show playing; quit"),
];
const BROWSING: &[(&str, &str)] = &[
    ("↑ ↓", "select; the engine's own parameters come last"),
    ("Tab", "go between the graph and the parameters"),
    ("← →", "turn the parameter; with Shift, finely"),
    ("Enter  Backspace", "type a value; go back to the patch's"),
    ("m", "learn: bind the next control that moves"),
    ("1 to 9  s", "recall a scene; save one"),
    ("n  N  G", "set list: next, previous, any"),
    ("g  < >", "go to a bar or a mark; to the last mark, the next"),
    ("r  i", "repeat bars, or play on; count-in on or off"),
    ("t  [ ]", "tap the tempo; nudge the beat back, on"),
    ("a  L  V", "scenes by themselves; Ableton Link; shed voices"),
    ("p  d  c", "the keys as a piano; as a DJ controller; draw, roam"),
    ("l  q", "the whole log; quit"),
];
const PIANO: &[(&str, &str)] = &[
    ("a s d f g h j k l ;", "white keys, from C"),
    ("w e  t y u  o p", "black keys"),
    ("z x   c v", "octave down, up; softer, louder"),
    ("1 2 3 4 5 6", "with lyrics: the vowel keys a i u e o n"),
];

/// The keys of the present mode, and what they do.
pub fn help(app: &App) -> Vec<(String, &'static str)> {
    let leave = &[("Esc", "leave this mode")];
    let fixed = match (
        &app.piano,
        app.show.published::<SurfaceView>().next().filter(|_| app.deck.is_some()),
    ) {
        (Some(_), _) => [PIANO, leave, ALWAYS].concat(),
        (_, Some((_, surface))) => [surface.keys, leave, ALWAYS].concat(),
        _ if app.easel.is_some() => [crate::easel::HELP, leave, ALWAYS].concat(),
        _ if app.roaming.is_some() => [crate::roaming::HELP, leave, ALWAYS].concat(),
        _ => [BROWSING, ALWAYS].concat(),
    };
    let actions = app.actions().into_iter().filter(|_| app.piano.is_none() && app.deck.is_none());
    let own = fixed.into_iter().map(|(keys, meaning)| (keys.into(), meaning));
    actions.map(|(key, _, port)| (key.into(), port.help)).chain(own).collect()
}

const NUDGE_BEATS: f64 = 0.02;
const PAGE: isize = 10;
const MAX_TYPED_CHARS: usize = 24;

pub fn handle(app: &mut App, event: Event) {
    match event {
        Event::Key(KeyEvent { code: KeyCode::Char(c), kind: KeyEventKind::Release, .. }) => {
            app.with_piano(|piano| piano.lift(c));
            app.deck.iter_mut().for_each(|deck| deck.lift(c));
        }
        Event::Key(key) if key.kind != KeyEventKind::Release => press(app, key),
        // The keys that are down will come up in some other window.
        Event::FocusLost => app.lift_all_keys(),
        Event::Mouse(mouse) if app.roaming.is_some() => app.point_on_map(mouse),
        Event::Mouse(mouse) => app.point(mouse),
        Event::Paste(text) => text.trim().chars().for_each(|c| type_char(app, c)),
        _ => {}
    }
}

fn press(app: &mut App, key: KeyEvent) {
    let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
    // The kitty protocol reports a held key's repeats, and Ctrl as a key of its own.
    if app.is_asking_to_quit
        && (key.kind == KeyEventKind::Repeat || matches!(key.code, KeyCode::Modifier(_)))
    {
        return;
    }
    let confirms = std::mem::take(&mut app.is_asking_to_quit);
    match key.code {
        KeyCode::Char('q' | 'Q' | 'y' | 'Y') if confirms => app.has_quit = true,
        KeyCode::Char('c') if has_control && confirms => app.has_quit = true,
        KeyCode::Char('c') if has_control => app.is_asking_to_quit = true,
        KeyCode::Char('d') if has_control && app.can_detach => app.has_detached = true,
        KeyCode::Char('d') if has_control => {
            app.say(Severity::Info, "a demo cannot play on without its screen")
        }
        KeyCode::Char('l') if has_control => app.needs_repaint = true,
        _ if has_control => {}
        KeyCode::Char('!') => {
            app.lift_all_keys();
            app.send("/engine/panic", &[]);
            app.say(Severity::Warning, "panic: every voice and tail was cleared");
        }
        code if app.typed.is_some() => edit(app, code),
        KeyCode::Char('@') => {
            app.lift_all_keys();
            app.send("/engine/release", &[]);
            app.say(Severity::Info, "every note was ended");
        }
        KeyCode::Char(' ') if key.kind == KeyEventKind::Press => {
            let playing = !app.live.remote().meters().is_playing();
            app.send("/engine/playing", &[Arg::Number(playing.into())]);
        }
        KeyCode::Char('+' | '=') => app.change_tempo(1.0),
        KeyCode::Char('-') => app.change_tempo(-1.0),
        code if app.overlay.is_some() => overlay(app, code),
        KeyCode::Char('?') => app.overlay = Some(Overlay::Help),
        KeyCode::Esc if app.learning.is_some() => app.learn(false),
        KeyCode::Esc if app.is_playing_keys() => app.stop_playing_keys(),
        KeyCode::Char(c) if app.deck.is_some() => {
            app.deck.iter_mut().for_each(|deck| deck.press(c))
        }
        KeyCode::Char(c) if app.piano.is_some() => {
            if key.kind == KeyEventKind::Press {
                app.with_piano(|piano| piano.press(c, Instant::now()));
            }
        }
        code if app.draws_with(code) || app.roams_with(key) => {}
        _ => browse(app, key),
    }
}

fn browse(app: &mut App, key: KeyEvent) {
    let turn = if key.modifiers.contains(KeyModifiers::SHIFT) { 0.002 } else { 0.02 };
    if let Some(by) = movement(key.code) {
        return app.move_selection(by);
    }
    match (key.code, app.focus) {
        (KeyCode::Char('q' | 'Q'), _) => app.is_asking_to_quit = true,
        (KeyCode::Char('g'), _) => app.typed = Some((Typing::Bar, String::new())),
        (KeyCode::Char('G'), _) => app.typed = Some((Typing::Song, String::new())),
        (KeyCode::Char('<'), _) => app.send("/engine/bar", &[arg("previous")]),
        (KeyCode::Char('>'), _) => app.send("/engine/bar", &[arg("next")]),
        (KeyCode::Char('r'), _) => app.toggle_loop(),
        (KeyCode::Char('i'), _) => app.toggle_count_in(),
        (KeyCode::Char('V'), _) => app.shed_voices(),
        (KeyCode::Char('p' | 'P'), _) => app.open_piano(),
        (KeyCode::Char('d' | 'D'), _) => app.open_deck(),
        (KeyCode::Char('c' | 'C'), _) => app.open_map_or_easel(),
        (KeyCode::Char('l'), _) => app.overlay = Some(Overlay::Log(0)),
        (KeyCode::Char('L'), _) => app.toggle_link(),
        (KeyCode::Char('n'), _) => app.send("/engine/next", &[]),
        (KeyCode::Char('N'), _) => app.send("/engine/previous", &[]),
        (KeyCode::Char('a'), _) => app.toggle_engine(AUTO),
        (KeyCode::Char('t'), _) => app.send("/engine/tap", &[]),
        (KeyCode::Char('['), _) => app.send("/engine/nudge", &[Arg::Number(-NUDGE_BEATS)]),
        (KeyCode::Char(']'), _) => app.send("/engine/nudge", &[Arg::Number(NUDGE_BEATS)]),
        (KeyCode::Char(digit @ '1'..='9'), _) => {
            app.send("/engine/scene", &[Arg::Number((digit as u8 - b'0').into())])
        }
        (KeyCode::Char('s'), _) => app.typed = Some((Typing::SceneName, String::new())),
        (KeyCode::Char('m'), Focus::Params) => app.learn(true),
        (KeyCode::Char('m'), Focus::Graph) => {
            app.say(Severity::Info, "press Tab and select a parameter, then m")
        }
        (KeyCode::Tab | KeyCode::BackTab | KeyCode::Enter | KeyCode::Right, Focus::Graph) => {
            app.focus = Focus::Params;
        }
        (KeyCode::Tab | KeyCode::BackTab | KeyCode::Esc, Focus::Params) => app.focus = Focus::Graph,
        (KeyCode::Left, Focus::Params) => app.turn(-turn),
        (KeyCode::Right, Focus::Params) => app.turn(turn),
        (KeyCode::Enter, Focus::Params) => {
            app.typed = app.selected().map(|_| (Typing::Value, String::new()))
        }
        (KeyCode::Backspace | KeyCode::Delete, Focus::Params) => app.revert(),
        (KeyCode::Char(other), _) if key.kind == KeyEventKind::Press => app.act(other),
        _ => {}
    }
}

fn movement(code: KeyCode) -> Option<isize> {
    Some(match code {
        KeyCode::Up | KeyCode::Char('k') => -1,
        KeyCode::Down | KeyCode::Char('j') => 1,
        KeyCode::PageUp => -PAGE,
        KeyCode::PageDown => PAGE,
        KeyCode::Home => -isize::MAX,
        KeyCode::End => isize::MAX,
        _ => return None,
    })
}

fn overlay(app: &mut App, code: KeyCode) {
    app.overlay = match (app.overlay, movement(code)) {
        (Some(Overlay::Log(back)), Some(by)) => Some(Overlay::Log(back.saturating_add_signed(-by))),
        // The kitty protocol reports Shift as a key of its own.
        (overlay, _) if matches!(code, KeyCode::Modifier(_)) => overlay,
        _ => None,
    };
}

fn edit(app: &mut App, code: KeyCode) {
    match code {
        KeyCode::Char(c) => type_char(app, c),
        KeyCode::Backspace => drop(app.typed.as_mut().map(|it| it.1.pop())),
        KeyCode::Esc => app.typed = None,
        KeyCode::Enter => match app.typed.take().filter(|it| !it.1.trim().is_empty()) {
            Some((Typing::Value, typed)) => {
                app.set(typed.trim().parse().map_or(Arg::Text(typed), Arg::Number))
            }
            Some((Typing::SceneName, name)) => app.save_scene(name.trim()),
            Some((Typing::Bar, typed)) => app.send("/engine/bar", &[arg(&typed)]),
            Some((Typing::Song, typed)) => app.send("/engine/song", &[arg(&typed)]),
            Some((Typing::Loop, typed)) => app.start_loop(&typed),
            None => {}
        },
        _ => {}
    }
}

fn type_char(app: &mut App, c: char) {
    if let Some((_, typed)) = &mut app.typed
        && typed.chars().count() < MAX_TYPED_CHARS
        && !c.is_control()
    {
        typed.push(c);
    }
}
