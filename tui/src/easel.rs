//! Drawing on a node's canvas with the mouse and the keys.

use std::sync::Arc;

use bunraku_engine::log::Severity;
use bunraku_engine::session::Arg;
use bunraku_node::CANVAS_SIDE as SIDE;
use bunraku_node::{CanvasView, Signal};
use ratatui::crossterm::event::{KeyCode, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use crate::app::App;
use crate::modes::Easel;

pub const HELP: &[(&str, &str)] = &[
    ("mouse", "the left button draws, and the right rubs out"),
    ("arrows", "move the pen"),
    ("x  z", "draw, or rub out, as it moves; again, lift it"),
    ("1 to 9  0", "load a picture; a blank page"),
];

impl App<'_> {
    /// The selected node's, or else the first in the patch.
    pub fn canvas(&self) -> Option<(usize, Arc<CanvasView>)> {
        self.show.published().min_by_key(|it| Some(it.0) != self.node())
    }

    pub fn open_easel(&mut self) {
        match self.canvas() {
            Some(_) => self.easel = Some(Easel { cursor: [SIDE / 2; 2], ..Easel::default() }),
            None => {
                self.say(Severity::Warning, "the patch has no canvas to draw on, or map to roam")
            }
        }
    }

    fn send_to_canvas(&mut self, signal: Signal, numbers: &[f64]) {
        let def = self.canvas().map(|(node, _)| &self.show.patch.nodes[node]);
        let port = def.and_then(|def| def.descriptor.inputs.iter().find(|it| it.signal == signal));
        if let Some(address) =
            def.zip(port).map(|(def, port)| format!("/{}/{}", def.name, port.name))
        {
            self.send(&address, &Vec::from_iter(numbers.iter().copied().map(Arg::Number)));
        }
    }

    /// Moves the pen, and paints every cell on its way if it is down. A quick mouse skips some.
    fn stroke(&mut self, to: [usize; 2]) {
        let Some(easel) = &mut self.easel else { return };
        let (from, Some(level)) = (std::mem::replace(&mut easel.cursor, to), easel.pen) else {
            return;
        };
        let steps = from[0].abs_diff(to[0]).max(from[1].abs_diff(to[1])).max(1);
        for share in (1..=steps).map(|step| step as f64 / steps as f64) {
            let [x, y] = [0, 1]
                .map(|it| (from[it] as f64 + share * (to[it] as f64 - from[it] as f64)).round());
            self.send_to_canvas(Signal::Cells, &[x, y, level.into()]);
        }
    }

    /// Whether the easel is open and has a use for the key.
    pub fn draws_with(&mut self, code: KeyCode) -> bool {
        let Some(easel) = &mut self.easel else { return false };
        let step = |by: [isize; 2]| {
            [0, 1].map(|it| easel.cursor[it].saturating_add_signed(by[it]).min(SIDE - 1))
        };
        let to = match code {
            KeyCode::Left => step([-1, 0]),
            KeyCode::Right => step([1, 0]),
            KeyCode::Up => step([0, -1]),
            KeyCode::Down => step([0, 1]),
            KeyCode::Char(key @ ('x' | 'z')) => {
                easel.pen = Some(f32::from(key == 'x')).filter(|level| easel.pen != Some(*level));
                easel.cursor
            }
            KeyCode::Char(digit @ '0'..='9') => {
                self.send_to_canvas(Signal::Events, &[(digit as u8 - b'0').into(), 1.0]);
                self.send_to_canvas(Signal::Events, &[(digit as u8 - b'0').into(), 0.0]);
                return true;
            }
            _ => return false,
        };
        self.stroke(to);
        true
    }

    pub fn point(&mut self, MouseEvent { kind, column, row, .. }: MouseEvent) {
        let Some(easel) = self.easel.as_mut().filter(|_| self.overlay.is_none()) else { return };
        let cell = [column.saturating_sub(easel.area.x) / 2, row.saturating_sub(easel.area.y)];
        let cell = cell.map(|it| usize::from(it).min(SIDE - 1));
        match kind {
            MouseEventKind::Down(button) if easel.area.contains(Position::new(column, row)) => {
                (easel.cursor, easel.pen) = (cell, Some(f32::from(button == MouseButton::Left)));
                self.stroke(cell);
            }
            MouseEventKind::Drag(_) => self.stroke(cell),
            MouseEventKind::Up(_) => easel.pen = None,
            _ => {}
        }
    }
}
