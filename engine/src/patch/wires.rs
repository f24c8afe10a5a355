//! Reads a patch's `wires`: chains such as `"keys -> bell -> out"` and `"lfo -> bell.gain"`.

use std::collections::HashSet;

use bunraku_formats::Problems;
use bunraku_formats::problem::{Span, quoted, suggestion};
use bunraku_formats::ron::Value;
use bunraku_node::{Descriptor, Signal};

use super::{Inlet, MAX_WIRES, Patch, Scope, Wire};
use crate::graph;

/// One part of a chain.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub node: usize,
    inlet: Option<Inlet>,
    pub output: Option<usize>,
    at: usize,
}

impl Stop {
    /// Where a wire could end here, the likeliest first.
    pub fn inlets(&self, kind: &Descriptor) -> Vec<Inlet> {
        let mut inlets: Vec<Inlet> = match self.inlet {
            Some(inlet) => vec![inlet],
            None => (0..kind.inputs.len()).map(Inlet::Port).collect(),
        };
        inlets.retain(|inlet| inlet.signal_in(kind).takes_wires());
        inlets
    }
}

/// The wires of all of a patch's parts.
#[derive(Default)]
pub(super) struct Wiring {
    seen: HashSet<Wire>,
    /// Each wire's part, and its byte there.
    places: Vec<(usize, usize)>,
    /// With those that are written twice.
    count: usize,
}

impl Wiring {
    /// Chains that share a tail name its wires again, and mean them once.
    pub fn add(&mut self, patch: &mut Patch, wire: Wire, place: (usize, usize)) {
        if self.seen.insert(wire) {
            patch.wires.push(wire);
            self.places.push(place);
        }
    }

    /// `false` if there are too many to go on.
    pub fn read(
        &mut self,
        patch: &mut Patch,
        part: usize,
        wires: &Value,
        problems: &mut Problems,
    ) -> bool {
        for chain in wires.list("wires", problems).unwrap_or_default() {
            let Some(text) = chain.text("a wire", problems) else { continue };
            let arrows = text.matches("->").count();
            self.count += arrows;
            if arrows == 0 {
                problems.add(chain.at(), "a wire joins nodes with ->, as in \"tone -> out\"");
                continue;
            }
            let start = text_start(problems.source().text(), &chain.span, text);
            let mut previous = None;
            for (index, written) in text.split("->").map(str::trim).enumerate() {
                if self.count > MAX_WIRES {
                    problems.add(chain.at(), format!("a patch can have at most {MAX_WIRES} wires"));
                    return false;
                }
                let within = written.as_ptr().addr() - text.as_ptr().addr();
                let at = start.map_or(chain.at(), |start| start + within);
                let stop =
                    stop(patch.scope(part), written, at, (index > 0, index < arrows), problems);
                if let (Some(from), Some(to)) = (previous, stop) {
                    match join(patch, from, to) {
                        Ok(wire) => self.add_behind(patch, wire, (part, from.at)),
                        Err(_) if [from, to].iter().any(|it| patch.has_errors_inside(it.node)) => {}
                        Err(cause) => problems.add(to.at, cause),
                    }
                }
                previous = stop;
            }
        }
        true
    }

    /// A wire to or from a sub-patch becomes wires to the nodes inside.
    fn add_behind(&mut self, patch: &mut Patch, wire: Wire, place: (usize, usize)) {
        let sources = patch.outputs_behind(wire.from, wire.output);
        let targets = patch.inlets_behind(wire.to, wire.inlet);
        self.count += sources.len() * targets.len() - 1;
        for (from, output) in sources {
            for &(to, inlet) in &targets {
                self.add(patch, Wire { from, output, to, inlet }, place);
            }
        }
    }

    pub fn report_loops(&self, patch: &Patch, problems: &mut [Problems]) {
        const NAMED: usize = 24;
        let kinds: Vec<_> = patch.nodes.iter().map(|node| &*node.descriptor).collect();
        for cycle in graph::order(&kinds, &patch.wires).err().unwrap_or_default() {
            let name = |&wire: &usize| patch.nodes[patch.wires[wire].from].name.as_str();
            let mut names: Vec<_> = cycle.iter().take(NAMED).map(name).collect();
            names.extend((cycle.len() > NAMED).then_some("…"));
            names.push(names[0]);
            // The outermost file is the one that closes it.
            let places = cycle.iter().map(|&wire| self.places[wire]);
            let (part, at) = places.min_by_key(|place| place.0).unwrap_or_default();
            problems[part].add(at, format!("the loop {} needs a Delay in it", names.join(" -> ")));
        }
    }
}

