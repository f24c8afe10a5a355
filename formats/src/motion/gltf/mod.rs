//! The skeletons and animations of glTF, VRM and VRMA files. Meshes are never touched, so a file
//! with compressed ones reads as well as any.

mod model;
mod nodes;
mod tracks;

use std::path::Path;

use super::rig::{Animation, Rig};
use crate::Problem;
use crate::gltf::Document;
pub(super) use model::{Model, model};
pub(super) use nodes::{HALF_TURN, turned};

pub(super) fn rig(path: &Path, bytes: &[u8]) -> Result<Rig, Problem> {
    let skeleton = nodes::read(&Document::parse(path, bytes)?.json);
    skeleton.map(|it| it.rig).map_err(|cause| Problem::in_file(path, cause))
}

/// The animation of this name, or else the longest.
pub(super) fn animation(
    path: &Path,
    bytes: &[u8],
    name: Option<&str>,
) -> Result<Animation, Problem> {
    let document = Document::parse(path, bytes)?;
    let animation = nodes::read(&document.json).and_then(|it| tracks::read(&document, it, name));
    animation.map_err(|cause| Problem::in_file(path, cause))
}
