//! One node's ports, parameters and settings. They drive patch checking, addresses and the screen.

use std::borrow::Cow;
use std::ops::Deref;

use crate::limits::{MAX_INPUTS, MAX_OUTPUTS, MAX_PARAMS};
use crate::param::Param;
use crate::port::{Port, Signal};
use crate::setting::Setting;

/// Most nodes share their kind's. One that is made at run time is freed with the last patch that uses it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Descriptor {
    /// The kind's.
    pub name: &'static str,
    pub help: &'static str,
    pub inputs: Vec<Named<Port>>,
    pub outputs: Vec<Named<Port>>,
    pub params: Vec<Named<Param>>,
    pub settings: &'static [Setting],
    pub flags: Flags,
}

/// What the graph compiler may assume. [`Kind`](crate::Kind) has a method that sets each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flags {
    pub is_stateless: bool,
    pub runs_in_place: bool,
    pub breaks_loops: bool,
    pub reaches_sources: bool,
    pub is_chased: bool,
    pub takes_early_events: bool,
}

impl Flags {
    pub(crate) const NONE: Self = Self {
        is_stateless: false,
        runs_in_place: false,
        breaks_loops: false,
        reaches_sources: false,
        is_chased: false,
        takes_early_events: false,
    };
}

/// A port or a parameter under a name that may be made at run time.
#[derive(Clone, Debug, PartialEq)]
pub struct Named<T> {
    pub name: Cow<'static, str>,
    item: T,
}

impl<T> Named<T> {
    /// The name that `item` has itself is not used.
    pub fn new(name: impl Into<Cow<'static, str>>, item: T) -> Self {
        Self { name: name.into(), item }
    }
}

impl<T> Deref for Named<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.item
    }
}

impl From<Port> for Named<Port> {
    fn from(port: Port) -> Self {
        Self::new(port.name, port)
    }
}

impl From<Param> for Named<Param> {
    fn from(param: Param) -> Self {
        Self::new(param.name, param)
    }
}

fn find<T>(list: &[Named<T>], name: &str) -> Option<usize> {
    list.iter().position(|it| it.name.eq_ignore_ascii_case(name))
}

/// Lookups by name are in any letter case.
impl Descriptor {
    pub fn input(&self, name: &str) -> Option<usize> {
        find(&self.inputs, name)
    }

    pub fn output(&self, name: &str) -> Option<usize> {
        find(&self.outputs, name)
    }

    pub fn param(&self, name: &str) -> Option<usize> {
        find(&self.params, name)
    }

    pub fn setting(&self, name: &str) -> Option<usize> {
        self.settings.iter().position(|setting| setting.name.eq_ignore_ascii_case(name))
    }

    pub fn midi_input(&self) -> Option<usize> {
        self.inputs.iter().position(|port| port.signal == Signal::Midi)
    }

    pub fn summary(&self) -> &'static str {
        self.help.lines().next().unwrap_or_default()
    }

    /// Whether a message for one node means the same to the other.
    pub fn takes_the_same(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || (self.name, &self.inputs, &self.params) == (other.name, &other.inputs, &other.params)
    }

    /// Whether its outputs are the same as well.
    pub fn has_the_same_ports(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.takes_the_same(other) && self.outputs == other.outputs
    }

    /// Why the engine could not run a node of this shape.
    pub fn check(&self) -> Result<(), String> {
        for (what, count, most) in [
            ("inputs", self.inputs.len(), MAX_INPUTS),
            ("outputs", self.outputs.len(), MAX_OUTPUTS),
            ("parameters", self.params.len(), MAX_PARAMS),
        ] {
            if count > most {
                return Err(format!("a node can have at most {most} {what}"));
            }
        }
        match self.params.iter().find(|it| !(it.min..=it.max).contains(&it.default)) {
            Some(param) => Err(format!("the default of {} is outside its range", param.name)),
            None => Ok(()),
        }
    }
}
