//! A face as the audience sees it, beside its strongest shapes.

use std::f32::consts::{PI, TAU};

use bunraku_formats::face::*;
use bunraku_node::Latest;
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use ratatui::widgets::canvas::{self, Canvas};

use super::picture::{Picture, nodes_with};
use super::text::{bar, fit};
use super::{FAINT, panel};
use crate::app::App;

pub const PICTURE: Picture =
    Picture { nodes: nodes_with::<Latest<Face>>, height: |spare| 13 + spare / 3, draw };

/// In a head's half-heights.
const REACH: f32 = 1.1;
const NAME_CELLS: usize = 20;

type Stroke = (Vec<[f32; 2]>, Color);

fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let views = app.show.published::<Latest<Face>>();
    let Some((node, view)) = views.min_by_key(|it| Some(it.0) != app.node()) else { return };
    let inside = panel(frame, area, format!(" {} ", app.show.patch.nodes[node].name).bold(), FAINT);
    let face = view.get().unwrap_or_default();
    let [picture, list] = Layout::horizontal([Fill(1), Length(inside.width / 2)]).areas(inside);

    // A cell has two dots across and four down.
    let half_width =
        f64::from(REACH) * f64::from(picture.width) / f64::from(2 * picture.height.max(1));
    let (sine, cosine) = face.head[2].to_radians().sin_cos();
    let tilted =
        |[x, y]: [f32; 2]| (f64::from(x * cosine - y * sine), f64::from(x * sine + y * cosine));
    let strokes = strokes(&face);
    let canvas = Canvas::default().marker(Marker::Braille).x_bounds([-half_width, half_width]);
    let canvas = canvas.y_bounds([-REACH, REACH].map(f64::from)).paint(|context| {
        for (points, color) in &strokes {
            for (from, to) in points.windows(2).map(|it| (tilted(it[0]), tilted(it[1]))) {
                context.draw(&canvas::Line::new(from.0, from.1, to.0, to.1, *color));
            }
        }
    });
    frame.render_widget(canvas, picture);

    let [yaw, pitch, roll] = face.head;
    let mut strongest = Vec::from_iter(
        (0..SHAPES.len()).filter(|&it| face.weights[it] > 0.05 && !SHAPES[it].ends_with("Right")),
    );
    strongest.sort_by(|&a, &b| face.weights[b].total_cmp(&face.weights[a]));
    strongest.truncate(usize::from(list.height).saturating_sub(1));
    strongest.sort();
    let bars = strongest.into_iter().map(|it| {
        let name = fit(SHAPES[it], NAME_CELLS).into();
        Line::from_iter([name].into_iter().chain(bar(
            face.weights[it],
            usize::from(list.width).saturating_sub(NAME_CELLS + 1),
            Color::Blue,
        )))
    });
    let head =
        Line::from(format!("yaw {yaw:>3.0}°  pitch {pitch:>3.0}°  roll {roll:>3.0}°").dark_gray());
    frame.render_widget(Paragraph::new(Vec::from_iter([head].into_iter().chain(bars))), list);
}

/// The character's left is the picture's right.
fn strokes(face: &Face) -> Vec<Stroke> {
    let curve = |color, at: &dyn Fn(f32) -> [f32; 2]| {
        (Vec::from_iter((0..=24).map(|it| at(it as f32 / 24.0))), color)
    };
    let jaw = (face.mean(&JAW_OPEN) - face.mean(&LIPS_CLOSE)).max(0.0);
    let mut strokes = vec![curve(Color::DarkGray, &|t| [0.85 * (TAU * t).cos(), (TAU * t).sin()])];
    let (across, up) =
        (-0.6 * face.head[0].to_radians().sin(), 0.6 * face.head[1].to_radians().sin());
    for (side, sign) in [(0, 1.0), (1, -1.0)] {
        let of = |pair: [usize; 2]| face.weights[pair[side]];
        let (x, y) = (across + 0.36 * sign, up + 0.15);
        let open = (0.14 + 0.07 * of(WIDE) - 0.06 * of(SQUINT)) * (1.0 - of(BLINK));
        strokes.push(curve(Color::Reset, &|t| {
            [x + 0.2 * (TAU * t).cos(), y + open * (TAU * t).sin()]
        }));
        let [right, high] = face.gaze();
        strokes.extend((open > 0.06).then(|| {
            curve(Color::Reset, &|t| {
                [
                    x - 0.12 * right + 0.03 * (TAU * t).cos(),
                    y + 0.06 * high + 0.03 * (TAU * t).sin(),
                ]
            })
        }));
        let inner = 0.2 * face.mean(&BROW_INNER_UP) - 0.18 * of(BROW_DOWN);
        let outer = 0.2 * of(BROW_OUTER_UP) - 0.03 * of(BROW_DOWN);
        strokes.push(curve(Color::Yellow, &|t| {
            [
                x + sign * 0.4 * (t - 0.5),
                y + 0.29 + inner + t * (outer - inner) + 0.04 * (PI * t).sin(),
            ]
        }));
    }
    let width = 0.27 + 0.2 * face.mean(&STRETCH) + 0.15 * face.mean(&SMILE)
        - 0.2 * face.mean(&PUCKER)
        - 0.1 * face.mean(&FUNNEL);
    let corners = 0.22 * (face.mean(&SMILE) - face.mean(&FROWN));
    let rounded = 0.08 * face.mean(&FUNNEL).max(face.mean(&PUCKER));
    for lip in [
        0.12 * jaw + 0.1 * face.mean(&UPPER_UP) + rounded,
        -0.42 * jaw - 0.1 * face.mean(&LOWER_DOWN) - rounded,
    ] {
        strokes.push(curve(Color::Red, &|t| {
            let (sine, cosine) = (PI * t).sin_cos();
            [across + width.max(0.05) * cosine, up - 0.42 + corners * cosine * cosine + lip * sine]
        }));
    }
    strokes
}
