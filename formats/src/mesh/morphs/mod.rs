//! A mesh with its morph targets: a glTF, a VRM, or a folder of OBJs. It can be written again with more.

mod extend;
mod folder;
mod normals;
mod pack;
mod scene;
mod topology;
mod vrm;

use std::path::{Path, PathBuf};

use super::Mesh;
use crate::{Problem, Source, file};

const MAX_MORPHS: usize = 1000;
const MAX_VERTICES: usize = 500_000;
const MAX_OFFSETS: usize = 20_000_000;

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
    origin: Origin,
}

enum Origin {
    /// With the text of the neutral mesh.
    Folder(Source),
    Gltf(Vec<u8>, Vec<scene::Piece>),
}

impl Morphable {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        if path.is_dir() { folder::read(path) } else { scene::read(path) }
    }

    pub fn is_folder(&self) -> bool {
        matches!(self.origin, Origin::Folder(_))
    }

    /// The files that [`write`](Self::write) would make for morphs of these names.
    pub fn outputs(&self, path: &Path, names: &[&str]) -> Result<Vec<PathBuf>, Problem> {
        match self.origin {
            Origin::Folder(_) => folder::outputs(&self.files[0], path, names),
            Origin::Gltf(..) => pack::outputs(&self.files[0], path),
        }
    }

    /// Writes a copy of a glTF or VRM with `morphs` added, or a folder of the neutral mesh and `morphs`.
    pub fn write(&self, path: &Path, morphs: &[Morph]) -> Result<(), Problem> {
        let is_sound = |it: &Morph| {
            it.offsets.len() == self.mesh.vertices.len()
                && it.offsets.as_flattened().iter().all(super::is_coordinate)
        };
        if let Some(morph) = morphs.iter().find(|it| !is_sound(it)) {
            let cause = format!("the shape {} has no usable place for some vertex", morph.name);
            return Err(Problem::in_file(path, cause));
        }
        let outputs = self.outputs(path, &Vec::from_iter(morphs.iter().map(|it| &*it.name)))?;
        match &self.origin {
            Origin::Folder(neutral) => folder::write(neutral, &self.mesh, morphs, &outputs),
            Origin::Gltf(bytes, pieces) => {
                let packed = extend::extend(&self.files[0], bytes, pieces, &self.mesh, morphs)?;
                // The buffer goes first, so that no JSON points to one that is not there.
                let mut files = outputs.iter().zip(packed.into_files(&outputs)?).rev();
                files.try_for_each(|(path, bytes)| file::write(path, &bytes))
            }
        }
    }
}

fn check_size(vertices: usize, morphs: usize) -> Result<(), String> {
    let (most, what) = match () {
        () if vertices > MAX_VERTICES => (MAX_VERTICES, "vertices"),
        () if morphs > MAX_MORPHS => (MAX_MORPHS, "shapes"),
        () if vertices * morphs > MAX_OFFSETS => (MAX_OFFSETS, "vertices in all its shapes"),
        () => return Ok(()),
    };
    Err(format!("it has more than the limit of {most} {what}"))
}
