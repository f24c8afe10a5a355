//! A checked patch, as plain data.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use bunraku_formats::problem::{Span, quoted, suggestion};
use bunraku_node::host::SettingValue;
use bunraku_node::{Build, BuildError, Descriptor, Kind, Node, Param, Signal};

use crate::controls;

pub const VERSION: i64 = 1;
pub const MAX_BYTES: u64 = bunraku_formats::limits::PATCH_BYTES;
pub const MAX_NODES: usize = 50_000;
pub const MAX_WIRES: usize = 200_000;
pub const MAX_BARS: i64 = 10_000;

/// With its sub-patches laid flat: the node `room` of the sub-patch `kit` is `kit/room`.
#[derive(Debug)]
pub struct Patch {
    pub tempo_bpm: f32,
    pub beats_per_bar: u32,
    /// The length of one pass, if the patch is a piece.
    pub bars: Option<u32>,
    /// The value of `engine.limiter`.
    pub(crate) limiter: f32,
    pub nodes: Vec<NodeDef>,
    pub wires: Vec<Wire>,
    pub scenes: Vec<Scene>,
    /// Each with its bar, from 1, and in order of those.
    pub(super) marks: Vec<(String, u32)>,
    /// The patch's own file, and then each sub-patch, after the part that uses it.
    pub(crate) parts: Vec<Part>,
    /// By name in lower case.
    pub(super) index: HashMap<String, usize>,
    /// The lower-case names of nodes that are left out because of an error.
    pub(super) unreadable: HashSet<String>,
}

#[derive(Debug, Default)]
pub(crate) struct Part {
    /// What its nodes' names start with.
    pub(super) prefix: String,
    /// The part that uses it, and where that names its file.
    pub named: Option<(usize, Span)>,
}

#[derive(Debug)]
pub struct NodeDef {
    pub name: String,
    pub descriptor: Arc<Descriptor>,
    #[deprecated = "use `descriptor`"]
    #[allow(deprecated)]
    pub kind: &'static bunraku_node::compat::Kind,
    pub(crate) build: fn(&mut Build) -> Result<Box<dyn Node>, BuildError>,
    /// The parameters as written, or their defaults.
    pub values: Vec<f32>,
    pub(crate) settings: Vec<SettingValue>,
    /// Where each setting is written, if it is.
    pub(crate) setting_spans: Vec<Option<Span>>,
    /// The part that it is written in, and the byte there.
    pub(crate) part: usize,
    pub(crate) at: usize,
    /// The nodes and parameters that it steers.
    pub(crate) targets: Vec<(usize, usize)>,
    /// Present if it stands for a sub-patch.
    pub(crate) panel: Option<Box<Panel>>,
}

/// Nodes are indices into [`Patch::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire {
    pub from: usize,
    pub output: usize,
    pub to: usize,
    pub inlet: Inlet,
}

/// Where a wire ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Inlet {
    Port(usize),
    Param(usize),
}

impl Inlet {
    pub fn name_in(self, kind: &Descriptor) -> &str {
        match self {
            Self::Port(port) => &kind.inputs[port].name,
            Self::Param(param) => &kind.params[param].name,
        }
    }

    pub fn signal_in(self, kind: &Descriptor) -> Signal {
        match self {
            Self::Port(port) => kind.inputs[port].signal,
            Self::Param(_) => Signal::Control,
        }
    }
}

impl NodeDef {
    /// With every value and setting at its default.
    #[allow(deprecated)]
    pub(super) fn new(
        (part, name, at): (usize, &str, usize),
        kind: &Kind,
        descriptor: Arc<Descriptor>,
    ) -> Self {
        Self {
            name: name.into(),
            values: descriptor.params.iter().map(|param| param.default).collect(),
            descriptor,
            kind: bunraku_node::compat::NO_KIND,
            build: kind.build,
            settings: kind.settings.iter().map(|setting| setting.default_value()).collect(),
            setting_spans: vec![None; kind.settings.len()],
            part,
            at,
            targets: Vec::new(),
            panel: None,
        }
    }

