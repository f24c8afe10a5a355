//! Which nodes may ask about which others as they play.

use super::plan::{Fade, Links};
use super::topology::Vertex;
use crate::patch::{Inlet, Wire};

/// Of those that take a node's events early. It bounds the work, in compiling and in each block.
const MAX_LISTENERS: usize = 16;

pub(super) fn links(vertices: &[Vertex], wires: &[(Wire, Fade)]) -> Links {
    let flags = || vertices.iter().map(|it| it.descriptor.flags);
    let mut links = Links::default();
    if flags().any(|it| it.reaches_sources) {
        links.sources = sources(vertices, wires);
    }
    if flags().any(|it| it.takes_early_events) {
        links.listeners = listeners(vertices, wires);
    }
    links
}

fn sources(vertices: &[Vertex], wires: &[(Wire, Fade)]) -> Vec<((usize, usize), usize)> {
    let mut wires = wires.to_vec();
    // Of two that cross in a reload, the one that stays.
    wires.sort_by_key(|(wire, fade)| (vertices[wire.to].slot, wire.inlet, *fade == Fade::Out));
    wires.dedup_by_key(|(wire, _)| (wire.to, wire.inlet));
    let source = |(wire, _): (Wire, Fade)| match wire.inlet {
        Inlet::Port(input) => Some(((vertices[wire.to].slot, input), vertices[wire.from].slot)),
        Inlet::Param(_) => None,
    };
    wires.into_iter().filter_map(source).collect()
}

fn listeners(vertices: &[Vertex], wires: &[(Wire, Fade)]) -> Vec<(usize, usize)> {
    let mut senders = vec![Vec::new(); vertices.len()];
    for (wire, _) in wires {
        if wire.inlet.signal_in(&vertices[wire.to].descriptor).is_events() {
            senders[wire.to].push(wire.from);
        }
    }
    let mut heard_by = vec![Vec::new(); vertices.len()];
    for listener in
        (0..vertices.len()).filter(|it| vertices[*it].descriptor.flags.takes_early_events)
    {
        let mut waiting = senders[listener].clone();
        while let Some(node) = waiting.pop() {
            if heard_by[node].len() < MAX_LISTENERS && heard_by[node].last() != Some(&listener) {
                heard_by[node].push(listener);
                waiting.extend(&senders[node]);
            }
        }
    }
    let pairs = vertices.iter().zip(&heard_by).flat_map(|(vertex, listeners)| {
        listeners.iter().map(|it| (vertex.slot, vertices[*it].slot))
    });
    let mut pairs = Vec::from_iter(pairs);
    pairs.sort_unstable();
    pairs
}
