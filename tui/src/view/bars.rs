//! The top and bottom lines.

use bunraku_engine::controls::AUTO;
use bunraku_engine::set_list::Place;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

use super::text::{fit, number};
use crate::app::{App, Focus, Overlay, Typing};
use crate::piano::{KEYS, Piano};
use bunraku_formats::text::printable;

pub fn header(frame: &mut Frame, area: Rect, app: &App) {
    let (meters, audio) = (app.live.remote().meters(), app.live.audio_status());
    let (per_bar, beat) = (u64::from(app.show.patch.beats_per_bar), meters.beat() as u64);
    let mut status = vec![
        if meters.is_playing() { " ▶ ".green() } else { " ■ ".red() },
        format!("{} BPM ", number(meters.tempo_bpm())).bold(),
        format!("{:>3}.{} ", beat / per_bar + 1, beat % per_bar + 1).into(),
    ];
    let lamp = |at| if at == beat % per_bar { "●".yellow() } else { "○".dark_gray() };
    status.extend((0..per_bar).filter(|_| per_bar <= 8).map(lamp));
    status.extend(app.live.leader().map(|(name, peers)| match name {
        "Link" => format!(" Link {peers}").magenta(),
        _ => format!(" {name}").magenta(),
    }));
    let alarmed =
        |text: String, is_bad: bool| text.fg(if is_bad { Color::Red } else { Color::Reset });
    let (load, peak) = (100.0 * meters.load(), 100.0 * app.levels.peak_load);
    status.push(alarmed(format!("  load {load:>2.0}% peak {peak:>2.0}%"), peak > 90.0));
    status.push(alarmed(format!("  xruns {}", audio.xruns), audio.xruns > 0));
    if let dropped @ 1.. = meters.shed_events() + meters.refused() {
        status.push(format!("  dropped {dropped}").red());
    }
    let status_width = status.iter().map(Span::width).sum::<usize>();

    let room = usize::from(area.width).saturating_sub(status_width + 2);
    let device = match audio.output {
        Some(output) => fit(&output, room / 2).trim_end().to_string().dark_gray(),
        None if room < 28 => " SILENT ".white().on_red().bold(),
        None => " SILENT: no device ".white().on_red().bold(),
    };
    let name = printable(&app.show.name);
    let name = name.rsplit(['/', '\\']).next().unwrap_or_default();
    let name = fit(&format!(" {name}"), room.saturating_sub(device.width()));
    let spans = [name.bold().cyan()].into_iter().chain(status).chain(["  ".into(), device]);
    frame.render_widget(Line::from_iter(spans), area);
}

/// Writes over the bottom edge of a panel.
pub fn caption(frame: &mut Frame, panel: Rect, spans: impl Iterator<Item = Span<'static>>) {
    let area =
        Rect::new(panel.x + 1, panel.bottom().saturating_sub(1), panel.width.saturating_sub(2), 1);
    frame.render_widget(Line::from_iter(spans), area);
}

/// The scene recalled last is lit, and one that waits for its beat is yellow.
pub fn scenes(frame: &mut Frame, panel: Rect, app: &App) {
    let [current, next] = app.live.remote().meters().scenes();
    let first = next.or(current).unwrap_or(0).saturating_sub(usize::from(panel.width) / 24);
    let scenes = app.show.patch.scenes.iter().enumerate().skip(first).map(|(index, scene)| {
        let label = format!(" {} {} ", index + 1, fit(&printable(&scene.name), 12).trim_end());
        match Some(index) {
            it if it == next => label.black().on_yellow(),
            it if it == current => label.black().on_cyan(),
            _ => label.fg(Color::Reset),
        }
    });
    let has_timetable = app.show.patch.scenes.iter().any(|scene| !scene.bars.is_empty());
    let auto = has_timetable.then(|| match app.show.meter(None).stored(AUTO) != 0.0 {
        true => " auto ".green(),
        false => " auto ".dark_gray().crossed_out(),
    });
    caption(frame, panel, auto.into_iter().chain(scenes));
}

/// On the log's top edge: loops and jumps, the set list, and where the stage page is.
pub fn whereabouts(frame: &mut Frame, panel: Rect, app: &App) {
    let meters = app.live.remote().meters();
    let looped = meters.looped_bars().map(|(first, bars)| match bars {
        1 => format!(" loop {first} "),
        _ => format!(" loop {first}-{} ", first + bars - 1),
    });
    let mut spans = Vec::from_iter(looped.map(|it| it.black().on_green()));
    spans.extend(meters.next_bar().map(|bar| format!(" on the bar: {bar} ").black().on_yellow()));
    spans.extend(meters.count_in_beats().map(|beats| format!(" in {beats} ").black().on_yellow()));
    spans.extend(
        (app.restarts > 0).then(|| format!(" restarts {} ", app.restarts).white().on_red()),
    );
    let voices = app.show.stored("/engine/voices").filter(|it| *it < 1.0);
    spans.extend(voices.map(|it| format!(" voices {:.0}% ", 100.0 * it).yellow()));
    if let Some(Place { titles, playing, next, wanted, .. }) = app.live.remote().place() {
        let title = |index: usize| fit(&printable(&titles[index]), 16).trim_end().to_string();
        spans.push(
            format!(
                " Set {}/{} ",
                playing.map_or("-".into(), |it| (it + 1).to_string()),
                titles.len()
            )
            .fg(Color::Reset),
        );
        spans.extend(match wanted {
            Some(index) => Some(format!(" on the bar: {} ", title(index)).black().on_yellow()),
            None => (next < titles.len()).then(|| format!("n: {} ", title(next)).cyan()),
        });
    }
    spans.extend(app.stage_url.iter().map(|url| format!(" Stage {url} ").cyan()));
    let width =
        (spans.iter().map(Span::width).sum::<usize>() as u16).min(panel.width.saturating_sub(8));
    frame.render_widget(Line::from(spans), Rect::new(panel.right() - 1 - width, panel.y, width, 1));
}

