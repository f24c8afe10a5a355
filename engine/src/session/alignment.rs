//! Puts delays into the wires that must wait for a path with more latency. They are nodes, so they
//! keep their sound through a reload.

use std::collections::HashMap;
use std::sync::Arc;

use bunraku_node::{BuildError, Io, Kind, Node, Port};

use crate::graph::{self, Graph, Vertex};
use crate::patch::{Inlet, Wire};
use crate::realtime::{NodeMeter, Slot};

const DELAY: Kind = Kind::new("alignment", |_| Err(BuildError::new("no patch has one")))
    .inputs(&[Port::follow("in", "")])
    .outputs(&[Port::follow("out", "")]);

/// Each delay's slot, by its source's slot and output, and its frames.
pub(super) type Delays = HashMap<(usize, usize, usize), usize>;

/// `house` finds a new delay a slot, given its source's.
pub(super) fn align(
    graph: &mut Graph,
    latencies_frames: &[usize],
    running: &Delays,
    mut house: impl FnMut(Slot, usize) -> usize,
) -> Delays {
    let (descriptor, mut vertices) = (Arc::new(DELAY.descriptor()), HashMap::new());
    let late = graph::compensation(graph, latencies_frames).into_iter().enumerate();
    for (index, frames) in late.filter(|it| it.1 > 0) {
        let wire = graph.wires[index];
        let key = (graph.vertices[wire.from].slot, wire.output, frames);
        let delay = *vertices.entry(key).or_insert_with(|| {
            let slot = running.get(&key).copied().unwrap_or_else(|| {
                let node = Box::new(Delay { line: vec![[0.0; 2]; frames], oldest: 0 });
                // It has no parameters, so the rate does not matter.
                house(
                    Slot::new(descriptor.clone(), node, 0, Vec::new(), Arc::new(NodeMeter::new(0))),
                    key.0,
                )
            });
            graph.wires.push(Wire { to: graph.vertices.len(), inlet: Inlet::Port(0), ..wire });
            graph.vertices.push(Vertex { descriptor: descriptor.clone(), slot });
            graph.vertices.len() - 1
        });
        graph.wires[index] = Wire { from: delay, output: 0, ..wire };
    }
    vertices.into_iter().map(|(key, vertex)| (key, graph.vertices[vertex].slot)).collect()
}

struct Delay {
    line: Vec<[f32; 2]>,
    oldest: usize,
}

impl Node for Delay {
    fn process(&mut self, io: &mut Io) {
        let (input, output) = (io.input(0), io.output(0));
        for (at, (&left, &right)) in input[0].iter().zip(input[input.len() - 1].iter()).enumerate()
        {
            let late = std::mem::replace(&mut self.line[self.oldest], [left, right]);
            output.iter_mut().zip(late).for_each(|(channel, sample)| channel[at] = sample);
            self.oldest = if self.oldest + 1 == self.line.len() { 0 } else { self.oldest + 1 };
        }
    }

    fn reset(&mut self) {
        self.line.fill([0.0; 2]);
    }
}
