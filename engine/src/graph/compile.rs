//! Orders a graph and gives each port its blocks.

use bunraku_node::host::Lanes;
use bunraku_node::{BLOCK, Block, Signal, Width};

use super::{Drive, EventWire, Fade, Gather, Mix, Phase, Plan, Step, Tap, Vertex, order};
use crate::packing;
use crate::patch::{Inlet, Wire};

/// `None` if the wires make a loop that nothing breaks.
pub(super) fn compile(vertices: &[Vertex], links: &[(Wire, Fade)]) -> Option<Plan> {
    let kinds: Vec<_> = vertices.iter().map(|vertex| &*vertex.descriptor).collect();
    let wires: Vec<_> = links.iter().map(|link| link.0).collect();
    let runs = order(&kinds, &wires).ok()?;

    let mut nodes: Vec<_> = vertices.iter().map(|_| Wiring::default()).collect();
    for &(wire, fade) in links {
        nodes[wire.to].incoming.push((wire, fade));
        if !kinds[wire.from].outputs[wire.output].signal.is_events() {
            nodes[wire.from].readers += 1;
            nodes[wire.from].feeds_state |=
                !kinds[wire.to].flags.is_stateless || matches!(wire.inlet, Inlet::Param(_));
        }
    }
    let mut compiler = Compiler { vertices, nodes, pool: Pool::new(), plan: Plan::default() };
    for (node, phase) in runs {
        compiler.add_step(node, phase);
    }
    compiler.plan.links = super::links::links(vertices, links);
    compiler.plan.pool = vec![Block::SILENT; compiler.pool.size as usize];
    Some(compiler.plan)
}

pub(super) fn event_wire(vertices: &[Vertex], wire: Wire) -> Option<EventWire> {
    let (from, to) = (&vertices[wire.from], &vertices[wire.to]);
    match wire.inlet {
        Inlet::Port(input) if to.descriptor.inputs[input].signal.is_events() => {
            Some(EventWire { from_slot: from.slot, output: wire.output, to_slot: to.slot, input })
        }
        _ => None,
    }
}

#[derive(Default)]
struct Wiring {
    incoming: Vec<(Wire, Fade)>,
    /// Wires that have yet to read `written`.
    readers: usize,
    feeds_state: bool,
    written: Lanes,
    /// Each output's place in the pool.
    outputs: Vec<Lanes>,
}

struct Compiler<'a> {
    vertices: &'a [Vertex],
    nodes: Vec<Wiring>,
    pool: Pool,
    plan: Plan,
}

