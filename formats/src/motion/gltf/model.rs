//! What must be handed over with a glTF file for it to be drawn.

use std::path::Path;

use super::nodes::{self, Skeleton};
use crate::gltf::{Document, list, part};
use crate::motion::MAX_BYTES;
use crate::{Problem, file};

const MAX_PARTS: usize = 256;
/// Their decoders are larger than the whole stage page.
const UNDRAWN: [(&str, &str); 2] =
    [("KHR_draco_mesh_compression", "Draco compression"), ("KHR_texture_basisu", "KTX2 textures")];

pub(in crate::motion) struct Model {
    pub skeleton: Skeleton,
    pub parts: Vec<(String, Vec<u8>)>,
}

pub(in crate::motion) fn model(path: &Path, bytes: &[u8]) -> Result<Model, Problem> {
    let (json, fault) = (Document::parse(path, bytes)?.json, |cause| Problem::in_file(path, cause));
    let skeleton = nodes::read(&json).map_err(fault)?;
    if list(&json["meshes"]).is_empty() {
        return Err(fault("it has no mesh, so there is nothing to show".into()));
    }
    let is_required = |name: &str| list(&json["extensionsRequired"]).iter().any(|it| it == name);
    if let Some((_, what)) = UNDRAWN.iter().find(|it| is_required(it.0)) {
        return Err(fault(format!("it cannot be shown with {what}; export it without")));
    }
    let (mut parts, mut room) = (Vec::<(String, _)>::new(), MAX_BYTES - bytes.len() as u64);
    for entry in list(&json["buffers"]).iter().chain(list(&json["images"])) {
        let Some(uri) = entry["uri"].as_str() else { continue };
        if parts.len() == MAX_PARTS {
            return Err(fault(format!("it names more than the limit of {MAX_PARTS} files")));
        }
        if !uri.starts_with("data:") && parts.iter().all(|part| part.0 != uri) {
            let content = part(file::folder_of(path), uri, room).map_err(fault)?;
            room -= content.len() as u64;
            parts.push((uri.into(), content));
        }
    }
    Ok(Model { skeleton, parts })
}
