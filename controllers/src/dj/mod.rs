//! DJ controllers: profiles that name their controls, and the node that binds those to a patch.

mod action;
mod bind;
mod controller;
mod decoder;
mod jog;
mod keys;
mod layout;
mod learn;
mod names;
mod node;
mod panel;
mod profile;
mod raw;
mod sweep;

use bunraku_node::Kind;

pub(crate) use controller::for_controllers;
pub(crate) use learn::MidiLearn;
pub(crate) use panel::{Light, Panel};
pub(crate) use profile::Profile;

pub(crate) const FAMILY: &[&Kind] = &[&node::KIND];
