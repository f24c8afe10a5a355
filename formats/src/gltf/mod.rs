//! The one reader of glTF, GLB, VRM and VRMA files, under skeletons, meshes and morphs alike. Every
//! index and length is checked, which the `gltf` crate's readers leave to a panic.

mod accessor;
mod document;
mod nodes;

pub use document::{Document, MAGIC, index, list, part, unescape};
pub use nodes::{Placement, descend, rotation, worlds};
