//! The node kinds that make and shape sound, a folder per family.

mod basic;
mod bends;
mod cache;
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

use bunraku_engine::node::Kind;

pub use dance::survey as survey_dances;

pub const FAMILIES: &[&[&Kind]] = &[
    basic::KINDS,
    modal::KINDS,
    fm::KINDS,
    voice::KINDS,
    dance::KINDS,
    space::KINDS,
    face::KINDS,
    mapping::KINDS,
    friction::KINDS,
    landscape::KINDS,
];
