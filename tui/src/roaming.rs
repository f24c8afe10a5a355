//! Moving over a node's map with the mouse and the keys.

use std::sync::Arc;

use bunraku_engine::session::Arg;
use bunraku_node::MapView;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use crate::app::App;
use crate::modes::Roaming;

pub const HELP: &[(&str, &str)] = &[
    ("mouse", "drag the cursor; click a landmark's name to hear it"),
    ("arrows", "move the cursor; with Shift, finely"),
    ("1 to 9", "choose that landmark, and hear it"),
];

impl App<'_> {
    /// The selected node's, or else the first in the patch.
    pub fn map(&self) -> Option<(usize, Arc<MapView>)> {
        self.show.published().min_by_key(|it| Some(it.0) != self.node())
    }

    /// For the map or the canvas: the selected node's, or else the first in the patch.
    pub fn open_map_or_easel(&mut self) {
        let rank = |node: usize| (Some(node) != self.node(), node);
        match (self.map(), self.canvas()) {
            (Some(map), canvas) if canvas.as_ref().is_none_or(|it| rank(map.0) < rank(it.0)) => {
                self.roaming = Some(Roaming::default())
            }
            _ => self.open_easel(),
        }
    }

    fn set_on_map(&mut self, node: usize, param: usize, value: f32) {
        let def = &self.show.patch.nodes[node];
        let address = format!("/{}/{}", def.name, def.descriptor.params[param].name);
        self.send(&address, &[Arg::Number(value.into())]);
    }

    /// It may be the chosen one already, so the cursor is put there as well.
    fn visit(&mut self, node: usize, view: &MapView, index: usize) {
        if let Some(mark) = view.chart().marks.get(index) {
            self.set_on_map(node, view.chosen, (index + 1) as f32);
            (0..2).for_each(|axis| self.set_on_map(node, view.cursor[axis], mark.place[axis]));
        }
    }

    /// Whether the map is open and has a use for the key.
    pub fn roams_with(&mut self, key: KeyEvent) -> bool {
        let Some((node, view)) = self.map().filter(|_| self.roaming.is_some()) else {
            return false;
        };
        let (axis, way) = match key.code {
            KeyCode::Left => (0, -1.0),
            KeyCode::Right => (0, 1.0),
            KeyCode::Down => (1, -1.0),
            KeyCode::Up => (1, 1.0),
            KeyCode::Char(digit @ '1'..='9') => {
                self.visit(node, &view, usize::from(digit as u8 - b'1'));
                return true;
            }
            _ => return false,
        };
        let step = if key.modifiers.contains(KeyModifiers::SHIFT) { 0.002 } else { 0.02 };
        let next = self.show.meter(Some(node)).stored(view.cursor[axis]) + way * step;
        self.set_on_map(node, view.cursor[axis], (1000.0 * next).round() / 1000.0);
        true
    }

    pub fn point_on_map(&mut self, MouseEvent { kind, column, row, .. }: MouseEvent) {
        let (Some((node, view)), Some(Roaming { plane, labels }), None) =
            (self.map(), &self.roaming, self.overlay)
        else {
            return;
        };
        let share = |at: u16, from: u16, size: u16| {
            (f32::from(at) - f32::from(from)) / f32::from(size.max(2) - 1)
        };
        let place = [share(column, plane.x, plane.width), 1.0 - share(row, plane.y, plane.height)];
        match (kind, labels.iter().rposition(|it| it.contains(Position::new(column, row)))) {
            (MouseEventKind::Down(_), Some(index)) => self.visit(node, &view, index),
            (MouseEventKind::Down(_) | MouseEventKind::Drag(_), _) => {
                (0..2).for_each(|axis| self.set_on_map(node, view.cursor[axis], place[axis]))
            }
            _ => {}
        }
    }
}
