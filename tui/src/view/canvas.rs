//! A node's canvas: small in its panel, and large while it is drawn on.

use bunraku_node::CANVAS_SIDE as SIDE;
use bunraku_node::CanvasView;
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph};

use super::picture::{Picture, nodes_with};
use super::{FAINT, border, panel, signal};
use crate::app::App;

pub const PICTURE: Picture =
    Picture { nodes: nodes_with::<CanvasView>, height: |_| SIDE as u16 / 2 + 2, draw };

/// Two rows of cells to a line, beside the sound that they make.
fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let Some((node, view)) = app.canvas() else { return };
    let [own, rest] = Layout::horizontal([Length(SIDE as u16 + 2), Fill(1)]).areas(area);
    let title =
        vec![format!(" {} ", app.show.patch.nodes[node].name).bold(), "c".cyan(), " draws ".into()];
    let (inside, cells) = (panel(frame, own, title, FAINT), view.get().unwrap_or_default());
    let lines = cells.chunks_exact(2 * SIDE).map(|rows| {
        let is_inked = |at: usize| usize::from(rows[at] > 0.3);
        Line::from(String::from_iter(
            (0..SIDE).map(|x| [' ', '▀', '▄', '█'][is_inked(x) + 2 * is_inked(SIDE + x)]),
        ))
    });
    frame.render_widget(Paragraph::new(Vec::from_iter(lines)), inside);
    if frame.area().height < 32 {
        signal::draw(frame, rest, app);
    }
}

pub fn easel(frame: &mut Frame, area: Rect, app: &mut App) {
    let (canvas, Some(easel)) = (app.canvas(), &mut app.easel) else { return };
    let Some((node, view)) = canvas else { return app.easel = None };
    let own = Rect { width: 2 * SIDE as u16 + 2, height: SIDE as u16 + 2, ..area }
        .intersection(frame.area());
    frame.render_widget(Clear, own);
    easel.area =
        panel(frame, own, format!(" {} ", app.show.patch.nodes[node].name).bold(), border(true));
    let cells = view.get().unwrap_or_default();
    let lines = cells.chunks_exact(SIDE).enumerate().map(|(y, row)| {
        Line::from_iter(row.iter().enumerate().map(|(x, level)| {
            match (4.0 * level).round() as usize {
                0 if easel.cursor == [x, y] => "[]".yellow(),
                _ if easel.cursor == [x, y] => "[]".black().on_yellow(),
                0 => Span::styled("· ", FAINT),
                shade => ["░░", "▒▒", "▓▓", "██"][shade.min(4) - 1].into(),
            }
        }))
    });
    frame.render_widget(Paragraph::new(Vec::from_iter(lines)), easel.area);
}
