//! What rings on from a patch after a set list has moved past it.
//!
//! The instruments and effects stay in the running graph with their wires to the outputs, and a
//! fader before each output ends them. Players and steady sources go at once.

use std::collections::HashSet;
use std::sync::Arc;

use bunraku_node::{BLOCK, BuildError, Descriptor, Io, Kind, Node, Port, Signal};

use crate::graph::{Graph, Vertex};
use crate::patch::{Inlet, Wire};
use crate::realtime::{NodeMeter, Slot};

/// Each costs as much as its patch did, so a hasty run through the list must not pile them up.
pub(super) const MAX_TAILS: usize = 3;
/// The part of a tail over which it fades.
const FADING_SHARE: f32 = 0.25;

pub(super) struct Tail {
    pub graph: Graph,
    /// When it is certainly silent.
    pub end_frame: u64,
}

fn is_output(kind: &Descriptor) -> bool {
    kind.outputs.is_empty() && kind.inputs.iter().any(|port| port.signal.is_audio())
}

/// Whether it falls silent once nothing plays it. One that plays by itself is switched off, and
/// has a tail only if it has a decay time.
fn dies_away(kind: &Descriptor) -> bool {
    kind.inputs.iter().any(|port| port.signal.is_audio() || port.signal.is_events())
        && (kind.param("playing").is_none() || kind.param("t60").is_some())
}

/// The nodes of `graph` that can ring, with the audio and vector wires between them.
pub(super) fn ringing(graph: &Graph) -> Graph {
    leading_to_outputs(graph, |wire| {
        // An object that lost its wired modes would ring on at another pitch.
        let signal = wire.inlet.signal_in(&graph.vertices[wire.to].descriptor);
        (signal.is_audio() || signal == Signal::Vector)
            && dies_away(&graph.vertices[wire.from].descriptor)
    })
}

/// All of `graph` that is heard, for an overlap, less the slots that go on in the next piece.
pub(super) fn playing_on(graph: &Graph, shared: &HashSet<usize>) -> Graph {
    leading_to_outputs(graph, |wire| !shared.contains(&graph.vertices[wire.from].slot))
}

/// The slots that play into the device.
pub(super) fn outputs(graph: &Graph) -> Vec<usize> {
    graph.vertices.iter().filter(|it| is_output(&it.descriptor)).map(|it| it.slot).collect()
}

fn leading_to_outputs(graph: &Graph, is_kept: impl Fn(&Wire) -> bool) -> Graph {
    let kind = |node: usize| &*graph.vertices[node].descriptor;
    let mut incoming = vec![Vec::new(); graph.vertices.len()];
    graph.wires.iter().filter(|it| is_kept(it)).for_each(|wire| incoming[wire.to].push(*wire));
    let mut found = Vec::from_iter((0..incoming.len()).filter(|&node| is_output(kind(node))));
    let mut places = vec![None; incoming.len()];
    found.iter().enumerate().for_each(|(place, &node)| places[node] = Some(place));
    let mut tail = Graph::default();
    while let Some(&node) = found.get(tail.vertices.len()) {
        for wire in &incoming[node] {
            let from = *places[wire.from].get_or_insert_with(|| {
                found.push(wire.from);
                found.len() - 1
            });
            tail.wires.push(Wire { from, to: tail.vertices.len(), ..*wire });
        }
        tail.vertices.push(graph.vertices[node].clone());
    }
    tail
}

/// Puts a fader before each output. `house` finds it a slot, given the output's.
pub(super) fn add_faders(
    tail: &mut Graph,
    seconds: f32,
    rate_hz: u32,
    mut house: impl FnMut(Slot, usize) -> usize,
) {
    let mut faders = std::collections::BTreeMap::new();
    for wire in &mut tail.wires {
        let output = tail.vertices[wire.to].clone();
        if is_output(&output.descriptor) {
            let fader = *faders.entry((wire.to, wire.inlet)).or_insert_with(|| {
                let frames = seconds * rate_hz as f32;
                let node =
                    Fader { frames_left: frames as usize, fading_frames: FADING_SHARE * frames };
                let descriptor = Arc::new(FADER.descriptor());
                let slot = Slot::new(
                    descriptor.clone(),
                    Box::new(node),
                    rate_hz,
                    Vec::new(),
                    Arc::new(NodeMeter::new(0)),
                );
                tail.vertices.push(Vertex { descriptor, slot: house(slot, output.slot) });
                tail.vertices.len() - 1
            });
            (wire.to, wire.inlet) = (fader, Inlet::Port(0));
        }
    }
    let onwards = faders.into_iter().map(|((to, inlet), from)| Wire { from, output: 0, to, inlet });
    tail.wires.extend(onwards);
}

const FADER: Kind = Kind::new("fader", |_| Err(BuildError::new("no patch has a fader")))
    .inputs(&[Port::stereo("in", "")])
    .outputs(&[Port::stereo("out", "")])
    .stateless();

struct Fader {
    frames_left: usize,
    fading_frames: f32,
}

impl Node for Fader {
    fn process(&mut self, io: &mut Io) {
        let input = io.stereo(0);
        for (to, from) in io.stereo_out(0).iter_mut().zip(input) {
            for at in 0..BLOCK {
                let left = self.frames_left.saturating_sub(at) as f32 / self.fading_frames;
                to[at] = from[at] * left.min(1.0).powi(2);
            }
        }
        self.frames_left = self.frames_left.saturating_sub(BLOCK);
    }

    fn reset(&mut self) {}
}
