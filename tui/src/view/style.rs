//! The colours and frames that all panels use.

use bunraku_node::Signal;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType};

pub(super) const FAINT: Style = Style::new().fg(Color::DarkGray);

/// Draws a titled box and gives its inside.
pub(super) fn panel<'a>(
    frame: &mut Frame,
    area: Rect,
    title: impl Into<Line<'a>>,
    border: Style,
) -> Rect {
    let title = title.into().patch_style(Style::new().fg(Color::Reset));
    let block =
        Block::bordered().border_type(BorderType::Rounded).border_style(border).title(title);
    let inside = block.inner(area);
    frame.render_widget(block, area);
    inside
}

pub(super) fn border(is_focused: bool) -> Style {
    if is_focused { Style::new().fg(Color::Cyan) } else { FAINT }
}

pub(super) fn color_of(signal: Option<Signal>) -> Color {
    match signal {
        Some(Signal::Audio(_)) => Color::Green,
        Some(Signal::Control) => Color::Magenta,
        Some(Signal::Events | Signal::Midi | Signal::Cells) => Color::Yellow,
        Some(Signal::Pose | Signal::Face | Signal::Vector) => Color::Blue,
        None => Color::Reset,
    }
}