/// Which way each control must go to pick up its parameter.
pub fn pickups(frame: &mut Frame, panel: Rect, app: &App) {
    let label = (!app.pickups.is_empty()).then(|| " Pick up: ".fg(Color::Reset));
    let controls =
        app.pickups.iter().map(|it| format!("{} {} ", printable(&it.control), arrow(it)).yellow());
    caption(frame, panel, label.into_iter().chain(controls));
}

pub fn arrow(pickup: &bunraku_engine::session::Pickup) -> char {
    if pickup.is_below { '↑' } else { '↓' }
}

pub fn footer(frame: &mut Frame, area: Rect, app: &App) {
    if app.is_asking_to_quit {
        let question = [
            " END THE SHOW? ".white().on_red().bold(),
            " q or y ends it; any other key plays on".into(),
        ];
        return frame.render_widget(Line::from_iter(question), area);
    }
    let hints: &[_] = match (app.overlay, &app.piano, app.focus) {
        _ if app.typed.is_some() => &[("Enter", "set"), ("Esc", "cancel"), ("!", "panic")],
        _ if app.learning.is_some() => &[("Esc", "cancel"), ("!", "panic")],
        (Some(Overlay::Log(_)), ..) => &[("↑↓", "scroll"), ("Esc", "close"), ("!", "panic")],
        (Some(Overlay::Help), ..) => &[("Esc", "close"), ("!", "panic")],
        (_, Some(_), _) => &[("?", "keys"), ("Esc", "leave"), ("!", "panic")],
        _ if app.deck.is_some() => &[("?", "its keys"), ("Esc", "leave"), ("!", "panic")],
        _ if app.roaming.is_some() => {
            &[("1-9", "hear"), ("e", "add"), ("?", "keys"), ("Esc", "leave"), ("!", "panic")]
        }
        _ if app.easel.is_some() => &[
            ("x z", "draw, rub out"),
            ("0-9", "pictures"),
            ("?", "keys"),
            ("Esc", "leave"),
            ("!", "panic"),
        ],
        (_, _, Focus::Graph) => &[
            ("?", "help"),
            ("↑↓", "node"),
            ("Tab", "parameters"),
            ("p", "piano"),
            ("Space", "beat"),
            ("!", "panic"),
            ("q", "quit"),
        ],
        (_, _, Focus::Params) => &[
            ("?", "help"),
            ("↑↓", "select"),
            ("←→", "turn"),
            ("Enter", "type"),
            ("m", "learn"),
            ("Tab", "graph"),
            ("!", "panic"),
            ("q", "quit"),
        ],
    };
    let hints = hints
        .iter()
        .flat_map(|(keys, does)| [format!(" {keys}").cyan(), format!(" {does} ").into()]);
    let mode = match (&app.typed, &app.learning, &app.piano) {
        (Some((typing, name)), ..) if let Some(prompt) = prompt(*typing) => {
            vec![prompt.black().on_yellow(), format!(" {}", printable(name)).into(), " ".reversed()]
        }
        (_, Some(target), _) => {
            vec![" LEARN ".black().on_yellow(), format!(" move a control for {target} ").into()]
        }
        (_, _, Some(it)) => piano(it),
        _ if app.easel.is_some() && app.deck.is_none() => vec![" DRAW ".black().on_yellow()],
        _ => app.deck.iter().map(|_| " DECK ".black().on_yellow()).collect(),
    };
    frame.render_widget(Line::from_iter(mode.into_iter().chain(hints)), area);
}

/// A value is typed in its own row.
fn prompt(typing: Typing) -> Option<&'static str> {
    match typing {
        Typing::Value => None,
        Typing::SceneName => Some(" Save as scene: "),
        Typing::Bar => Some(" Go to bar or mark: "),
        Typing::Loop => Some(" Repeat (4, 17 2, a mark): "),
        Typing::Song => Some(" Go to piece: "),
    }
}

fn piano(piano: &Piano) -> Vec<Span<'static>> {
    let keys = KEYS.chars().enumerate().map(|(semitone, key)| {
        let label = key.to_string();
        match (piano.is_down(key), [1, 3, 6, 8, 10].contains(&(semitone % 12))) {
            (true, _) => label.black().on_yellow(),
            (_, true) => label.white().on_black(),
            (_, false) => label.black().on_gray(),
        }
    });
    let state = format!(" C{} v{} ", i32::from(piano.lowest / 12) - 1, piano.velocity);
    let labelled =
        ('1'..).zip(&piano.labelled).map(|(digit, (label, _))| match piano.is_down(digit) {
            true => format!("{digit}{label} ").black().on_yellow(),
            false => format!("{digit}{label} ").yellow(),
        });
    [" PIANO ".black().on_yellow(), " ".into()]
        .into_iter()
        .chain(keys)
        .chain([state.into()])
        .chain(labelled)
        .collect()
}
