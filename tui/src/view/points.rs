//! Points in space, from each side that their view offers.

use bunraku_formats::text::printable;
use bunraku_node::PointsView;
use ratatui::Frame;
use ratatui::layout::Constraint::Fill;
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::symbols::Marker;
use ratatui::text::Span;
use ratatui::widgets::canvas::{Canvas, Circle};
use unicode_width::UnicodeWidthStr;

use super::picture::{Picture, nodes_with};
use super::{FAINT, panel};
use crate::app::App;

pub const PICTURE: Picture =
    Picture { nodes: nodes_with::<PointsView>, height: |spare| 9 + spare / 4, draw: draw_chosen };

/// From -50 dB up, a node's points are filled.
const AUDIBLE: f32 = 0.003;

struct Point<'a> {
    label: &'a str,
    place: [f32; 3],
    is_selected: bool,
    is_sounding: bool,
}

/// The selected node's space, or else the first.
fn draw_chosen(frame: &mut Frame, area: Rect, app: &App) {
    let mut views: Vec<_> = app.show.published::<PointsView>().collect();
    views.sort_by_key(|&(node, _)| Some(node) != app.node());
    let Some((_, chosen)) = views.first() else { return };
    let points = views.iter().filter(|it| it.1.space == chosen.space).flat_map(|(node, view)| {
        view.points().map(|(label, place)| Point {
            label: if label.is_empty() { &app.show.patch.nodes[*node].name } else { label },
            place,
            is_selected: Some(*node) == app.node(),
            is_sounding: app.levels.nodes.get(*node).is_some_and(|&level| level > AUDIBLE),
        })
    });
    draw(frame, area, chosen, &Vec::from_iter(points));
}

/// Where points crowd, those that come first are the ones that are seen and labelled.
fn draw(frame: &mut Frame, area: Rect, view: &PointsView, points: &[Point]) {
    let areas = Layout::horizontal(view.sides.iter().map(|_| Fill(1))).split(area);
    for (side, &area) in view.sides.iter().zip(areas.iter()) {
        let inside = panel(frame, area, format!(" {} {} ", view.space, side.title), FAINT);
        // A cell is twice as tall as it is wide, and odd sizes give the origin a cell of its own.
        let rows = inside.height.min(inside.width / 2).saturating_sub(1) / 2;
        let middle = (inside.x + inside.width / 2, inside.y + inside.height / 2);
        if rows == 0 {
            continue;
        }
        let square = Rect::new(middle.0 - 2 * rows, middle.1 - rows, 4 * rows + 1, 2 * rows + 1);
        rings(frame, square, view.rings);

        let cell = |[right, up]: [f32; 2]| {
            let x = f32::from(middle.0) + 2.0 * f32::from(rows) * right;
            let y = f32::from(middle.1) - f32::from(rows) * up.clamp(-1.0, 1.0);
            ((x.round() as u16).clamp(inside.x, inside.right() - 1), y.round() as u16)
        };
        let mut sheet = Sheet { frame, inside, taken: Vec::new() };
        let cells: Vec<_> = points.iter().map(|point| cell(side.project(point.place))).collect();
        for (point, &(x, y)) in points.iter().zip(&cells) {
            sheet.write(x, y, if point.is_sounding { "●" } else { "○" }, style(point));
        }
        for (point, &(x, y)) in points.iter().zip(&cells) {
            let label = printable(point.label);
            let (left, right) = (x.saturating_sub(label.width().min(999) as u16 + 1), x + 2);
            // Outwards, where there is more room.
            let starts = if x < middle.0 { [left, right] } else { [right, left] };
            starts.into_iter().any(|start| sheet.write(start, y, &label, style(point)));
        }
        for &(word, place) in side.landmarks {
            let (x, y) = cell(place);
            sheet.write(x.saturating_sub(word.width() as u16 / 2), y, word, FAINT);
        }
    }
}

fn style(point: &Point) -> Style {
    match (point.is_selected, point.is_sounding) {
        (true, _) => Style::new().cyan().bold(),
        (false, true) => Style::new().green(),
        (false, false) => Style::new().fg(Color::Reset),
    }
}

fn rings(frame: &mut Frame, square: Rect, radii: &[f32]) {
    // The coordinates 1 and -1 are at the middles of the outer cells.
    let bounds = |cells: u16| [-1.0, 1.0].map(|end| end * f64::from(cells) / f64::from(cells - 1));
    let canvas = Canvas::default().marker(Marker::Braille);
    let canvas = canvas.x_bounds(bounds(square.width)).y_bounds(bounds(square.height));
    let canvas = canvas.paint(|context| {
        for &radius in radii {
            context.draw(&Circle { x: 0.0, y: 0.0, radius: radius.into(), color: Color::DarkGray });
        }
    });
    frame.render_widget(canvas, square);
}

/// Text that is written only where it fits and hides no other.
struct Sheet<'a, 'b> {
    frame: &'a mut Frame<'b>,
    inside: Rect,
    taken: Vec<Rect>,
}

impl Sheet<'_, '_> {
    fn write(&mut self, x: u16, y: u16, text: &str, style: Style) -> bool {
        let place = Rect::new(x, y, text.width().min(u16::MAX.into()) as u16, 1);
        let is_free = self.inside.intersection(place) == place
            && !self.taken.iter().any(|taken| taken.intersects(place));
        if is_free {
            self.frame.render_widget(Span::styled(text, style), place);
            self.taken.push(place);
        }
        is_free
    }
}

#[cfg(test)]
mod tests {
    use ratatui::Terminal;
    use ratatui::backend::TestBackend;

    use super::*;

    fn screen(width: u16, height: u16, points: &[Point]) -> Vec<String> {
        let view = PointsView::new("Room", &[0.5], vec![])
            .seen("plan", [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], &[("N", [0.0, 1.0])])
            .seen("wall", [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]], &[]);
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| draw(frame, frame.area(), &view, points)).unwrap();
        let buffer = terminal.backend().buffer();
        (0..height).map(|y| (0..width).map(|x| buffer[(x, y)].symbol()).collect()).collect()
    }

    fn point(label: &str, place: [f32; 3], is_sounding: bool) -> Point<'_> {
        Point { label, place, is_selected: false, is_sounding }
    }

    #[test]
    fn each_side_shows_each_point_in_its_place_with_its_label() {
        let points =
            [point("bell", [-1.0, 0.0, 1.0], true), point("a\x1b", [1.0, -1.0, 0.0], false)];
        let rows = screen(80, 9, &points);
        let at =
            |x: usize, y: usize, length| String::from_iter(rows[y].chars().skip(x).take(length));
        assert!(rows[0].contains("Room plan") && rows[0].contains("Room wall"));
        assert_eq!([at(9, 4, 6), at(49, 1, 6), at(20, 1, 1)], ["bell ●", "bell ●", "N"]);
        assert_eq!([at(26, 7, 9), at(66, 4, 9)], ["○ a\\u{1b}"; 2]);
    }

    #[test]
    fn a_crowd_fits_a_panel_of_any_size() {
        let long = "鐘".repeat(40_000);
        let points = [point(&long, [1.0; 3], true), point("far", [-9.0; 3], true)];
        for (width, height) in (0..30).flat_map(|width| (0..12).map(move |it| (3 * width, it))) {
            let rows = screen(width, height, &points[usize::from(width != 60)..]);
            assert!(width < 18 || height < 5 || rows.concat().contains('●'));
        }
    }
}