/// Where `text` starts in the source, unless escapes make its bytes differ from those written.
pub(crate) fn text_start(source: &str, literal: &Span, text: &str) -> Option<usize> {
    let written = &source[literal.clone()];
    let start = written.find('"')? + 1;
    written[start..].starts_with(text).then_some(literal.start + start)
}

pub(super) fn stop(
    scope: Scope,
    part: &str,
    at: usize,
    (receives, sends): (bool, bool),
    problems: &mut Problems,
) -> Option<Stop> {
    let (name, port) = part.split_once('.').map_or((part, None), |(name, port)| (name, Some(port)));
    let Some(node) = scope.find(name) else {
        if part.is_empty() {
            problems.add(at, "a node's name is missing beside this arrow");
        } else if !scope.names_unreadable_node(name) {
            problems.add_with(at, || scope.patch.no_such_node(&scope.in_full(name)));
        }
        return None;
    };
    let kind = scope.patch.wired_as(node);
    let Some(port) = port else { return Some(Stop { node, inlet: None, output: None, at }) };
    let inlet = kind.input(port).map(Inlet::Port).or(kind.param(port).map(Inlet::Param));
    let (inlet, output) = (inlet.filter(|_| receives), kind.output(port).filter(|_| sends));
    if inlet.is_none() && output.is_none() {
        let at = at + name.len() + 1;
        if !scope.patch.has_errors_inside(node) {
            problems.add_with(at, || no_such_port(name, kind, port, (receives, sends)));
        }
        return None;
    }
    Some(Stop { node, inlet, output, at })
}

fn no_such_port(
    name: &str,
    kind: &Descriptor,
    port: &str,
    (receives, sends): (bool, bool),
) -> String {
    if kind.setting(port).is_some() {
        return format!("{name}.{port} is fixed when the node is built, so it cannot take a wire");
    }
    let inlets =
        kind.inputs.iter().map(|it| &*it.name).chain(kind.params.iter().map(|it| &*it.name));
    let outputs = kind.outputs.iter().map(|it| &*it.name);
    let hint = suggestion(port, inlets.filter(|_| receives).chain(outputs.filter(|_| sends)));
    let noun = match (receives, sends) {
        (true, true) => "port or parameter",
        (true, false) => "input or parameter",
        (false, _) => "output",
    };
    format!("{name} ({}) has no {noun} {}{hint}", kind.name, quoted(port))
}

/// A bare name stands for its node's first port of a fitting type.
fn join(patch: &Patch, from: Stop, to: Stop) -> Result<Wire, String> {
    let (source, target) = (patch.wired_as(from.node), patch.wired_as(to.node));
    let [source_name, target_name] = [from, to].map(|it| &patch.nodes[it.node].name);
    let outputs: Vec<usize> = match from.output {
        Some(output) => vec![output],
        None => (0..source.outputs.len()).collect(),
    };
    let inlets = to.inlets(target);
    let gives: Vec<Signal> = outputs.iter().map(|&it| source.outputs[it].signal).collect();
    let takes: Vec<Signal> = inlets.iter().map(|it| it.signal_in(target)).collect();
    for (&output, given) in outputs.iter().zip(&gives) {
        if let Some(index) = takes.iter().position(|taken| taken.fits(*given)) {
            return Ok(Wire { from: from.node, output, to: to.node, inlet: inlets[index] });
        }
    }
    let list = |signals: &[Signal]| {
        let mut names: Vec<_> = signals.iter().map(|signal| signal.name()).collect();
        names.dedup();
        if names.is_empty() { "nothing".to_string() } else { names.join(" or ") }
    };
    let inlet = to.inlet.map(|it| format!(".{}", it.name_in(target))).unwrap_or_default();
    let hint = match target.params.first() {
        Some(param) if gives.contains(&Signal::Control) && to.inlet.is_none() => {
            format!("; name a parameter, such as {}.{}", target_name, param.name)
        }
        _ => String::new(),
    };
    let (gives, takes) = (list(&gives), list(&takes));
    Err(format!("{} gives {gives}, but {}{inlet} takes {takes}{hint}", source_name, target_name))
}