impl Compiler<'_> {
    fn add_step(&mut self, node: usize, phase: Phase) {
        let Vertex { descriptor: ref kind, slot } = self.vertices[node];
        let in_phase = |(wire, _): &&(Wire, Fade)| {
            phase == Phase::Whole
                || wire.inlet.signal_in(kind).is_audio() == (phase == Phase::Feedback)
        };
        let incoming: Vec<_> = self.nodes[node].incoming.iter().filter(in_phase).copied().collect();
        let follows = (incoming.iter())
            .filter(|(wire, _)| wire.inlet.signal_in(kind) == Signal::Audio(Width::Follow));
        let followed = follows.map(|(wire, _)| self.source(wire).count).max().unwrap_or(1);
        let width = |signal| match signal {
            Signal::Audio(Width::Stereo) => 2,
            Signal::Audio(Width::Follow) => followed,
            Signal::Audio(Width::Mono) | Signal::Control => 1,
            Signal::Pose | Signal::Face | Signal::Vector => {
                packing::of(signal).length.div_ceil(BLOCK) as u32
            }
            Signal::Events | Signal::Midi | Signal::Cells => 0,
        };

        let first_port = self.plan.ports.len();
        let mut gather = Gather::default();
        for (index, port) in kind.inputs.iter().enumerate() {
            let count = width(port.signal);
            let taps = if count > 0 { self.taps(&incoming, Inlet::Port(index)) } else { vec![] };
            self.plan.ports.push(match taps[..] {
                [] => Lanes { first: 0, count },
                [Tap { lanes, fade: Fade::None }] if lanes.count == count => lanes,
                _ => {
                    let into = self.pool.take(count);
                    gather.mixes.push(Mix {
                        into,
                        signal: port.signal,
                        taps,
                        moments: [0.0; 3],
                        likeness: 0.0,
                    });
                    into
                }
            });
        }
        for param in 0..kind.params.len() {
            let taps = self.taps(&incoming, Inlet::Param(param));
            let stored = match taps.first() {
                None => continue,
                Some(first) if taps.iter().any(|tap| tap.fade != first.fade) => None,
                Some(Tap { fade: Fade::In, .. }) => Some(Fade::Out),
                Some(Tap { fade: Fade::Out, .. }) => Some(Fade::In),
                Some(_) => None,
            };
            gather.drives.push(Drive { param, taps, stored });
        }
        gather.events.extend(incoming.iter().filter_map(|it| event_wire(self.vertices, it.0)));

        let has_events = kind.inputs.iter().chain(&kind.outputs).any(|it| it.signal.is_events());
        let is_direct = gather.mixes.is_empty() && gather.drives.is_empty() && !has_events;
        let mut written = Lanes::default();
        let mut in_place = false;
        if phase != Phase::Feedback {
            written = self.pool.take(kind.outputs.iter().map(|port| width(port.signal)).sum());
            if let (true, true, [(wire, _)]) = (kind.flags.runs_in_place, is_direct, &incoming[..])
                && let source = &mut self.nodes[wire.from]
                && (source.readers, source.written) == (1, self.plan.ports[first_port])
            {
                // The node takes over its source's blocks, and its own become its input.
                std::mem::swap(&mut source.written, &mut written);
                self.plan.ports[first_port] = source.written;
                in_place = true;
            }
            self.nodes[node].written = written;
            let mut first = 0;
            for count in kind.outputs.iter().map(|port| width(port.signal)) {
                self.plan.ports.push(Lanes { first, count });
                self.nodes[node].outputs.push(Lanes { first: written.first + first, count });
                first += count;
            }
        }
        self.release(&incoming, &gather);
        let Wiring { readers, feeds_state, .. } = self.nodes[node];
        if readers == 0 {
            self.pool.give_back(written);
        }

        let port_count = self.plan.ports.len() - first_port;
        self.plan.steps.push(Step {
            slot: slot as u32,
            written,
            ports: Lanes { first: first_port as u32, count: port_count as u32 },
            input_count: kind.inputs.len() as u8,
            phase,
            in_place,
            reaches_sources: kind.flags.reaches_sources,
            guarded: !kind.flags.is_stateless || feeds_state || readers == 0,
            gather: (!is_direct || phase != Phase::Whole).then(|| Box::new(gather)),
        });
    }

    fn source(&self, wire: &Wire) -> Lanes {
        self.nodes[wire.from].outputs[wire.output]
    }

    fn taps(&self, incoming: &[(Wire, Fade)], inlet: Inlet) -> Vec<Tap> {
        let wires = incoming.iter().filter(|(wire, _)| wire.inlet == inlet);
        wires.map(|(wire, fade)| Tap { lanes: self.source(wire), fade: *fade }).collect()
    }

    /// Frees the blocks that a step was the last to read.
    fn release(&mut self, incoming: &[(Wire, Fade)], gather: &Gather) {
        for (wire, _) in incoming {
            if self.source(wire).count > 0 {
                let source = &mut self.nodes[wire.from];
                source.readers -= 1;
                if source.readers == 0 {
                    self.pool.give_back(source.written);
                }
            }
        }
        for mix in &gather.mixes {
            self.pool.give_back(mix.into);
        }
    }
}

/// Reuses the blocks freed last, which are still in the cache.
struct Pool {
    size: u32,
    /// The first blocks of free runs, by length.
    free: Vec<Vec<u32>>,
}

impl Pool {
    fn new() -> Self {
        Self { size: packing::MAX_BLOCKS as u32, free: Vec::new() }
    }

    fn take(&mut self, count: u32) -> Lanes {
        let reused = self.free.get_mut(count as usize).and_then(Vec::pop);
        let first = reused.unwrap_or_else(|| {
            self.size += count;
            self.size - count
        });
        Lanes { first, count }
    }

    fn give_back(&mut self, Lanes { first, count }: Lanes) {
        if count > 0 {
            self.free.resize_with(self.free.len().max(count as usize + 1), Vec::new);
            self.free[count as usize].push(first);
        }
    }
}
