//! The node kinds that make and shape sound, a folder per family.

mod basic;
mod bends;
mod cache;
mod compat;
mod dance;
pub mod face;
mod fm;
mod friction;
mod kept;
pub mod landscape;
mod mapping;
pub mod modal;
pub mod space;
pub mod spikes;
mod voice;
mod voices;

use bunraku_node::Kind;

pub use dance::survey as survey_dances;

#[allow(deprecated)]
pub use compat::FAMILIES;

/// The kinds, by family.
pub const KINDS: &[&[&Kind]] = &[
    basic::FAMILY,
    modal::FAMILY,
    fm::FAMILY,
    voice::FAMILY,
    dance::FAMILY,
    space::FAMILY,
    face::FAMILY,
    mapping::FAMILY,
    friction::FAMILY,
    landscape::FAMILY,
];
