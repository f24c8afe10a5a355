//! Frequency modulation: stacks of sine pairs, played by notes or by a sound.

mod envelope;
mod follower;
mod instrument;
mod operators;
mod params;
mod voice;

use bunraku_node::Kind;

pub(crate) const FAMILY: &[&Kind] = &[&instrument::KIND, &follower::KIND];
