//! The log, and the errors of a patch that did not load.

use bunraku_engine::log::Severity;
use bunraku_formats::Problem;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::text::{wrap, wrap_within};
use super::{FAINT, panel};
use crate::app::App;

const TIME_WIDTH: usize = 7;

/// Draws the log's end, or as far `back` from it as there are lines, and gives how far that was.
pub fn draw(frame: &mut Frame, area: Rect, app: &App, back: usize) -> usize {
    let inside = panel(frame, area, " Log ", FAINT);
    let (width, height) = (usize::from(inside.width), usize::from(inside.height));
    // A message that fits only in part says more by its start. Scrolling shows the rest.
    let mut room = if back == 0 { height } else { usize::MAX };
    let newest_first = app.log.iter().rev().flat_map(|(seconds, notice)| {
        let color = match notice.severity {
            Severity::Info => Color::Reset,
            Severity::Warning => Color::Yellow,
            Severity::Error => Color::Red,
        };
        let lines = wrap_within(&notice.text, width.saturating_sub(TIME_WIDTH), room);
        room -= lines.len();
        lines.into_iter().enumerate().rev().map(move |(index, text)| {
            let time = format!("{}:{:02}", *seconds as u64 / 60, *seconds as u64 % 60);
            let time = format!("{:>1$} ", if index == 0 { &time } else { "" }, TIME_WIDTH - 1);
            Line::from(vec![time.dark_gray(), text.fg(color)])
        })
    });
    let mut lines: Vec<_> = newest_first.take(back.saturating_add(height)).collect();
    let back = lines.len().saturating_sub(height);
    lines.drain(..back);
    lines.reverse();
    frame.render_widget(Paragraph::new(lines), inside);
    back
}

pub fn problems(frame: &mut Frame, area: Rect, problems: &[Problem]) {
    let plural = if problems.len() == 1 { "" } else { "s" };
    let title = format!(
        " The saved patch has {} error{plural}; the last good one plays on ",
        problems.len()
    );
    let inside = panel(frame, area, title.red().bold(), Style::new().red());
    let lines = problems.iter().flat_map(|problem| {
        let file = problem.file.rsplit(['/', '\\']).next().unwrap_or_default().into();
        wrap(&Problem { file, ..problem.clone() }.to_string(), inside.width.into())
    });
    let lines: Vec<_> = lines.take(inside.height.into()).map(Line::from).collect();
    frame.render_widget(Paragraph::new(lines), inside);
}
