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
mod style;
mod text;
mod text_view;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Stylize;
use ratatui::text::Line;
use ratatui::widgets::{Clear, Paragraph, Wrap};

use crate::app::{App, Overlay};
use crate::keys;
use picture::Picture;
use style::{FAINT, border, color_of, panel};

const LEAST_SIZE: (u16, u16) = (60, 18);

pub fn draw(frame: &mut Frame, app: &mut App) {
    let screen = frame.area();
    if screen.width < LEAST_SIZE.0 || screen.height < LEAST_SIZE.1 {
        let text =
            "The show goes on. Make the terminal 80 x 24 or more to see it; Ctrl-C twice quits.";
        return frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), screen);
    }
    let spare = screen.height.saturating_sub(24);
    let picture = chosen(app);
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

fn help(frame: &mut Frame, area: Rect, keys: &[(String, &str)]) {
    let lines = keys.iter().map(|&(ref keys, meaning)| {
        Line::from(vec![format!(" {keys:<21}").cyan(), meaning.into()])
    });
    let area = area.centered(Length(76), Length(keys.len() as u16 + 2));
    frame.render_widget(Clear, area);
    let inside = panel(frame, area, " Keys ", border(true));
    frame.render_widget(Paragraph::new(lines.collect::<Vec<_>>()), inside);
}

const PICTURES: &[Picture] = &[
    text_view::PICTURE,
    figures::PICTURE,
    points::PICTURE,
    face::PICTURE,
    canvas::PICTURE,
    map::PICTURE,
];

/// The words while the piano is played. Otherwise the selected node's, or else the first in the patch.
fn chosen(app: &App) -> Option<&'static Picture> {
    if app.piano.is_some() && app.text_view().is_some() {
        return Some(&text_view::PICTURE);
    }
    let offers = PICTURES.iter().flat_map(|picture| {
        (picture.nodes)(&app.show).into_iter().map(move |node| (node, picture))
    });
    offers.min_by_key(|&(node, _)| (Some(node) != app.node(), node)).map(|(_, picture)| picture)
}
