//! The meshes of a glTF scene that have morph targets, as one.

use std::collections::hash_map::{Entry, HashMap};
use std::path::Path;

use nalgebra::{Matrix4, Vector3};
use serde_json::Value;

use super::morphable::Piece;
use super::{Morph, Morphable, Origin, check_size, vrm};
use crate::file::extension;
use crate::gltf::{Document, MAGIC, index, list, unescape, worlds};
use crate::mesh::gltf::{MAX_PRIMITIVES, add};
use crate::mesh::{MAX_BYTES, Mesh, is_coordinate};
use crate::problem::quoted;
use crate::{Problem, file};

pub fn read(path: &Path) -> Result<Morphable, Problem> {
    let fault = |cause: String| Problem::in_file(path, cause);
    let bytes = file::read(path, MAX_BYTES)?;
    if !bytes.starts_with(MAGIC) && !["gltf", "glb", "vrm"].contains(&&*extension(path)) {
        return Err(fault("a face must be a glTF, a GLB, a VRM or a folder of OBJs".into()));
    }
    let document = Document::parse(path, &bytes)?;
    let (mesh, pieces) = gather(&document).map_err(fault)?;
    let morphs = morphs(&document, &pieces, mesh.vertices.len()).map_err(fault)?;
    let parts = ["buffers", "images"].into_iter().flat_map(|it| list(&document.json[it]));
    let parts = parts.filter_map(|it| it["uri"].as_str()).filter(|it| !it.starts_with("data:"));
    let parts = parts.map(|it| file::resolve(file::folder_of(path), &unescape(it)));
    let files = [path.into()].into_iter().chain(parts).collect();
    Ok(Morphable { mesh, morphs, files, origin: Origin::Gltf(bytes, pieces) })
}

pub fn target_count(mesh: &Value) -> usize {
    list(&mesh["primitives"]).iter().map(|it| list(&it["targets"]).len()).max().unwrap_or(0)
}

/// Older VRM exporters put the names on the primitives.
pub fn target_names(mesh: &Value) -> Vec<String> {
    let places = [mesh, &mesh["primitives"][0]].map(|it| list(&it["extras"]["targetNames"]));
    let name = |at: usize| places.iter().find_map(|names| names.get(at)?.as_str());
    (0..target_count(mesh)).map(|at| name(at).map_or(at.to_string(), String::from)).collect()
}

/// A skinned mesh is placed by its joints. At rest they all agree, so the first is asked.
fn bind_pose(
    document: &Document,
    skin: &Value,
    worlds: &HashMap<usize, Matrix4<f32>>,
) -> Result<Matrix4<f32>, String> {
    let joint = index(&skin["joints"][0]).and_then(|it| worlds.get(&it));
    match (joint, &skin["inverseBindMatrices"]) {
        (None, _) => Ok(Matrix4::identity()),
        (Some(joint), Value::Null) => Ok(*joint),
        (Some(joint), inverses) => {
            Ok(joint * Matrix4::from_column_slice(&document.mesh_numbers(inverses, 16)?[..16]))
        }
    }
}

