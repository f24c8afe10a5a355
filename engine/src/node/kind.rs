//! The descriptor of a node kind. It drives patch checking, addresses, the terminal UI and the
//! node reference.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::{Build, BuildError, Node, Param, Setting};

#[derive(Debug)]
pub struct Kind {
    pub name: &'static str,
    /// Markdown for the reference. The first line stands alone as a summary.
    pub help: &'static str,
    pub inputs: &'static [Port],
    pub outputs: &'static [Port],
    /// Numbers that can change while the node plays; at most 64.
    pub params: &'static [Param],
    /// What the node is built from. Changing one replaces the node with a crossfade.
    pub settings: &'static [Setting],
    pub role: Role,
    /// Runs off the audio thread.
    pub build: fn(&mut Build) -> Result<Box<dyn Node>, BuildError>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Ordinary,
    /// Keeps no state, so NaN cannot lodge in it, and a run of such nodes is checked only at
    /// its end.
    Memoryless,
    /// Memoryless, with one input and one output of the same width. In a chain it is run through
    /// [`Node::process_in_place`] whenever its parameters are steady.
    InPlace,
    /// May stand in a loop, through [`Node::emit`] and [`Node::absorb`].
    LoopBreaker,
    /// Is shown the node that feeds it, through [`Node::follow`].
    Follower,
    /// Is given the two nodes that feed it, through [`Node::direct`].
    Mixer,
}

impl Role {
    pub fn is_memoryless(self) -> bool {
        matches!(self, Self::Memoryless | Self::InPlace)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub name: &'static str,
    pub signal: Signal,
    pub help: &'static str,
    /// For an event input: the key that triggers it in the terminal UI.
    pub key: Option<char>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Audio(Width),
    /// One number a frame, in the unit of whatever it drives.
    Control,
    /// Notes and triggers.
    Events,
    /// A body's posture at the end of each block. Several into one input are averaged.
    Pose,
    /// The same for a face.
    Face,
    /// Up to 256 numbers, averaged as poses are.
    Vector,
    /// Strokes on a canvas, from the terminal UI, OSC and takes. No wire carries them.
    Cells,
    /// Raw MIDI from devices, files and takes. No wire carries it.
    Midi,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Mono,
    Stereo,
    /// Stereo if any wire into the node's `Follow` inputs is, else mono. A reload can change it
    /// under a running node, so only a node with no state per channel may use it.
    Follow,
}

impl Port {
    pub(crate) const fn new(name: &'static str, signal: Signal, help: &'static str) -> Self {
        Self { name, signal, help, key: None }
    }

    pub const fn mono(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Audio(Width::Mono), help)
    }

    pub const fn stereo(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Audio(Width::Stereo), help)
    }

    pub const fn follow(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Audio(Width::Follow), help)
    }

    pub const fn control(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Control, help)
    }

    pub const fn events(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Events, help)
    }

    pub const fn pose(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Pose, help)
    }

    pub const fn face(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Face, help)
    }

    pub const fn vector(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Vector, help)
    }

    pub const fn cells(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Cells, help)
    }

    pub const fn action(name: &'static str, key: char, help: &'static str) -> Self {
        Self { key: Some(key), ..Self::events(name, help) }
    }

    pub const fn midi(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Signal::Midi, help)
    }
}

impl Signal {
    pub fn name(self) -> &'static str {
        match self {
            Self::Audio(_) => "audio",
            Self::Control => "control",
            Self::Events => "events",
            Self::Pose => "pose",
            Self::Face => "face",
            Self::Vector => "vector",
            Self::Cells => "cells",
            Self::Midi => "raw MIDI",
        }
    }

    pub fn is_audio(self) -> bool {
        matches!(self, Self::Audio(_))
    }

    pub fn is_posture(self) -> bool {
        matches!(self, Self::Pose | Self::Face)
    }

    /// Whether it travels as events rather than as blocks of samples.
    pub fn is_events(self) -> bool {
        matches!(self, Self::Events | Self::Midi | Self::Cells)
    }

    pub(crate) fn takes_wires(self) -> bool {
        !matches!(self, Self::Midi | Self::Cells)
    }

    /// Whether it is one whole value a block, and not a number a frame.
    pub fn has_frames(self) -> bool {
        self.is_posture() || self == Self::Vector
    }

    pub fn fits(self, other: Self) -> bool {
        self == other || (self.is_audio() && other.is_audio())
    }
}

/// Lookups by name, in any letter case.
impl Kind {
    pub fn input(&self, name: &str) -> Option<usize> {
        self.inputs.iter().position(|port| port.name.eq_ignore_ascii_case(name))
    }

    pub fn output(&self, name: &str) -> Option<usize> {
        self.outputs.iter().position(|port| port.name.eq_ignore_ascii_case(name))
    }

    pub fn param(&self, name: &str) -> Option<usize> {
        self.params.iter().position(|param| param.name.eq_ignore_ascii_case(name))
    }

    pub fn setting(&self, name: &str) -> Option<usize> {
        self.settings.iter().position(|setting| setting.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn midi_input(&self) -> Option<usize> {
        self.inputs.iter().position(|port| port.signal == Signal::Midi)
    }

    /// A descriptor that is put together at run time. Each `signature`'s is made once and kept for
    /// good, so that it can be used like any other.
    pub(crate) fn interned(signature: String, make: impl FnOnce() -> Self) -> &'static Self {
        static MADE: Mutex<BTreeMap<String, &Kind>> = Mutex::new(BTreeMap::new());
        crate::lock(&MADE).entry(signature).or_insert_with(|| Box::leak(Box::new(make())))
    }

    /// This kind with more control outputs.
    pub(crate) fn with_outputs(&'static self, names: &[String]) -> &'static Self {
        if names.is_empty() {
            return self;
        }
        Self::interned(format!("{}{names:?}", self.name), || {
            let added = names.iter().map(|name| Port::control(name.clone().leak(), ""));
            let outputs = self.outputs.iter().copied().chain(added).collect::<Vec<_>>().leak();
            Self { outputs, ..*self }
        })
    }

    pub fn summary(&self) -> &'static str {
        self.help.lines().next().unwrap_or_default()
    }
}

/// The node kinds that patches may use.
#[derive(Clone, Debug)]
pub struct Registry(Vec<&'static Kind>);

impl Registry {
    pub fn new(families: &[&[&'static Kind]]) -> Self {
        Self(families.concat())
    }

    pub fn kinds(&self) -> &[&'static Kind] {
        &self.0
    }

    pub fn find(&self, name: &str) -> Option<&'static Kind> {
        self.0.iter().copied().find(|kind| kind.name.eq_ignore_ascii_case(name))
    }
}
