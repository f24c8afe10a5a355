//! What the UI keeps while a canvas or a map has the keys and the mouse.

use ratatui::layout::Rect;

#[derive(Default)]
pub struct Easel {
    /// A column and a row.
    pub cursor: [usize; 2],
    /// The level that the pen leaves while it is down.
    pub pen: Option<f32>,
    /// Where the cells were last drawn, each two columns wide.
    pub area: Rect,
}

/// Where things were last drawn.
#[derive(Default)]
pub struct Roaming {
    pub plane: Rect,
    pub labels: Vec<Rect>,
}
