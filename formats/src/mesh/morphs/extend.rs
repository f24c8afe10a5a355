//! Adds morph targets to a glTF, and lengthens everything that counts them.

use std::path::Path;

use nalgebra::{UnitQuaternion, Vector3};
use serde_json::{Value, json};

use super::morphable::Piece;
use super::normals::Normals;
use super::pack::Packed;
use super::scene::{target_count, target_names};
use super::vrm::{add_expression, array, object};
use super::{MAX_OFFSETS, MAX_VERTICES, Morph};
use crate::Problem;
use crate::gltf::{Document, index, list};
use crate::mesh::Mesh;

pub fn extend(
    path: &Path,
    bytes: &[u8],
    pieces: &[Piece],
    whole: &Mesh,
    morphs: &[Morph],
) -> Result<Packed, Problem> {
    let document = Document::parse(path, bytes)?;
    let attempt = || {
        let (mut packed, normals) = (Packed::of(path, &document)?, Normals::of(whole));
        let mut binds = vec![Vec::new(); morphs.len()];
        let moves = |morph: &Morph, pieces: &[Piece]| {
            pieces
                .iter()
                .flat_map(|it| &morph.offsets[it.vertices.clone()])
                .any(|it| *it != [0.0; 3])
        };
        let mut meshes = Vec::new();
        for pieces in pieces.chunk_by(|a, b| a.mesh == b.mesh) {
            if morphs.iter().any(|it| moves(it, pieces)) {
                meshes.push(pieces);
            }
        }
        // A shape that moves nothing still needs a mesh to carry its name.
        if meshes.is_empty() && !morphs.is_empty() {
            meshes.extend(pieces.chunk_by(|a, b| a.mesh == b.mesh).next());
        }
        let writers = meshes.iter().flat_map(|it| *it).map(|it| Writer::new(&document, it));
        let mut writers = writers.collect::<Result<Vec<_>, _>>()?;
        for morph in morphs {
            let turns = normals.turns(&morph.offsets);
            writers.iter_mut().try_for_each(|it| it.add(&mut packed, morph, &turns))?;
        }
        for pieces in meshes {
            let Piece { mesh, node, .. } = pieces[0];
            let before = target_count(&document.json["meshes"][mesh]);
            binds.iter_mut().zip(before..).for_each(|(binds, at)| binds.push((mesh, node, at)));
            name_targets(&document, &mut packed, mesh, morphs)?;
            lengthen_animations(&document, &mut packed, mesh, morphs.len())?;
        }
        for (morph, binds) in morphs.iter().zip(binds) {
            add_expression(&mut packed.json, &morph.name, &binds);
        }
        Ok(packed)
    };
    attempt().map_err(|cause: String| Problem::in_file(path, cause))
}

/// Makes the targets of one piece.
struct Writer<'a> {
    piece: &'a Piece,
    /// At rest, if its targets are to turn them.
    normals: Option<Vec<f32>>,
    /// The accessor for no movement, once there is one.
    zeros: Option<usize>,
}

impl<'a> Writer<'a> {
    fn new(document: &Document, piece: &'a Piece) -> Result<Self, String> {
        let primitive = &document.json["meshes"][piece.mesh]["primitives"][piece.primitives[0]];
        // An artist who left normals out of the morphs wants the shading to stay as it is.
        let targets = list(&primitive["targets"]);
        let is_wanted = targets.is_empty() || targets.iter().any(|it| !it["NORMAL"].is_null());
        let normals = primitive["attributes"].get("NORMAL").filter(|_| is_wanted);
        let normals = normals.map(|it| document.morph_numbers(it, 3, piece.vertices.len()));
        Ok(Self { piece, normals: normals.transpose()?, zeros: None })
    }

    fn add(
        &mut self,
        packed: &mut Packed,
        morph: &Morph,
        turns: &[Option<UnitQuaternion<f32>>],
    ) -> Result<(), String> {
        let Piece { mesh, ref primitives, ref vertices, basis, .. } = *self.piece;
        let inverse = basis.try_inverse().unwrap_or_default();
        let mut store = |vectors: Vec<[f32; 3]>| match self.zeros {
            _ if vectors.iter().any(|it| *it != [0.0; 3]) => packed.vectors(&vectors),
            Some(zeros) => Ok(zeros),
            None => packed.vectors(&vectors).inspect(|it| self.zeros = Some(*it)),
        };
        let offsets = morph.offsets[vertices.clone()].iter();
        let offsets = offsets.map(|it| (inverse * Vector3::from(*it)).into());
        let mut target = json!({ "POSITION": store(offsets.collect())? });
        if let Some(normals) = &self.normals {
            let change = |(normal, turn): (&[f32; 3], &Option<UnitQuaternion<f32>>)| {
                let normal = Vector3::from(*normal);
                let turned =
                    turn.map(|it| basis.transpose() * (it * (inverse.transpose() * normal)));
                let turned = turned.and_then(|it| it.try_normalize(1e-12));
                turned.map_or([0.0; 3], |it| (it - normal).into())
            };
            let changes = normals.as_chunks().0.iter().zip(&turns[vertices.clone()]).map(change);
            target["NORMAL"] = json!(store(changes.collect())?);
        }
        for &at in primitives {
            array(&mut packed.json["meshes"][mesh]["primitives"][at], "targets")
                .push(target.clone());
        }
        Ok(())
    }
}

