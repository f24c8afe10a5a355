//! Text that must fit a number of cells.

use ratatui::style::{Color, Stylize};
use ratatui::text::Span;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::levels::decibels;

const METER_RANGE_DB: f32 = 60.0;

/// Pads or cuts `text` to exactly `width` cells.
pub fn fit(text: &str, width: usize) -> String {
    let is_cut = text.width() > width;
    let (mut fitted, mut room) = (String::new(), width.saturating_sub(is_cut.into()));
    for c in text.chars() {
        let Some(left) = room.checked_sub(c.width().unwrap_or(0)) else { break };
        fitted.push(c);
        room = left;
    }
    fitted + if is_cut && width > 0 { "…" } else { "" } + &" ".repeat(room)
}

pub fn selectable(name: &str, width: usize, is_selected: bool) -> Span<'static> {
    if is_selected { fit(name, width).reversed().bold() } else { fit(name, width).into() }
}

/// Breaks `text` into lines of at most `width` cells, at spaces where it can.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    let mut used = 0;
    for word in text.split_inclusive(' ') {
        let mut breaks =
            used > 0 && used + word.trim_end().width() > width && word.width() <= width;
        for c in word.chars() {
            let cells = c.width().unwrap_or(0);
            if std::mem::take(&mut breaks) || (used + cells > width && c != ' ') {
                lines.push(String::new());
                used = 0;
            }
            used += cells;
            if let Some(line) = lines.last_mut() {
                line.push(c);
            }
        }
    }
    lines
}

/// The first `height` lines of the same, with a mark if there are more.
pub fn wrap_within(text: &str, width: usize, height: usize) -> Vec<String> {
    let mut lines = wrap(text, width);
    let is_cut = lines.len() > height;
    lines.truncate(height);
    if let Some(last) = lines.last_mut().filter(|_| is_cut) {
        *last = fit(&format!("{}…", last.trim_end()), width);
    }
    lines
}

/// About four digits.
pub fn number(value: f32) -> String {
    let decimals = (3.0 - value.abs().log10().floor()).clamp(0.0, 5.0) as usize;
    let text = format!("{:.decimals$}", value + 0.0);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// A bar that fills `share` of `width` cells, in halves.
pub fn bar(share: f32, width: usize, color: Color) -> [Span<'static>; 2] {
    let halves = (share.clamp(0.0, 1.0) * 2.0 * width as f32).round() as usize;
    let filled = "━".repeat(halves / 2) + if halves % 2 == 1 { "╸" } else { "" };
    [filled.fg(color), "·".repeat(width - halves.div_ceil(2)).dark_gray()]
}

/// Red in the last 3 dB before the limiter acts.
pub fn level_bar(level: f32, width: usize) -> [Span<'static>; 2] {
    let db = decibels(level);
    let color = match db {
        -3.0.. => Color::Red,
        -9.0.. => Color::Yellow,
        _ => Color::Green,
    };
    bar(1.0 + db / METER_RANGE_DB, width, color)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_with_too_little_room_keeps_its_start() {
        assert_eq!(wrap_within("no sound device", 9, 2), ["no sound ", "device"]);
        assert_eq!(wrap_within("no sound device", 9, 1), ["no sound…"]);
        assert!(wrap_within("no sound device", 9, 0).is_empty());
    }

    #[test]
    fn wide_characters_line_up() {
        assert_eq!(
            [fit("鐘の音", 8), fit("鐘の音", 5), fit("鐘の音", 4)],
            ["鐘の音  ", "鐘の…", "鐘… "]
        );
        assert_eq!(wrap("no node 鐘の音の音の音", 8), ["no node ", "鐘の音の", "音の音"]);
    }

    #[test]
    fn numbers_are_short() {
        let shown = [440.0, 0.123456, -0.0, 20_000.5, 0.001].map(number);
        assert_eq!(shown, ["440", "0.1235", "0", "20000", "0.001"]);
    }
}
