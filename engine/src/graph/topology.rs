//! Nodes in their slots, and the wires between them.

use std::sync::Arc;

use bunraku_node::{Descriptor, SettingType};

use crate::patch::Wire;

#[derive(Clone)]
pub(crate) struct Vertex {
    pub descriptor: Arc<Descriptor>,
    /// A node that is in both graphs has the same slot in both.
    pub slot: usize,
}

impl Vertex {
    /// Whether its sound leaves the graph.
    pub fn is_output(&self) -> bool {
        let Descriptor { inputs, outputs, settings, .. } = &*self.descriptor;
        outputs.is_empty()
            && inputs.iter().any(|port| port.signal.is_audio())
            && settings.iter().any(|it| matches!(it.of, SettingType::Channels { .. }))
    }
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
        self.vertices.extend_from_slice(&other.vertices);
        let moved = |wire: &Wire| Wire { from: first + wire.from, to: first + wire.to, ..*wire };
        self.wires.extend(other.wires.iter().map(moved));
    }
}
