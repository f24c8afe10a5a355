//! Sound by example: a network that learns from controls to parameters or modes, and a canvas to
//! play it from.

mod canvas;
mod drawings;
mod examples;
mod network;
mod node;
mod trained;
mod trainer;

use bunraku_node::Kind;

pub(crate) const FAMILY: &[&Kind] = &[&canvas::KIND, &node::KIND];
