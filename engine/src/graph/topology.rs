//! Nodes in their slots, and the wires between them.

use crate::node::Kind;
use crate::patch::Wire;

#[derive(Clone, Copy)]
pub(crate) struct Vertex {
    pub kind: &'static Kind,
    /// A node that is in both graphs has the same slot in both.
    pub slot: usize,
}

/// A checked patch, so every loop in it is broken.
#[derive(Clone, Default)]
pub(crate) struct Graph {
    pub vertices: Vec<Vertex>,
    pub wires: Vec<Wire>,
}

impl Graph {
    /// Adds another beside it.
    pub fn extend(&mut self, other: &Self) {
        let first = self.vertices.len();
        self.vertices.extend(&other.vertices);
        let moved = |wire: &Wire| Wire { from: first + wire.from, to: first + wire.to, ..*wire };
        self.wires.extend(other.wires.iter().map(moved));
    }
}
