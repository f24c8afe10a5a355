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

const PICTURES: &[Picture] = &[
    super::text_view::PICTURE,
    super::figures::PICTURE,
    super::points::PICTURE,
    super::face::PICTURE,
    super::canvas::PICTURE,
    super::map::PICTURE,
];

pub fn nodes_with<T: Any + Send + Sync>(show: &Show) -> Vec<usize> {
    show.published::<T>().map(|(node, _)| node).collect()
}

/// The words while the piano is played. Otherwise the selected node's, or else the first in the patch.
pub fn chosen(app: &App) -> Option<&'static Picture> {
    if app.piano.is_some() && app.text_view().is_some() {
        return Some(&super::text_view::PICTURE);
    }
    let offers = PICTURES.iter().flat_map(|picture| {
        (picture.nodes)(&app.show).into_iter().map(move |node| (node, picture))
    });
    offers.min_by_key(|&(node, _)| (Some(node) != app.node(), node)).map(|(_, picture)| picture)
}
