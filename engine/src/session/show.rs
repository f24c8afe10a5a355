//! The patch that is playing, as the other threads see it.

use std::any::Any;
use std::sync::{Arc, Mutex};

use super::Attendant;
use super::load::BuiltFrom;
use crate::node::SharedWorker;
use crate::patch::{NodeDef, Patch};
use crate::realtime::NodeMeter;

/// A reload makes a new `Show`; none is ever changed.
pub struct Show {
    /// The patch's file name.
    pub name: String,
    pub patch: Arc<Patch>,
    /// In the order of the patch's nodes.
    pub nodes: Vec<Playing>,
    /// Each with its node. While one is locked, nothing may be sent through a `Remote`.
    pub attendants: Vec<(usize, Mutex<Box<dyn Attendant>>)>,
    /// The values of the engine's own parameters.
    pub(super) engine: Arc<NodeMeter>,
    /// Each raw MIDI input that has no attendant: its node and port.
    pub(super) midi_inputs: Vec<(usize, usize)>,
    /// The nodes that have workers.
    employers: Vec<usize>,
}

#[derive(Clone)]
pub struct Playing {
    pub meter: Arc<NodeMeter>,
    pub(super) slot: usize,
    pub(super) built_from: Arc<BuiltFrom>,
}

impl Show {
    pub(super) fn new(
        name: String,
        patch: Arc<Patch>,
        nodes: Vec<Playing>,
        attendants: Vec<(usize, Mutex<Box<dyn Attendant>>)>,
        engine: Arc<NodeMeter>,
    ) -> Self {
        let inputs = patch.nodes.iter().enumerate();
        let inputs = inputs.filter_map(|(node, def)| Some((node, def.kind.midi_input()?)));
        let midi_inputs =
            inputs.filter(|(node, _)| attendants.iter().all(|it| it.0 != *node)).collect();
        let employers =
            (0..nodes.len()).filter(|&it| !nodes[it].built_from.needs.workers.is_empty()).collect();
        Self { name, patch, nodes, attendants, engine, midi_inputs, employers }
    }

    /// Each with its node.
    pub(crate) fn workers(&self) -> impl Iterator<Item = (&Playing, &SharedWorker)> {
        let employers = self.employers.iter().map(|&it| &self.nodes[it]);
        employers.flat_map(|node| node.built_from.needs.workers.iter().map(move |it| (node, it)))
    }

    /// The node with the same name and kind as `def`.
    pub(super) fn namesake(&self, def: &NodeDef) -> Option<usize> {
        self.patch.find(&def.name).filter(|&node| {
            let kind = self.patch.nodes[node].kind;
            // Every sub-patch's kind has the same name.
            kind.name == def.kind.name && (def.panel.is_none() || std::ptr::eq(kind, def.kind))
        })
    }

    /// A node's meter, or the engine's.
    pub fn meter(&self, node: Option<usize>) -> &NodeMeter {
        node.map_or(&self.engine, |node| &self.nodes[node].meter)
    }

    /// The stored value of the parameter at an address.
    pub fn stored(&self, address: &str) -> Option<f32> {
        let (name, part) = self.patch.split(address).ok()?;
        let node = self.patch.owner(name).ok()?;
        Some(self.meter(node).stored(self.patch.kind_of(node).param(part)?))
    }

    /// What nodes have attached for the threads that serve them, each with its node.
    pub fn attachments<T: Any + Send + Sync>(&self) -> impl Iterator<Item = (usize, Arc<T>)> {
        let attached =
            |(index, node): (usize, &Playing)| Some((index, node.built_from.needs.attachment()?));
        self.nodes.iter().enumerate().filter_map(attached)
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
