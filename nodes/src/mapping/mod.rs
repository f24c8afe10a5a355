//! Sound by example: a network that learns from controls to parameters or modes, and a canvas to
//! play it from.

mod canvas;
mod drawings;
mod examples;
mod lesson;
mod network;
mod node;
mod teacher;

use bunraku_engine::node::Kind;

pub const KINDS: &[&Kind] = &[&canvas::KIND, &node::KIND];