    /// Whether it is written in a sub-patch's file.
    pub fn is_nested(&self) -> bool {
        self.part > 0
    }

    pub(crate) fn target_names(&self) -> impl Iterator<Item = &(String, usize)> {
        self.settings
            .iter()
            .flat_map(|it| if let SettingValue::Targets(names) = it { &names[..] } else { &[] })
    }

    /// Each setting's name and value, spelt as in a patch.
    pub fn spell_settings(&self) -> impl Iterator<Item = (&'static str, String)> {
        let values = self.settings.iter().map(SettingValue::spell);
        self.descriptor.settings.iter().map(|setting| setting.name).zip(values)
    }
}

impl Patch {
    pub(crate) fn empty() -> Self {
        Self {
            tempo_bpm: controls::PARAMS[controls::TEMPO].default,
            beats_per_bar: 4,
            bars: None,
            limiter: controls::PARAMS[controls::LIMITER].default,
            nodes: Vec::new(),
            wires: Vec::new(),
            scenes: Vec::new(),
            marks: Vec::new(),
            parts: Vec::new(),
            index: HashMap::new(),
            unreadable: HashSet::new(),
        }
    }

    /// The node of this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.index.get(&name.to_lowercase()).copied()
    }

    pub(crate) fn no_such_node(&self, name: &str) -> String {
        let hint = suggestion(name, self.nodes.iter().map(|node| node.name.as_str()));
        format!("there is no node {}{hint}", quoted(name))
    }

    /// The length of one pass at the patch's own tempo.
    pub fn seconds(&self) -> Option<f64> {
        Some(self.seconds_of(self.bars?))
    }

    pub(crate) fn seconds_of(&self, bars: u32) -> f64 {
        f64::from(bars * self.beats_per_bar) * 60.0 / f64::from(self.tempo_bpm)
    }

    /// The parameters that a node steers, each under its name as written.
    pub(crate) fn steered<'a>(&self, def: &'a NodeDef) -> Vec<(&'a str, Param)> {
        let params =
            def.targets.iter().map(|&(node, param)| *self.nodes[node].descriptor.params[param]);
        def.target_names().map(|it| it.0.as_str()).zip(params).collect()
    }

    /// The nodes that give a pose or a face, and pass it on to no other that does.
    pub fn last_with(&self, signal: Signal) -> Vec<usize> {
        let gives = |node: &usize| {
            self.nodes[*node].descriptor.outputs.iter().any(|it| it.signal == signal)
        };
        let passed_on = self.wires.iter().filter(|it| gives(&it.to)).map(|it| it.from);
        let passed_on: HashSet<_> = passed_on.collect();
        (0..self.nodes.len()).filter(gives).filter(|it| !passed_on.contains(it)).collect()
    }
}

#[derive(Debug)]
pub struct Scene {
    pub name: String,
    /// Whether it is written `Scene(set: {…})` and not just `{…}`.
    pub is_long_form: bool,
    /// An index into the words of `on`.
    pub(crate) on: u8,
    pub(crate) morph_beats: f32,
    /// The bars of each pass at which it comes by itself, from 0.
    pub bars: Vec<u32>,
    pub tempo_bpm: Option<f32>,
    /// Each a node, one of its parameters, and the value.
    pub values: Vec<(usize, usize, f32)>,
}

/// The nodes inside that a port leads to, each with its own port.
pub(super) type Ends<T> = Vec<(usize, T)>;

#[derive(Debug)]
pub(crate) struct Panel {
    /// As wires see it. The running kind's outputs face inwards.
    pub outside: Descriptor,
    pub inputs: Vec<Ends<Inlet>>,
    pub outputs: Vec<Ends<usize>>,
    pub(super) params: Vec<Ends<Inlet>>,
    pub(super) has_errors: bool,
}
