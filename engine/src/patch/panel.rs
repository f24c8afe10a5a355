//! The node that stands for a sub-patch: its `inputs`, `outputs` and `params`.
//!
//! Wires go straight to the nodes inside, so a sub-patch costs nothing and delays nothing. The panel
//! itself only holds the parameters, which it sends in on control wires, and passes on the events
//! that are sent to its address.

use std::sync::Arc;

use bunraku_formats::Problems;
use bunraku_formats::problem::quoted;
use bunraku_formats::ron::{self, Data, Field, Value};
use bunraku_node::{
    Block, Build, BuildError, Descriptor, Io, Kind, Named, Node, Param, Port, Scale, Signal,
};

use super::model::{Ends, Panel};
use super::values::{name_fault, param_value, word};
use super::wires::{self, Stop, Wiring};
use super::{Inlet, NodeDef, Patch, Scope, Wire};

pub(super) const KIND_NAME: &str = "Patch";
const KIND: Kind = Kind::new(KIND_NAME, build).help("A sub-patch.");
/// Of each of inputs, outputs and parameters, and of the places that one of them leads to.
const MAX_ENTRIES: usize = 64;

/// An entry of `inputs`, `outputs` or `params`.
struct Entry<T, End> {
    name: String,
    of: T,
    ends: Ends<End>,
}

pub(super) struct Offer {
    inputs: Vec<Entry<Signal, Inlet>>,
    /// Each with its default, which stays out of the descriptor so that editing it keeps the node.
    params: Vec<Entry<(Param, f32), Inlet>>,
}

fn entries<T, End>(
    map: Option<&Value>,
    (what, like): (&str, &str),
    taken: &mut Vec<String>,
    problems: &mut Problems,
    mut read: impl FnMut(&Value, &mut Problems) -> Option<(T, Ends<End>)>,
) -> Vec<Entry<T, End>> {
    let written = map.and_then(|it| it.map(what, like, problems)).unwrap_or_default();
    if let Some((key, _)) = written.get(MAX_ENTRIES) {
        problems.add(key.at(), format!("a patch can have at most {MAX_ENTRIES} {what}"));
        return Vec::new();
    }
    let entry = |(key, value): &(Value, Value)| {
        let name = word(key, "a name", "text in double quotes", problems)?;
        let lower = name.to_lowercase();
        let fault = taken.contains(&lower).then(|| "it is taken".into()).or(name_fault(&lower));
        if let Some(fault) = fault {
            problems
                .add(key.at(), format!("{} cannot name one of the {what}: {fault}", quoted(name)));
        }
        taken.push(lower);
        let (of, ends) = read(value, problems)?;
        Some(Entry { name: name.into(), of, ends })
    };
    written.iter().filter_map(entry).collect()
}

/// One place inside, or a list of places of one type.
fn places<End>(
    scope: Scope,
    value: &Value,
    receives: bool,
    problems: &mut Problems,
    ends_of: impl Fn(Stop) -> Option<(Signal, Ends<End>)>,
) -> Option<(Signal, Ends<End>)> {
    let list =
        if let Data::List(items) = &value.data { items } else { std::slice::from_ref(value) };
    let (mut signal, mut all) = (None, Vec::new());
    for item in list {
        let text = item.text("a place in the patch", problems)?.trim();
        let at = wires::text_start(problems.source().text(), &item.span, text).unwrap_or(item.at());
        let stop = wires::stop(scope, text, at, (receives, !receives), problems)?;
        let cause = match ends_of(stop) {
            None => format!("{text} has no {}", if receives { "input" } else { "output" }),
            Some((own, _)) if !signal.get_or_insert(own).fits(own) => {
                format!("{text} carries {}, unlike the first in this list", own.name())
            }
            Some((_, ends)) if all.len() + ends.len() > MAX_ENTRIES => {
                format!("one name can lead to at most {MAX_ENTRIES} places")
            }
            Some((_, ends)) => {
                all.extend(ends);
                continue;
            }
        };
        problems.add(at, cause);
        return None;
    }
    let signal = signal.or_else(|| value.mismatch("this", "a list of one place or more", problems));
    Some((signal?, all))
}

