//! Ports, and the types of wire.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// A body's pose at the end of each block, packed as numbers. Several into one input are averaged.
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
    pub const fn new(name: &'static str, signal: Signal, help: &'static str) -> Self {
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

    /// Whether it travels as events rather than as blocks of samples.
    pub fn is_events(self) -> bool {
        matches!(self, Self::Events | Self::Midi | Self::Cells)
    }

    pub fn takes_wires(self) -> bool {
        !matches!(self, Self::Midi | Self::Cells)
    }

    /// Whether it is one whole value a block, and not a number a frame.
    pub fn is_packed(self) -> bool {
        matches!(self, Self::Pose | Self::Face | Self::Vector)
    }

    pub fn fits(self, other: Self) -> bool {
        self == other || (self.is_audio() && other.is_audio())
    }
}
