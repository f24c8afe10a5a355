//! OBJ, STL and glTF files as bare polygons.

mod gltf;
mod morphs;
mod obj;
mod stl;
mod triangles;

use std::path::Path;

use crate::file::extension;
use crate::gltf::MAGIC;
use crate::{Problem, Source, file};
use triangles::{check_size, fault, is_coordinate, vertex};

pub use morphs::{Morph, Morphable};
pub use triangles::Mesh;

const MAX_BYTES: u64 = crate::limits::MESH_BYTES;

/// Reads a mesh of any of the formats, which it tells by the content and then by the name.
pub fn read(path: &Path) -> Result<Mesh, Problem> {
    let bytes = file::read(path, MAX_BYTES)?;
    match extension(path).as_str() {
        _ if bytes.starts_with(MAGIC) => gltf::read(path, &bytes),
        _ if stl::is_binary(&bytes) => stl::binary(path, &bytes),
        "gltf" | "glb" | "vrm" => gltf::read(path, &bytes),
        "stl" => stl::read(path, &bytes),
        "obj" => obj::read(&Source::decode(path, &bytes)?),
        _ => Err(Problem::in_file(path, "a mesh must be an OBJ, STL, glTF or GLB file")),
    }
}
