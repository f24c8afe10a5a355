//! A mesh with its morphs, and its limits.

use std::ops::Range;
use std::path::PathBuf;

use nalgebra::Matrix3;

use crate::Source;
use crate::mesh::Mesh;

/// The vertices of one or more primitives of a glTF mesh.
pub struct Piece {
    pub mesh: usize,
    pub node: Option<usize>,
    pub primitives: Vec<usize>,
    /// Among those of the whole.
    pub vertices: Range<usize>,
    /// From the mesh's own directions to those of the whole.
    pub basis: Matrix3<f32>,
}

pub(super) const MAX_MORPHS: usize = 1000;
pub(super) const MAX_VERTICES: usize = 500_000;
pub(super) const MAX_OFFSETS: usize = 20_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Morph {
    pub name: String,
    /// From each vertex at rest. All finite.
    pub offsets: Vec<[f32; 3]>,
}

pub struct Morphable {
    /// Of a glTF: the meshes that have morphs, or all if none has. A VRM 0.x is turned to face +Z.
    pub mesh: Mesh,
    /// A VRM's expressions come first, so a name may occur twice.
    pub morphs: Vec<Morph>,
    /// All that it was read from.
    pub files: Vec<PathBuf>,
    pub(super) origin: Origin,
}

pub(super) enum Origin {
    /// With the text of the neutral mesh.
    Folder(Source),
    Gltf(Vec<u8>, Vec<Piece>),
}

pub(super) fn check_size(vertices: usize, morphs: usize) -> Result<(), String> {
    let (most, what) = match () {
        () if vertices > MAX_VERTICES => (MAX_VERTICES, "vertices"),
        () if morphs > MAX_MORPHS => (MAX_MORPHS, "shapes"),
        () if vertices * morphs > MAX_OFFSETS => (MAX_OFFSETS, "vertices in all its shapes"),
        () => return Ok(()),
    };
    Err(format!("it has more than the limit of {most} {what}"))
}
