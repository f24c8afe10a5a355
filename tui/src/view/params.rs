//! The selected node: its parameters, settings and wires.

use bunraku_engine::session::NodeMeter;
use bunraku_formats::text::printable;
use bunraku_node::{Named, Param, View};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::text::{bar, fit, number, selectable, wrap};
use super::{bars, border, graph, panel};
use crate::app::{App, Focus, Typing};

pub fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let is_focused = app.focus == Focus::Params;
    let (patch, node, row) = (&app.show.patch, app.node(), app.lanes.rows.get(app.row));
    let (kind, meter) = (patch.descriptor_of(node), app.show.meter(node));
    let state = match meter.view() {
        View::None => String::new(),
        View::Voices { sounding, of } => format!("{sounding}/{of} voices "),
        View::Examples(count) => format!("examples: {count} "),
        View::Position { at, of } => format!("{}/{of} ", at.saturating_add(1).min(of)),
    };
    let title = vec![
        format!(" {} ", patch.name_of(node)).bold(),
        node.map(|_| format!("{} ", kind.name)).unwrap_or_default().into(),
        state.dark_gray(),
    ];
    let inside = panel(frame, area, title, border(is_focused));
    let (width, height) = (usize::from(inside.width), usize::from(inside.height));

    let names =
        kind.params.iter().map(|it| &*it.name).chain(kind.settings.iter().map(|it| it.name));
    let name_width = names.map(str::len).max().unwrap_or(0).clamp(4, 12);
    let mut lines: Vec<_> = (kind.params.iter().enumerate())
        .map(|(index, param)| param_line(app, meter, index, param, name_width, width))
        .collect();
    let rest = width.saturating_sub(name_width + 1);
    let fact = |name: &str, value: &str| {
        Line::from(vec![fit(name, name_width + 1).dark_gray(), fit(&printable(value), rest).into()])
    };
    for (name, value) in node.iter().flat_map(|&node| patch.nodes[node].spell_settings()) {
        let words: Vec<_> =
            value.split("\\n").flat_map(str::split_whitespace).take(width).collect();
        lines.push(fact(name, &words.join(" ")));
    }
    let sources =
        row.iter().flat_map(|it| &it.incoming).map(|wire| patch.nodes[wire.from].name.clone());
    let targets = row.iter().flat_map(|it| &it.outgoing).map(|wire| graph::target(patch, wire));
    let ends: [(_, Vec<_>); 2] =
        [("from", sources.take(32).collect()), ("to", targets.take(32).collect())];
    for (label, mut ends) in ends.into_iter().filter(|(_, ends)| !ends.is_empty()) {
        ends.dedup();
        let wrapped = wrap(&ends.join(" "), rest).into_iter().enumerate();
        lines.extend(
            wrapped.map(|(at, text)| fact(if at == 0 { label } else { "" }, text.trim_end())),
        );
    }

    let help = app.selected().filter(|_| is_focused).map_or(kind.summary(), |(_, it, _)| it.help);
    let mut help = wrap(&help.replace('`', ""), width);
    help.truncate(if is_focused { height / 3 } else { height.saturating_sub(lines.len()) });
    let room = height - help.len();
    lines.drain(..(app.param + 1).saturating_sub(room).min(lines.len()));
    lines.resize(room, Line::default());
    lines.extend(help.into_iter().map(|text| Line::from(text.italic().dark_gray())));
    frame.render_widget(Paragraph::new(lines), inside);
}

fn param_line(
    app: &App,
    meter: &NodeMeter,
    index: usize,
    param: &Named<Param>,
    name_width: usize,
    width: usize,
) -> Line<'static> {
    let is_selected = app.focus == Focus::Params && index == app.param;
    let mut spans = vec![selectable(&param.name, name_width, is_selected), " ".into()];
    if let Some((Typing::Value, typed)) = app.typed.as_ref().filter(|_| is_selected) {
        spans.extend([printable(typed).to_string().yellow(), " ".reversed()]);
        return Line::from(spans);
    }
    let driver = app.drivers(index).next();
    let (value, color) = match driver {
        Some(_) => (meter.heard(index), Color::Magenta),
        None => (meter.stored(index), Color::Cyan),
    };
    let shown = if param.words().is_empty() { number(value) } else { param.spell(value) };
    let bar_width = width.saturating_sub(name_width + 14).min(20);
    spans.extend(bar(param.knob_position(value), bar_width, color));
    spans.push(format!(" {shown} ").into());
    let address = format!("/{}/{}", app.show.patch.name_of(app.node()), param.name);
    spans.extend(
        app.pickups
            .iter()
            .find(|it| it.address == address)
            .map(|it| format!("{} ", bars::arrow(it)).yellow().bold()),
    );
    spans.push(driver.map_or(param.unit.dark_gray(), |name| format!("← {name}").magenta()));
    Line::from(spans)
}
