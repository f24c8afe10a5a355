//! Frequency modulation: stacks of sine pairs, played by notes or by a sound.

mod envelope;
mod follower;
mod instrument;
mod operators;
mod params;
mod voice;

use bunraku_engine::node::Kind;

pub const KINDS: &[&Kind] = &[&instrument::KIND, &follower::KIND];
