//! The nodes with their wires, levels and loads.

use bunraku_engine::patch::{Inlet, Patch, Wire};
use bunraku_node::Signal;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use unicode_width::UnicodeWidthStr;

use super::text::{bar, fit, level_bar, number, selectable};
use super::{border, color_of, panel};
use crate::app::{App, Focus};
use crate::lanes::Row;
use crate::levels::first_signal;

const KIND_WIDTH: usize = 11;
const LOAD_WIDTH: usize = 6;

/// The cells that each column gets.
struct Columns {
    lanes: usize,
    cells_per_lane: usize,
    name: usize,
    kind: usize,
    level: usize,
    targets: usize,
}

pub fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let count = app.lanes.rows.len() + 1;
    let mut title = vec![format!(" Graph {}/{count} ", app.row + 1).into()];
    for signal in [Signal::Audio(bunraku_node::Width::Mono), Signal::Events, Signal::Control] {
        title.push(format!("{} ", signal.name()).fg(color_of(Some(signal))));
    }
    let inside = panel(frame, area, title, border(app.focus == Focus::Graph));
    let (width, height) = (usize::from(inside.width), usize::from(inside.height));
    app.top_row = (app.top_row.clamp((app.row + 1).saturating_sub(height.max(1)), app.row))
        .min(count.saturating_sub(height));

    let cells_per_lane = if 2 * app.lanes.count <= width / 4 { 2 } else { 1 };
    let lanes = (app.lanes.count * cells_per_lane + 2 - cells_per_lane).min(width / 3);
    let names = app.show.patch.nodes.iter().map(|node| node.name.width());
    let name = names.fold("engine".len(), usize::max).min(width / 4) + 1;
    let level = (width / 8).clamp(6, 16);
    let left = width.saturating_sub(lanes + name + level + LOAD_WIDTH);
    let kind = if left >= KIND_WIDTH { KIND_WIDTH } else { 0 };
    let targets = if left - kind >= 6 { left - kind } else { 0 };
    let columns = Columns {
        lanes,
        cells_per_lane,
        name,
        kind,
        level: level + left - kind - targets,
        targets,
    };

    let line = |index: usize| match app.lanes.rows.get(index) {
        Some(row) => line(app, row, index == app.row, &columns),
        None => Line::from(vec![
            " ".repeat(lanes).into(),
            selectable("engine", name - 1, index == app.row),
        ]),
    };
    let lines: Vec<_> = (app.top_row..count).take(height).map(line).collect();
    frame.render_widget(Paragraph::new(lines), inside);
}

fn line(app: &App, row: &Row, is_selected: bool, columns: &Columns) -> Line<'static> {
    let patch = &app.show.patch;
    let (def, level) = (&patch.nodes[row.node], app.levels.nodes[row.node]);
    let cells = row.cells.iter().flat_map(|cell| {
        let both = [cell.glyph, cell.bridge.map(|signal| ('─', Some(signal)))];
        both.into_iter().take(columns.cells_per_lane)
    });
    let mut spans: Vec<Span> = (cells.chain(std::iter::repeat(None)).take(columns.lanes))
        .map(|cell| {
            cell.map_or(" ".into(), |(glyph, signal)| glyph.to_string().fg(color_of(signal)))
        })
        .collect();

    spans.push(selectable(&def.name, columns.name - 1, is_selected));
    spans.push(
        format!(
            " {}",
            fit(&format!("{} ", fit(def.descriptor.name, KIND_WIDTH - 1)), columns.kind)
        )
        .dark_gray(),
    );
    match first_signal(def) {
        Some(Signal::Control) => spans.push(fit(&number(level), columns.level).fg(Color::Magenta)),
        Some(Signal::Events) => spans.extend(bar(level, columns.level, Color::Yellow)),
        Some(it) if it.is_packed() => spans.push(fit(it.name(), columns.level).fg(Color::Blue)),
        _ => spans.extend(level_bar(level, columns.level)),
    }
    let percent = 100.0 * app.show.nodes[row.node].meter.load();
    let decimals = if percent < 9.995 { 2 } else { 0 };
    spans.push(format!("{percent:>5.decimals$}%").dark_gray());
    if !row.outgoing.is_empty() {
        let mut targets: Vec<_> =
            row.outgoing.iter().take(16).map(|wire| target(patch, wire)).collect();
        targets.dedup();
        spans.push(fit(&format!(" → {}", targets.join(" ")), columns.targets).into());
    }
    Line::from(spans)
}

/// The end of a wire, as a patch would write it.
pub fn target(patch: &Patch, wire: &Wire) -> String {
    let def = &patch.nodes[wire.to];
    match wire.inlet {
        Inlet::Port(0) => def.name.clone(),
        inlet => format!("{}.{}", def.name, inlet.name_in(&def.descriptor)),
    }
}
