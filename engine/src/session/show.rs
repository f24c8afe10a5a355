//! The patch that is playing, as the other threads see it.

use std::any::Any;
use std::sync::{Arc, Mutex};

use bunraku_node::host::SharedWorker;

use super::alignment::Delays;
use super::built_from::BuiltFrom;
use crate::compat;
use crate::graph::Graph;
use crate::patch::{NodeDef, Patch};
use crate::realtime::NodeMeter;

pub(crate) type Texts = Arc<[(String, String)]>;

/// A reload makes a new `Show`; none is ever changed.
pub struct Show {
    /// The patch's file name.
    pub name: String,
    pub patch: Arc<Patch>,
    /// In the order of the patch's nodes.
    pub nodes: Vec<Playing>,
    #[deprecated = "use `Remote::for_inline_workers`"]
    #[allow(deprecated)]
    pub attendants: Vec<(usize, Mutex<Box<dyn compat::Attendant>>)>,
    /// The name and text of the patch and of each sub-patch.
    pub(crate) texts: Texts,
    /// The nodes in their slots, and after them the delays that line up their paths.
    pub(super) graph: Graph,
    pub(super) delays: Delays,
    /// The workers with a deadline of zero, each with its node.
    pub(super) inline_workers: Vec<(usize, SharedWorker)>,
    /// The values of the engine's own parameters.
    pub(super) engine: Arc<NodeMeter>,
    /// Each raw MIDI input that has no such worker: its node and port.
    pub(super) midi_inputs: Vec<(usize, usize)>,
    /// The nodes that have other workers.
    employers: Vec<usize>,
}

#[derive(Clone)]
pub struct Playing {
    pub meter: Arc<NodeMeter>,
    pub(super) slot: usize,
    pub(crate) built_from: Arc<BuiltFrom>,
    pub(crate) inline_workers: Vec<SharedWorker>,
}

impl Show {
    #[allow(deprecated)]
    pub(super) fn new(
        texts: Texts,
        patch: Arc<Patch>,
        nodes: Vec<Playing>,
        (graph, delays): (Graph, Delays),
        engine: Arc<NodeMeter>,
    ) -> Self {
        let inputs = patch.nodes.iter().enumerate();
        let inputs = inputs.filter_map(|(node, def)| Some((node, def.descriptor.midi_input()?)));
        let midi_inputs =
            inputs.filter(|(node, _)| nodes[*node].inline_workers.is_empty()).collect();
        let employers =
            (0..nodes.len()).filter(|&it| !nodes[it].built_from.needs.workers.is_empty()).collect();
        let inline = nodes.iter().enumerate();
        let inline_workers = inline
            .flat_map(|(at, it)| it.inline_workers.iter().map(move |it| (at, it.clone())))
            .collect();
        let attendants = compat::attendants(&nodes);
        Self {
            name: texts.first().map(|it| it.0.clone()).unwrap_or_default(),
            texts,
            patch,
            nodes,
            attendants,
            graph,
            delays,
            inline_workers,
            engine,
            midi_inputs,
            employers,
        }
    }

    pub(crate) fn slots(&self) -> Vec<usize> {
        self.nodes.iter().map(|it| it.slot).collect()
    }

    /// Each with its node.
    pub(crate) fn workers(&self) -> impl Iterator<Item = (usize, &SharedWorker)> {
        let own = |&node: &usize| {
            self.nodes[node].built_from.needs.workers.iter().map(move |it| (node, it))
        };
        self.employers.iter().flat_map(own)
    }

    /// The node with the same name and kind as `def`, and the same inputs and parameters.
    pub(super) fn namesake(&self, def: &NodeDef) -> Option<usize> {
        let is_alike =
            |&node: &usize| self.patch.nodes[node].descriptor.takes_the_same(&def.descriptor);
        self.patch.find(&def.name).filter(is_alike)
    }

    /// A node's meter, or the engine's.
    pub fn meter(&self, node: Option<usize>) -> &NodeMeter {
        node.map_or(&self.engine, |node| &self.nodes[node].meter)
    }

    /// The stored value of the parameter at an address.
    pub fn stored(&self, address: &str) -> Option<f32> {
        let (name, part) = self.patch.split(address).ok()?;
        let node = self.patch.owner(name).ok()?;
        Some(self.meter(node).stored(self.patch.descriptor_of(node).param(part)?))
    }

    /// What nodes have published of one type, each with its node.
    pub fn published<T: Any + Send + Sync>(&self) -> impl Iterator<Item = (usize, Arc<T>)> {
        let published =
            |(index, node): (usize, &Playing)| Some((index, node.built_from.needs.published()?));
        self.nodes.iter().enumerate().filter_map(published)
    }

    /// How many of the device's input channels the patch reaches.
    pub fn input_channels(&self) -> usize {
        self.nodes.iter().map(|node| node.built_from.needs.input_channels).max().unwrap_or(0)
    }

    pub fn output_channels(&self) -> usize {
        self.nodes.iter().map(|node| node.built_from.needs.output_channels).max().unwrap_or(0)
    }

    /// Whether any node plays what a MIDI keyboard sends.
    pub fn takes_midi(&self) -> bool {
        !self.midi_inputs.is_empty()
    }
}
