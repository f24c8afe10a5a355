//! The order in which nodes run, and the loops that leave none.

use std::collections::{HashMap, VecDeque};

use bunraku_node::Descriptor;
use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::plan::Phase;
use crate::patch::Wire;

/// Vertices are runs of a node; an edge holds its wire's index.
type Runs = DiGraph<(usize, Phase), Option<usize>>;

/// Each node once, after all that feed it. A loop breaker that stands in a loop comes twice: to
/// run, and then to have its audio input kept for the next block. The error lists each remaining loop by its wires.
pub(crate) fn order(
    kinds: &[&Descriptor],
    wires: &[Wire],
) -> Result<Vec<(usize, Phase)>, Vec<Vec<usize>>> {
    let sorted = |runs: &Runs| {
        toposort(runs, None).ok().map(|order| order.into_iter().map(|run| runs[run]).collect())
    };
    let whole = runs(kinds, wires, &[]);
    if let Some(order) = sorted(&whole) {
        return Ok(order);
    }
    let looped = loops(&whole).into_iter().flatten().map(NodeIndex::index);
    let breakers: Vec<_> = looped.filter(|&node| kinds[node].flags.breaks_loops).collect();
    let split = runs(kinds, wires, &breakers);
    sorted(&split).ok_or_else(|| loops(&split).iter().map(|it| shortest(&split, it)).collect())
}

fn runs(kinds: &[&Descriptor], wires: &[Wire], breakers: &[usize]) -> Runs {
    let mut runs = Runs::with_capacity(kinds.len() + breakers.len(), wires.len());
    let mut audio_goes_to: Vec<_> =
        (0..kinds.len()).map(|node| runs.add_node((node, Phase::Whole))).collect();
    for &node in breakers {
        runs[NodeIndex::new(node)].1 = Phase::InLoop;
        audio_goes_to[node] = runs.add_node((node, Phase::Feedback));
        runs.add_edge(NodeIndex::new(node), audio_goes_to[node], None);
    }
    for (index, wire) in wires.iter().enumerate() {
        let is_audio = wire.inlet.signal_in(kinds[wire.to]).is_audio();
        let to = if is_audio { audio_goes_to[wire.to] } else { NodeIndex::new(wire.to) };
        runs.add_edge(NodeIndex::new(wire.from), to, Some(index));
    }
    runs
}

/// Kosaraju's algorithm does not recurse, so a long chain cannot overflow the stack.
fn loops(runs: &Runs) -> Vec<Vec<NodeIndex>> {
    let mut components = kosaraju_scc(runs);
    components.retain(|it| it.len() > 1 || runs.contains_edge(it[0], it[0]));
    components
}

/// The shortest way round from the first node of a strongly connected component.
fn shortest(runs: &Runs, component: &[NodeIndex]) -> Vec<usize> {
    let mut reached_by: HashMap<_, _> = component.iter().map(|&run| (run, None)).collect();
    let start = component.iter().copied().min().unwrap_or_default();
    let mut queue = VecDeque::from([start]);
    while let Some(run) = queue.pop_front() {
        for edge in runs.edges(run) {
            if let Some(way @ None) = reached_by.get_mut(&edge.target()) {
                *way = Some(edge);
                queue.push_back(edge.target());
            }
        }
    }
    let (mut wires, mut run) = (Vec::new(), start);
    while let Some(edge) = reached_by[&run] {
        wires.extend(*edge.weight());
        run = edge.source();
        if run == start {
            break;
        }
    }
    wires.reverse();
    wires
}
