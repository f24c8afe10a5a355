//! The panel in which nodes show themselves, through the views that the engine defines.

use std::any::Any;

use bunraku_engine::session::Show;
use ratatui::Frame;
use ratatui::layout::Rect;

use crate::app::App;

/// How one type of view is drawn.
pub struct Picture {
    /// The nodes that have such a view.
    pub nodes: fn(&Show) -> Vec<usize>,
    /// Its rows, on a screen that has so many more than 24.
    pub height: fn(u16) -> u16,
    pub draw: fn(&mut Frame, Rect, &App),
}

pub fn nodes_with<T: Any + Send + Sync>(show: &Show) -> Vec<usize> {
    show.published::<T>().map(|(node, _)| node).collect()
}
