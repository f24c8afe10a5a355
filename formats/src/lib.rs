//! Other people's files as plain data. This crate depends on none of Bunraku's others.

pub mod file;
pub mod kana;
#[doc(hidden)]
pub mod limits;
pub mod lyrics;
#[doc(hidden)]
pub mod memory;
pub mod problem;
pub mod ron;
pub mod text;
pub mod wav;

pub mod audio;
pub mod face;
pub mod mesh;
pub mod midi;
pub mod motion;
pub mod packed;
pub mod picture;
#[doc(hidden)]
pub mod score;
pub mod sofa;
pub mod utau;

mod gltf;
mod yaml;

pub use problem::{Problem, Problems, Source};
