//! Lines up parallel audio paths by their nodes' latencies.

use bunraku_node::limits::MAX_LATENCY_FRAMES;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::topology::Graph;

/// The frames by which to delay each wire, so that all the sound that meets at a node, or leaves by
/// the outputs, is equally late. A loop counts as one node, as a delay inside it would change its sound.
pub(crate) fn compensation(graph: &Graph, latencies_frames: &[usize]) -> Vec<usize> {
    let mut delays = vec![0; graph.wires.len()];
    if latencies_frames.iter().all(|it| *it == 0) {
        return delays;
    }
    let mut paths = DiGraph::<(), ()>::new();
    graph.vertices.iter().for_each(|_| _ = paths.add_node(()));
    let mut incoming = vec![Vec::new(); graph.vertices.len()];
    for (index, wire) in graph.wires.iter().enumerate() {
        if wire.inlet.signal_in(&graph.vertices[wire.to].descriptor).is_audio() {
            paths.add_edge(NodeIndex::new(wire.from), NodeIndex::new(wire.to), ());
            incoming[wire.to].push((index, wire.from));
        }
    }
    let groups = kosaraju_scc(&paths).into_iter().rev();
    let (outputs, mut groups): (Vec<_>, Vec<_>) =
        groups.partition(|it| graph.vertices[it[0].index()].is_output());
    groups.push(outputs.concat());
    // How late each node's sound is. The group in hand has none yet, which leaves out its own wires.
    let mut lateness = vec![None; graph.vertices.len()];
    for group in groups {
        let wires = group.iter().flat_map(|node| &incoming[node.index()]);
        let wires = Vec::from_iter(wires.filter_map(|&(wire, from)| Some((wire, lateness[from]?))));
        let arrival: usize = wires.iter().map(|it| it.1).max().unwrap_or(0);
        wires.into_iter().for_each(|(wire, late)| delays[wire] = arrival - late);
        let own = group.iter().map(|node| latencies_frames[node.index()]).max().unwrap_or(0);
        let late = arrival.saturating_add(own).min(MAX_LATENCY_FRAMES);
        group.iter().for_each(|node| lateness[node.index()] = Some(late));
    }
    delays
}
