//! Node kinds that are written against `bunraku-node` alone.

mod organ;
mod tremolo;

pub const FAMILY: &[&bunraku_node::Kind] = &[&organ::KIND, &tremolo::KIND];