fn inlets(scope: Scope, value: &Value, problems: &mut Problems) -> Option<(Signal, Ends<Inlet>)> {
    places(scope, value, true, problems, |stop| {
        let kind = scope.patch.wired_as(stop.node);
        let inlet = stop.inlets(kind).into_iter().next()?;
        Some((inlet.signal_in(kind), scope.patch.inlets_behind(stop.node, inlet)))
    })
}

fn param(
    scope: Scope,
    value: &Value,
    problems: &mut Problems,
) -> Option<((Param, f32), Ends<Inlet>)> {
    let [to, default, range] = match value.data {
        Data::Struct(..) => value.fields("a parameter", ["to", "default", "range"], problems)?,
        _ => [Some(value), None, None],
    };
    let to = to.or_else(|| value.mismatch("a parameter", "like (to: \"filter.hz\")", problems))?;
    let (signal, ends) = inlets(scope, to, problems)?;
    if signal != Signal::Control {
        let cause =
            format!("this takes {}; name a parameter, or list it under inputs", signal.name());
        problems.add(to.at(), cause);
        return None;
    }
    let first = &scope.patch.nodes[ends[0].0];
    let (mut param, written) = match ends[0].1 {
        Inlet::Param(index) => (first.descriptor.params[index].clone(), first.values[index]),
        Inlet::Port(_) => (Param::new("", 0.0, -1e6, 1e6, "").into(), 0.0),
    };
    let limits = match range.map(|it| it.list("range", problems)) {
        None => matches!(ends[0].1, Inlet::Port(_)).then_some((0.0, 1.0)),
        Some(list) => {
            let limits: Option<Vec<_>> =
                list?.iter().map(|it| param_value(&param, it, problems)).collect();
            match limits?[..] {
                [low, high] if low < high => Some((low, high)),
                _ => {
                    return range?.mismatch(
                        "range",
                        "a low and a high value, like [0, 1]",
                        problems,
                    );
                }
            }
        }
    };
    if let Some((min, max)) = limits {
        let scale =
            if param.scale == Scale::Log && min <= 0.0 { Scale::Linear } else { param.scale };
        param = Named::new(
            param.name.clone(),
            Param { min, max, knob: (min, max), scale, default: min, ..*param },
        );
    }
    let default = default.and_then(|it| param_value(&param, it, problems));
    Some(((Param { name: "", ..*param }, default.unwrap_or(param.fit(written))), ends))
}

