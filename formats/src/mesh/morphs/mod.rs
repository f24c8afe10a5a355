//! A mesh with its morph targets: a glTF, a VRM, or a folder of OBJs. It can be written again with more.

mod extend;
mod folder;
mod morphable;
mod normals;
mod pack;
mod scene;
mod topology;
mod vrm;

use std::path::{Path, PathBuf};

use crate::{Problem, file};
use morphable::{MAX_OFFSETS, MAX_VERTICES, Origin, check_size};

pub use morphable::{Morph, Morphable};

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
