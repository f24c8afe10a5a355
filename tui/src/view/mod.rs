//! Draws the screen. Only the terminal's own sixteen colours are used, so it suits any theme.

mod bars;
mod canvas;
mod face;
mod figures;
mod graph;
mod log;
mod map;
mod params;
mod picture;
mod points;
mod signal;
mod text;
mod text_view;

use bunraku_node::Signal;
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Paragraph, Wrap};

use crate::app::{App, Overlay};
use crate::keys;

const LEAST_SIZE: (u16, u16) = (60, 18);
const FAINT: Style = Style::new().fg(Color::DarkGray);

pub fn draw(frame: &mut Frame, app: &mut App) {
    let screen = frame.area();
    if screen.width < LEAST_SIZE.0 || screen.height < LEAST_SIZE.1 {
        let text = "The show goes on. Make the terminal 80 x 24 or more to see it; Ctrl-C quits.";
        return frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), screen);
    }
    let spare = screen.height.saturating_sub(24);
    let picture = picture::chosen(app);
    // On a small screen a node's picture takes the place of the scope and the spectrum.
    let (picture_height, signal_height) = match (picture, spare) {
        (None, _) => (0, 5 + spare / 3),
        (Some(it), ..8) => ((it.height)(spare), 0),
        (Some(it), _) => ((it.height)(spare), 4 + spare / 5),
    };
    let heights = [
        Length(1),
        Fill(1),
        Length(picture_height),
        Length(signal_height),
        Length(4 + spare / 6),
        Length(1),
    ];
    let [header, main, pictured, signal, log, footer] = Layout::vertical(heights).areas(screen);
    let params_width = Length((screen.width * 2 / 5).min(56));
    let [graph, params] = Layout::horizontal([Fill(1), params_width]).areas(main);

    bars::header(frame, header, app);
    graph::draw(frame, graph, app);
    bars::scenes(frame, graph, app);
    params::draw(frame, params, app);
    match &app.live.problems()[..] {
        [] => {
            picture.iter().for_each(|it| (it.draw)(frame, pictured, app));
            if !signal.is_empty() {
                signal::draw(frame, signal, app);
            }
        }
        problems => log::problems(frame, pictured.union(signal), problems),
    }
    log::draw(frame, log, app, 0);
    bars::whereabouts(frame, log, app);
    bars::pickups(frame, log, app);
    bars::footer(frame, footer, app);

    let body = main.union(log);
    canvas::easel(frame, main.union(pictured).union(signal), app);
    map::large(frame, main.union(pictured).union(signal), app);
    match app.overlay {
        Some(Overlay::Help) => help(frame, body, &keys::help(app)),
        Some(Overlay::Log(back)) => {
            frame.render_widget(Clear, body);
            app.overlay = Some(Overlay::Log(log::draw(frame, body, app, back)));
        }
        None => {}
    }
}

/// Draws a titled box and gives its inside.
fn panel<'a>(frame: &mut Frame, area: Rect, title: impl Into<Line<'a>>, border: Style) -> Rect {
    let title = title.into().patch_style(Style::new().fg(Color::Reset));
    let block =
        Block::bordered().border_type(BorderType::Rounded).border_style(border).title(title);
    let inside = block.inner(area);
    frame.render_widget(block, area);
    inside
}

fn border(is_focused: bool) -> Style {
    if is_focused { Style::new().fg(Color::Cyan) } else { FAINT }
}

fn color_of(signal: Option<Signal>) -> Color {
    match signal {
        Some(Signal::Audio(_)) => Color::Green,
        Some(Signal::Control) => Color::Magenta,
        Some(Signal::Events | Signal::Midi | Signal::Cells) => Color::Yellow,
        Some(Signal::Pose | Signal::Face | Signal::Vector) => Color::Blue,
        None => Color::Reset,
    }
}

fn help(frame: &mut Frame, area: Rect, keys: &[(String, &str)]) {
    let lines = keys.iter().map(|&(ref keys, meaning)| {
        Line::from(vec![format!(" {keys:<21}").cyan(), meaning.into()])
    });
    let area = area.centered(Length(76), Length(keys.len() as u16 + 2));
    frame.render_widget(Clear, area);
    let inside = panel(frame, area, " Keys ", border(true));
    frame.render_widget(Paragraph::new(lines.collect::<Vec<_>>()), inside);
}