pub(super) fn offer(
    scope: Scope,
    inputs: Option<&Value>,
    params: Option<&Value>,
    problems: &mut Problems,
) -> Offer {
    let taken = &mut vec!["file".into()];
    let like = ("inputs", r#"{ "in": "room" }"#);
    let inputs = entries(inputs, like, taken, problems, |it, problems| inlets(scope, it, problems));
    let like = ("params", r#"{ "tone": "filter.hz" }"#);
    let params = entries(params, like, taken, problems, |it, problems| param(scope, it, problems));
    Offer { inputs, params }
}

fn ports<End>(entries: &[Entry<Signal, End>]) -> Vec<Named<Port>> {
    entries.iter().map(|it| Named::new(it.name.clone(), Port::new("", it.of, ""))).collect()
}

impl Offer {
    /// `fields` are those of `Patch(file: …, …)` in the part `outer`.
    pub fn into_node(
        self,
        (outer, name, at): (usize, &str, usize),
        fields: &[Field],
        problems: &mut Problems,
    ) -> NodeDef {
        let mut outside = KIND.descriptor();
        outside.inputs = ports(&self.inputs);
        outside.params =
            self.params.iter().map(|it| Named::new(it.name.clone(), it.of.0)).collect();
        let mut inside = outside.clone();
        let controls =
            outside.params.iter().map(|it| Named::new(it.name.clone(), Port::control("", "")));
        inside.outputs = controls
            .chain(outside.inputs.iter().filter(|it| it.signal.is_events()).cloned())
            .collect();
        let mut def = NodeDef::new((outer, name, at), &KIND, Arc::new(inside));
        let names = Vec::from_iter(outside.params.iter().map(|it| &*it.name).chain(["file"]));
        let written = ron::match_fields(fields, &names, "this sub-patch", "parameter", problems);
        for (index, (param, value)) in outside.params.iter().zip(written).enumerate() {
            let value = value.and_then(|it| param_value(param, it, problems));
            def.values[index] = value.unwrap_or(self.params[index].of.1);
        }
        def.panel = Some(Box::new(Panel {
            outside,
            inputs: self.inputs.into_iter().map(|it| it.ends).collect(),
            outputs: Vec::new(),
            has_errors: false,
            params: self.params.into_iter().map(|it| it.ends).collect(),
        }));
        def
    }
}

/// Reads a part's `outputs`, and wires its panel to its inside. A patch that plays alone has no
/// panel, and is only checked.
pub(super) fn connect(
    patch: &mut Patch,
    part: usize,
    outputs: Option<&Value>,
    wiring: &mut Wiring,
    problems: &mut Problems,
) {
    let (scope, like) = (patch.scope(part), ("outputs", r#"{ "out": "room" }"#));
    let outputs = entries(outputs, like, &mut Vec::new(), problems, |value, problems| {
        places(scope, value, false, problems, |stop| {
            let output = stop.output.unwrap_or(0);
            let signal = patch.wired_as(stop.node).outputs.get(output)?.signal;
            Some((signal, patch.outputs_behind(stop.node, output)))
        })
    });
    let Some(from) =
        patch.find(patch.parts[part].prefix.trim_end_matches('/')).filter(|_| part > 0)
    else {
        return;
    };
    let Some(panel) = &mut patch.nodes[from].panel else { return };
    panel.outside.outputs = ports(&outputs);
    panel.has_errors = !problems.is_empty();
    panel.outputs = outputs.into_iter().map(|it| it.ends).collect();

    let events =
        panel.inputs.iter().zip(&panel.outside.inputs).filter(|it| it.1.signal.is_events());
    let inwards = panel.params.iter().chain(events.map(|it| it.0)).enumerate();
    let inwards = inwards.flat_map(|(output, ends)| {
        ends.iter().map(move |&(to, inlet)| Wire { from, output, to, inlet })
    });
    for wire in Vec::from_iter(inwards) {
        let NodeDef { part, at, .. } = patch.nodes[from];
        wiring.add(patch, wire, (part, at));
    }
}

struct PassOn {
    params: usize,
    event_inputs: Vec<usize>,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let Descriptor { params, inputs, .. } = build.descriptor();
    let event_inputs = (0..inputs.len()).filter(|&it| inputs[it].signal.is_events()).collect();
    Ok(Box::new(PassOn { params: params.len(), event_inputs }))
}

impl Node for PassOn {
    fn process(&mut self, io: &mut Io) {
        for index in 0..self.params {
            let value = io.param(index);
            *io.mono_out(index) = Block(std::array::from_fn(|offset| value.at(offset)));
        }
        for (&input, output) in self.event_inputs.iter().zip(self.params..) {
            io.events(input).iter().for_each(|&event| io.send(output, event));
        }
    }

    fn reset(&mut self) {}
}

/// Lookups that see through a panel.
impl Patch {
    /// Then its ports may be incomplete, and an error about them would only distract.
    pub(super) fn has_errors_inside(&self, node: usize) -> bool {
        self.nodes[node].panel.as_ref().is_some_and(|it| it.has_errors)
    }

    /// A node's ports as wires see them.
    pub fn wired_as(&self, node: usize) -> &Descriptor {
        self.nodes[node].panel.as_ref().map_or(&self.nodes[node].descriptor, |it| &it.outside)
    }

    pub(super) fn inlets_behind(&self, node: usize, inlet: Inlet) -> Ends<Inlet> {
        match (&self.nodes[node].panel, inlet) {
            (Some(panel), Inlet::Port(port)) => panel.inputs[port].clone(),
            _ => vec![(node, inlet)],
        }
    }

    pub(crate) fn outputs_behind(&self, node: usize, output: usize) -> Ends<usize> {
        match &self.nodes[node].panel {
            Some(panel) => panel.outputs[output].clone(),
            None => vec![(node, output)],
        }
    }
}