/// Also gives the new targets weights of nought, and empty twins in any primitive of lines or points.
fn name_targets(
    document: &Document,
    packed: &mut Packed,
    mesh: usize,
    morphs: &[Morph],
) -> Result<(), String> {
    let old = &document.json["meshes"][mesh];
    let mut names = target_names(old);
    names.extend(morphs.iter().map(|it| it.name.clone()));
    let is_vrm_0 = document.json["extensions"]["VRM"].is_object();
    for (at, primitive) in list(&old["primitives"]).iter().enumerate() {
        let positions = index(&primitive["attributes"]["POSITION"]);
        let count = positions.and_then(|it| index(&document.json["accessors"][it]["count"]));
        let Some(count) = count.filter(|it| (1..=MAX_VERTICES).contains(it)) else { continue };
        let is_short =
            list(&packed.json["meshes"][mesh]["primitives"][at]["targets"]).len() < names.len();
        let zeros = is_short.then(|| packed.vectors(&vec![[0.0; 3]; count])).transpose()?;
        let new = &mut packed.json["meshes"][mesh]["primitives"][at];
        let (targets, before) = (array(new, "targets"), list(&primitive["targets"]).len());
        let missing = names.len().saturating_sub(targets.len());
        targets.splice(before..before, vec![json!({ "POSITION": zeros }); missing]);
        if is_vrm_0 || !primitive["extras"]["targetNames"].is_null() {
            object(new, "extras")["targetNames"] = json!(names);
        }
    }
    let lengthen = |owner: &mut Value| {
        if let Some(Value::Array(weights)) = owner.get_mut("weights") {
            weights.resize(names.len(), json!(0));
        }
    };
    lengthen(&mut packed.json["meshes"][mesh]);
    if let Some(Value::Array(nodes)) = packed.json.get_mut("nodes") {
        nodes.iter_mut().filter(|it| it["mesh"] == mesh).for_each(lengthen);
    }
    object(&mut packed.json["meshes"][mesh], "extras")["targetNames"] = json!(names);
    Ok(())
}

/// A key of an animation of weights has a number for every target.
fn lengthen_animations(
    document: &Document,
    packed: &mut Packed,
    mesh: usize,
    added: usize,
) -> Result<(), String> {
    let json = &document.json;
    let before = target_count(&json["meshes"][mesh]).max(1);
    for (at, animation) in list(&json["animations"]).iter().enumerate() {
        let channels = list(&animation["channels"]);
        for (number, channel) in channels.iter().enumerate() {
            let node = index(&channel["target"]["node"]).map(|it| &json["nodes"][it]);
            if channel["target"]["path"] != "weights" || node.is_none_or(|it| it["mesh"] != mesh) {
                continue;
            }
            let fault = || format!("channel {number} of animation {at} is malformed or too long");
            let old = index(&channel["sampler"]).ok_or_else(fault)?;
            let mut sampler = animation["samplers"][old].clone();
            let count =
                index(&sampler["output"]).and_then(|it| index(&json["accessors"][it]["count"]));
            let count = count.filter(|it| it.saturating_mul(1 + added) <= MAX_OFFSETS * before);
            let count = count.filter(|it| *it <= MAX_OFFSETS).ok_or_else(fault)?;
            let keys = document.morph_numbers(&sampler["output"], 1, count)?;
            let keys = keys.chunks(before).flat_map(|it| [it, &vec![0.0; added]].concat());
            sampler["output"] = json!(packed.scalars(&Vec::from_iter(keys))?);
            let animation = &mut packed.json["animations"][at];
            let is_shared = channels.iter().filter(|it| it["sampler"] == old).count() > 1;
            if is_shared {
                animation["channels"][number]["sampler"] =
                    json!(list(&animation["samplers"]).len());
                array(animation, "samplers").push(sampler);
            } else {
                animation["samplers"][old] = sampler;
            }
        }
    }
    Ok(())
}