fn gather(document: &Document) -> Result<(Mesh, Vec<Piece>), String> {
    document.check_uncompressed("extensionsRequired")?;
    let json = &document.json;
    let (meshes, placed) = (list(&json["meshes"]), worlds(json)?);
    // A mesh that several nodes show has one set of morphs, so only the first counts.
    let mut shown = vec![placed.is_empty().then(|| (None, Matrix4::identity())); meshes.len()];
    for &(at, world) in placed.iter().rev() {
        if let Some(slot) = index(&json["nodes"][at]["mesh"]).and_then(|it| shown.get_mut(it)) {
            *slot = Some((Some(at), world));
        }
    }
    let has_morphs = meshes.iter().zip(&shown).any(|it| it.1.is_some() && target_count(it.0) > 0);
    let front = if json["extensions"]["VRM"].is_object() { -1.0 } else { 1.0 };
    let turn = Matrix4::new_nonuniform_scaling(&Vector3::new(front, 1.0, front));
    let worlds = HashMap::from_iter(placed);
    let (mut whole, mut pieces, mut seen) = (Mesh::default(), Vec::<Piece>::new(), 0);
    for (mesh, (entry, shown)) in meshes.iter().zip(shown).enumerate() {
        let Some((node, mut world)) = shown.filter(|_| !has_morphs || target_count(entry) > 0)
        else {
            continue;
        };
        if let Some(skin) = node.and_then(|it| index(&json["nodes"][it]["skin"])) {
            world = bind_pose(document, &json["skins"][skin], &worlds)?;
        }
        let (world, mut shared) = (turn * world, HashMap::new());
        for (at, primitive) in list(&entry["primitives"]).iter().enumerate() {
            seen += 1;
            if seen > MAX_PRIMITIVES {
                return Err(format!("it has more than the limit of {MAX_PRIMITIVES} primitives"));
            }
            let mut own = Mesh::default();
            add(document, primitive, &world, &mut own)?;
            if own.vertices.is_empty() {
                continue;
            }
            // Unity's exporter gives each material a primitive over the same vertices.
            let key = (&primitive["attributes"], &primitive["targets"]);
            let piece = *shared.entry(key).or_insert_with(|| {
                let vertices = whole.vertices.len()..whole.vertices.len() + own.vertices.len();
                let basis = world.fixed_view::<3, 3>(0, 0).into_owned();
                whole.vertices.append(&mut own.vertices);
                pieces.push(Piece { mesh, node, primitives: Vec::new(), vertices, basis });
                pieces.len() - 1
            });
            pieces[piece].primitives.push(at);
            own.polygons.iter_mut().flatten().for_each(|it| {
                *it += pieces[piece].vertices.start as u32;
            });
            whole.polygons.append(&mut own.polygons);
            check_size(whole.vertices.len(), 0)?;
            crate::mesh::check_size(0, whole.polygons.len())?;
        }
    }
    Ok((whole, pieces))
}

fn morphs(document: &Document, pieces: &[Piece], vertices: usize) -> Result<Vec<Morph>, String> {
    let json = &document.json;
    let empty = |name: &str| Morph { name: name.into(), offsets: vec![[0.0; 3]; vertices] };
    let (expressions, mut morphs) = (vrm::expressions(json), Vec::<Morph>::new());
    // For each mesh, the morph that each of its targets is a part of.
    let mut owners = HashMap::<usize, Vec<usize>>::new();
    for piece in pieces {
        let entry = &json["meshes"][piece.mesh];
        if let Entry::Vacant(slot) = owners.entry(piece.mesh) {
            let mut own = Vec::new();
            for name in target_names(entry) {
                let same =
                    (0..morphs.len()).find(|at| morphs[*at].name == name && !own.contains(at));
                own.push(same.unwrap_or(morphs.len()));
                morphs.extend(same.is_none().then(|| empty(&name)));
                check_size(vertices, morphs.len() + expressions.len())?;
            }
            slot.insert(own);
        }
        let targets = list(&entry["primitives"][piece.primitives[0]]["targets"]);
        for (target, &owner) in targets.iter().zip(&owners[&piece.mesh]) {
            let (Morph { name, offsets }, Some(named)) =
                (&mut morphs[owner], target.get("POSITION"))
            else {
                continue;
            };
            let fault = |cause| format!("shape {} of mesh {}: {cause}", quoted(name), piece.mesh);
            let local = document.morph_numbers(named, 3, piece.vertices.len());
            let local = local.map_err(fault)?;
            for (to, from) in offsets[piece.vertices.clone()].iter_mut().zip(local.as_chunks().0) {
                *to = (piece.basis * Vector3::from(*from)).into();
                if !to.iter().all(is_coordinate) {
                    return Err(fault("a vertex moves too far".into()));
                }
            }
        }
    }
    let mut all = Vec::new();
    for (name, binds) in expressions {
        let mut sum = empty(name);
        for bind in binds {
            let Some(&owner) = owners.get(&bind.mesh).and_then(|it| it.get(bind.target)) else {
                continue;
            };
            for at in
                pieces.iter().filter(|it| it.mesh == bind.mesh).flat_map(|it| it.vertices.clone())
            {
                let part = morphs[owner].offsets[at];
                sum.offsets[at] = [0, 1, 2].map(|it| sum.offsets[at][it] + bind.weight * part[it]);
            }
        }
        all.push(sum);
    }
    all.extend(morphs);
    Ok(all)
}
