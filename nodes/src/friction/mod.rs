//! Two modal bodies in contact: rubbed, or struck.
//!
//! Each sample, the bodies say how fast they would pass each other and how much a force would slow
//! that, and the contact answers with a force. Neither side can make energy, at any setting.

mod bodies;
mod bristles;
mod collision;
mod impact;
mod pair;
mod params;
mod presets;
mod rubbing;

use bunraku_node::Kind;

pub(crate) const FAMILY: &[&Kind] = &[&rubbing::KIND, &impact::KIND];
