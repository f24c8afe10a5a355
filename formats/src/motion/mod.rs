//! Human motion: BVH, VMD and glTF files, and the one skeleton that they are all brought to.
//!
//! Space is VRM 1.0's: metres, right-handed, Y up, facing +Z with the left hand at +X.

mod avatar;
pub mod bvh;
mod character;
mod fit;
mod gltf;
pub mod humanoid;
mod names;
mod pose;
mod retarget;
mod rig;
pub mod sidecar;
mod units;
mod vmd;

use std::path::Path;

pub use avatar::Avatar;
pub use character::Character;
pub use pose::{Pose, arc, nlerp};
pub use retarget::Import;
pub use rig::Transform;

use crate::Problem;
use crate::file::extension;
use sidecar::Sidecar;
use units::check_length;

pub use units::{FPS, MAX_BYTES, MAX_SECONDS, Quat, Vec3};

const EXTENSIONS: [&str; 5] = ["bvh", "vmd", "vrma", "glb", "gltf"];

/// Whether a file in a library's folder is meant as a clip.
pub fn is_clip(path: &Path) -> bool {
    EXTENSIONS.contains(&extension(path).as_str())
}

/// Whether reading it may open other files, so that its own bytes do not tell its content.
pub fn has_parts(path: &Path) -> bool {
    extension(path) == "gltf"
}

/// Reads a clip of any of the formats, which it tells by the content and then by the name.
pub fn read(path: &Path, bytes: &[u8], sidecar: &Sidecar) -> Result<Import, Problem> {
    let extension = extension(path);
    let animation = if bytes.starts_with(vmd::SIGNATURE) || extension == "vmd" {
        vmd::read(path, bytes)?
    } else if bytes.starts_with(crate::gltf::MAGIC)
        || ["gltf", "glb", "vrma"].contains(&&*extension)
    {
        gltf::animation(path, bytes, sidecar.animation.as_deref())?
    } else if extension == "fbx" {
        return Err(Problem::in_file(path, "FBX cannot be read; export it as glTF or BVH"));
    } else {
        bvh::read(path, bytes, sidecar.fps)?
    };
    Import::new(animation, sidecar).map_err(|cause| Problem::in_file(path, cause))
}
