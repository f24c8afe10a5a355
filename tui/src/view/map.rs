//! A node's map: its marks with their plots, the lines between them, and the cursor.

use bunraku_formats::text::printable;
use bunraku_node::MapView;
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::Clear;
use ratatui::widgets::canvas::{self, Canvas, Context, Points};

use super::picture::{Picture, nodes_with};
use super::text::fit;
use super::{border, panel};
use crate::app::App;
use crate::modes::Roaming;

pub const PICTURE: Picture = Picture {
    nodes: nodes_with::<MapView>,
    height: |spare| 11 + spare / 2,
    draw: |frame, area, app| drop(draw(frame, area, app)),
};

pub fn large(frame: &mut Frame, area: Rect, app: &mut App) {
    if app.roaming.is_some() {
        frame.render_widget(Clear, area);
        app.roaming = draw(frame, area, app);
    }
}

fn dotted<F: Fn(&mut Context)>(paint: F) -> Canvas<'static, F> {
    Canvas::default().marker(Marker::Braille).x_bounds([0.0, 1.0]).y_bounds([0.0, 1.0]).paint(paint)
}

fn draw(frame: &mut Frame, area: Rect, app: &App) -> Option<Roaming> {
    let (node, view) = app.map()?;
    let (chart, meter, is_open) = (view.chart(), app.show.meter(Some(node)), app.roaming.is_some());
    let mut title = vec![format!(" {} ", app.show.patch.nodes[node].name).bold()];
    if !is_open {
        title.extend(["c".cyan(), " roams ".into()]);
    }
    if chart.marks.is_empty() {
        title.push("(no landmarks yet) ".into());
    }
    let inside = panel(frame, area, title, border(is_open));
    // Plots shrink as they crowd. Each has its name on top.
    let room = f32::from(inside.area() as u16) / chart.marks.len().max(6) as f32;
    let rows = ((room / 16.0).sqrt() as u16).clamp(1, 6);
    let size = (4 * rows + 2, rows + 1);
    let plane = inside.inner(Margin::new(1, 0));
    let cell = |[x, y]: [f32; 2]| {
        let along =
            |share: f32, size: u16| (share * f32::from(size.saturating_sub(1))).round() as u16;
        Rect::new(plane.x + along(x, plane.width), plane.y + along(1.0 - y, plane.height), 1, 1)
    };

    let lines = dotted(|context| {
        for ends in &chart.lines {
            let [[x1, y1], [x2, y2]] = ends.map(|it| chart.marks[it].place.map(f64::from));
            context.draw(&canvas::Line { x1, y1, x2, y2, color: Color::DarkGray });
        }
    });
    frame.render_widget(lines, plane);

    let chosen = (meter.stored(view.chosen) as usize).wrapping_sub(1);
    let mut labels = Vec::new();
    for (index, mark) in chart.marks.iter().enumerate() {
        // On the side away from the middle, where the lines are not.
        let at = cell(mark.place);
        let x = if mark.place[0] < 0.5 { at.x.saturating_sub(size.0 + 1) } else { at.x + 2 };
        let own = Rect::new(x, at.y.saturating_sub(size.1 / 2), size.0, size.1).clamp(inside);
        let name = fit(&format!("{} {}", index + 1, printable(&mark.name)), own.width.into());
        let color = if index == chosen { Color::Yellow } else { Color::Green };
        let dots = Vec::from_iter(mark.dots.iter().map(|it| (it[0].into(), it[1].into())));
        let plot = dotted(|context| context.draw(&Points { coords: &dots, color }));
        let label = Rect { height: own.height.min(1), ..own };
        frame.render_widget(Clear, own);
        frame.render_widget(Line::from(name.fg(color).reversed()), label);
        frame.render_widget(
            plot,
            Rect { y: own.y + 1, height: own.height.saturating_sub(1), ..own },
        );
        labels.push(label);
    }
    let cursor = view.cursor.map(|param| meter.heard(param));
    let marks = chart.marks.iter().map(|it| (it.place, "●".green()));
    for (place, sign) in marks.chain([(cursor, "+".black().on_cyan())]) {
        frame.render_widget(sign, cell(place).intersection(inside));
    }
    Some(Roaming { plane, labels })
}
