//! Draws a sitting: the route from above and from the side, and the answers to choose from.

use bunraku_formats::sofa::angles;
use bunraku_formats::text::printable;
use ratatui::Frame;
use ratatui::crossterm::event::Event;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use ratatui::widgets::canvas::{Canvas, Circle, Points};

use super::sitting::{SCORES, Sitting};
use crate::console::Outcome;
use crate::hrtf::route::Route;
use crate::hrtf::spectra::Direction;
use crate::terminal::{self, Interactive};

/// In simulation, more answers than this add little.
const ENOUGH_ANSWERS: usize = 150;
const VERSIONS: [(&str, Color); 2] = [("A", Color::Red), ("B", Color::Blue)];
const KEYS: [(&str, &str); 5] =
    [("space", "hear both"), ("a b", "hear one"), ("1-5", "answer"), ("u", "undo"), ("q", "stop")];

struct View {
    title: &'static str,
    /// How far right and up a direction appears.
    project: fn(Direction) -> (f64, f64),
    head: &'static str,
    /// At the top, the bottom, the left and the right.
    edges: [&'static str; 4],
}

const VIEWS: [View; 2] = [
    View {
        title: " From above ",
        project: |it| (-it.y, it.x),
        head: "▲",
        edges: ["ahead", "behind", "left", "right"],
    },
    View {
        title: " From the side ",
        project: |it| (it.x, it.z),
        head: "►",
        edges: ["up", "down", "behind", "ahead"],
    },
];

fn draw(frame: &mut Frame, sitting: &Sitting) {
    if !terminal::has_room(frame) {
        return;
    }
    let [header, pictures, question, keys] =
        Layout::vertical([Length(1), Fill(1), Length(6), Length(1)]).areas(frame.area());
    frame.render_widget(heading(sitting), header);

    let route = &sitting.calibration.trial.pair.route;
    let sound = sitting.playing.map(|version| (VERSIONS[version], sitting.player.progress()));
    let areas = Layout::horizontal([Fill(1); 2]).split(pictures);
    VIEWS
        .iter()
        .zip(areas.iter())
        .for_each(|(view, &area)| picture(frame, area, view, route, sound));

    frame.render_widget(Paragraph::new(questions(sitting)).centered(), question);
    let hints =
        KEYS.iter().flat_map(|(key, deed)| [key.cyan(), format!(" {deed}    ").dark_gray()]);
    frame.render_widget(Line::from_iter([" ".into()].into_iter().chain(hints)), keys);
}

fn heading(sitting: &Sitting) -> Line<'static> {
    let answered = sitting.calibration.session.answers.len();
    let state = match answered {
        ..ENOUGH_ANSWERS => format!("  pair {} of about {ENOUGH_ANSWERS}", answered + 1).into(),
        _ => format!("  pair {}: that is enough, so stop when you like", answered + 1).green(),
    };
    terminal::heading(sitting.calibration.path, [state], sitting.player.device())
}

fn questions(sitting: &Sitting) -> Vec<Line<'static>> {
    let trial = &sitting.calibration.trial;
    let [from, to] = [0.0, 1.0].map(|share| in_words(trial.pair.route.at(share)));
    let badge = |version: usize| {
        let (name, color) = VERSIONS[version];
        let lit = Style::new().fg(color).bold();
        Span::styled(
            format!(" {name} "),
            if sitting.playing == Some(version) { lit.reversed() } else { lit },
        )
    };
    let can_answer =
        if sitting.heard == [true; 2] { Style::new() } else { Style::new().dark_gray() };
    let choices = SCORES
        .iter()
        .zip(1..)
        .flat_map(|(score, key)| [format!(" {key} ").cyan(), format!("{score} ").into()]);
    vec![
        Line::from(format!("{}, from {from} to {to}", trial.sound)),
        Line::from(vec![
            "Which follows the path better,".bold(),
            badge(0),
            "or".bold(),
            badge(1),
            "?".bold(),
        ]),
        Line::default(),
        Line::from_iter(choices).style(can_answer),
        Line::default(),
        match &sitting.calibration.unsaved {
            Some(problem) => {
                Line::from(format!("NOT SAVED: {}", printable(&problem.cause)).red().bold())
            }
            None => Line::from(sitting.remark.clone().yellow()),
        },
    ]
}

fn in_words(direction: Direction) -> String {
    const SIDES: [&str; 8] = [
        "ahead",
        "front left",
        "left",
        "back left",
        "behind",
        "back right",
        "right",
        "front right",
    ];
    let (azimuth, elevation) = angles(direction.into());
    let side = SIDES[(azimuth / 45.0).round().rem_euclid(8.0) as usize];
    match elevation {
        70.0.. => "overhead".into(),
        20.0.. => format!("high {side}"),
        ..-20.0 => format!("low {side}"),
        _ => side.into(),
    }
}

/// `sound` is the version that is playing, and how far it has come.
fn picture(
    frame: &mut Frame,
    area: Rect,
    view: &View,
    route: &Route,
    sound: Option<((&'static str, Color), f64)>,
) {
    let block = terminal::framed(view.title);
    let inside = block.inner(area);
    frame.render_widget(block, area);
    // A cell is twice as tall as it is wide. The words at the edges need a margin.
    let (columns, rows) = (f64::from(inside.width), f64::from(inside.height));
    let radius_rows = (rows / 2.0 - 1.2).min(columns / 4.0 - 3.5);
    let cell = |(right, up): (f64, f64)| {
        (
            f64::from(inside.x) + columns / 2.0 + 2.0 * radius_rows * right,
            f64::from(inside.y) + rows / 2.0 - radius_rows * up,
        )
    };
    let path =
        Vec::from_iter((0..=200).map(|step| (view.project)(route.at(f64::from(step) / 200.0))));
    let canvas = Canvas::default()
        .marker(Marker::Braille)
        .x_bounds([-1.0, 1.0].map(|end| end * columns / 4.0 / radius_rows))
        .y_bounds([-1.0, 1.0].map(|end| end * rows / 2.0 / radius_rows))
        .paint(|context| {
            context.draw(&Circle { x: 0.0, y: 0.0, radius: 1.0, color: Color::DarkGray });
            context.layer();
            context.draw(&Points { coords: &path, color: Color::Green });
        });
    frame.render_widget(canvas, inside);

    let mut write = |(x, y): (f64, f64), text: Span| {
        let width = text.width() as u16;
        let place = Rect::new((x as u16).saturating_sub(width / 2), y as u16, width, 1);
        frame.render_widget(text, place.intersection(inside));
    };
    let (above, beside) = (1.0 + 0.9 / radius_rows, 1.0 + 2.0 / radius_rows);
    for (word, place) in
        view.edges.into_iter().zip([(0.0, above), (0.0, -above), (-beside, 0.0), (beside, 0.0)])
    {
        write(cell(place), word.dark_gray());
    }
    write(cell((0.0, 0.0)), view.head.into());
    write(cell(path[0]), "○".green());
    if let Some(((name, color), share)) = sound {
        write(
            cell((view.project)(route.at(share))),
            format!(" {name} ").fg(color).reversed().bold(),
        );
    }
}

impl Interactive for Sitting<'_, '_> {
    fn draw(&mut self, frame: &mut Frame) {
        self.follow_playback();
        draw(frame, self);
    }

    fn handle(&mut self, event: Event) -> Outcome {
        event.as_key_press_event().map_or(Ok(()), |key| self.press(key))
    }

    fn has_quit(&self) -> bool {
        self.has_quit
    }
}
