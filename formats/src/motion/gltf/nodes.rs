//! A glTF file's nodes as a rig, with the humanoid bones that VRM names.

use nalgebra::{Matrix4, Quaternion, Rotation3, Unit};
use serde_json::Value;

use super::document::{index, list};
use crate::motion::humanoid::{self, BONES, SKELETON};
use crate::motion::rig::{BoneMap, Joint, MAX_DEPTH, Rig, Transform};
use crate::motion::{Quat, Vec3};

const MAX_NODES: usize = 16_384;
pub(in crate::motion) const HALF_TURN: Quat =
    Quat::new_unchecked(Quaternion::new(0.0, 0.0, 1.0, 0.0));

pub(in crate::motion) struct Skeleton {
    pub rig: Rig,
    /// The joint of each node.
    pub joints: Vec<usize>,
    /// VRM 0.x faces the other way, so every transform is seen from behind.
    pub is_turned: bool,
}

pub(super) fn read(json: &Value) -> Result<Skeleton, String> {
    let nodes = list(&json["nodes"]);
    if !(1..=MAX_NODES).contains(&nodes.len()) {
        return Err(format!("a glTF file must have 1 to {MAX_NODES} nodes"));
    }
    let mut children = vec![Vec::new(); nodes.len()];
    let mut is_child = vec![false; nodes.len()];
    for (at, node) in nodes.iter().enumerate() {
        for child in list(&node["children"]) {
            let child = index(child).filter(|&it| is_child.get(it) == Some(&false));
            let child = child
                .ok_or_else(|| format!("node {at} has a child that is missing or another's"))?;
            is_child[child] = true;
            children[at].push(child);
        }
    }
    let is_turned = json["extensions"]["VRM"].is_object();
    let mut waiting: Vec<_> =
        (0..nodes.len()).rev().filter(|&it| !is_child[it]).map(|it| (it, None, 0)).collect();
    let (mut joints, mut joint_of) = (Vec::new(), vec![0; nodes.len()]);
    while let Some((at, parent, depth)) = waiting.pop() {
        if depth > MAX_DEPTH {
            return Err(format!("node {at} is deeper than the limit of {MAX_DEPTH}"));
        }
        let rest =
            transform(&nodes[at]).ok_or_else(|| format!("node {at} has a malformed transform"))?;
        let name = nodes[at]["name"].as_str().map_or_else(|| format!("node {at}"), String::from);
        joint_of[at] = joints.len();
        waiting.extend(children[at].iter().rev().map(|&it| (it, Some(joints.len()), depth + 1)));
        joints.push(Joint { name, parent, rest: if is_turned { turned(rest) } else { rest } });
    }
    if joints.len() < nodes.len() {
        return Err("some of its nodes are their own ancestors".into());
    }
    let bones = bone_map(&json["extensions"], &joint_of)?;
    Ok(Skeleton { rig: Rig { joints, bones }, joints: joint_of, is_turned })
}

pub(in crate::motion) fn turned(local: Transform) -> Transform {
    let rotation = HALF_TURN * local.rotation * HALF_TURN.inverse();
    Transform { translation: HALF_TURN * local.translation, rotation, ..local }
}

pub(crate) fn rotation(xyzw: [f32; 4]) -> Quat {
    Unit::try_new(Quaternion::from(xyzw), 1e-6).unwrap_or_default()
}

pub(crate) fn numbers<const N: usize>(value: &Value, default: [f32; N]) -> Option<[f32; N]> {
    let number = |it: &Value| Some(it.as_f64().filter(|it| it.abs() < 1e9)? as f32);
    match value {
        Value::Null => Some(default),
        _ => list(value).iter().map(number).collect::<Option<Vec<_>>>()?.try_into().ok(),
    }
}

/// Skeletons scale evenly, so one number stands for the three.
fn transform(node: &Value) -> Option<Transform> {
    if node["matrix"].is_null() {
        return Some(Transform {
            translation: numbers(&node["translation"], [0.0; 3])?.into(),
            rotation: rotation(numbers(&node["rotation"], [0.0, 0.0, 0.0, 1.0])?),
            scale: Vec3::from(numbers(&node["scale"], [1.0; 3])?).abs().mean().max(1e-6),
        });
    }
    let matrix = Matrix4::from_column_slice(&numbers(&node["matrix"], [0.0; 16])?);
    let [x, y, z, translation] = [0, 1, 2, 3].map(|it| matrix.column(it).xyz());
    let scale = ((x.norm() + y.norm() + z.norm()) / 3.0).max(1e-6);
    let turn = Quat::from(Rotation3::from_basis_unchecked(&[x, y, z].map(|it| it / scale)));
    Some(Transform { translation, rotation: rotation(turn.coords.into()), scale })
}

fn bone_map(extensions: &Value, joint_of: &[usize]) -> Result<Option<BoneMap>, String> {
    let listed = ["VRMC_vrm_animation", "VRMC_vrm", "VRM"]
        .map(|it| &extensions[it]["humanoid"]["humanBones"]);
    let Some(listed) = listed.into_iter().find(|it| !it.is_null()) else { return Ok(None) };
    let mut map = [None; BONES];
    for (bone, joint) in map.iter_mut().enumerate() {
        let (name, old_name) = (&SKELETON[bone].name, humanoid::old_name(bone));
        let entry = list(listed).iter().find(|it| it["bone"] == old_name).unwrap_or(&listed[name]);
        if let Some(node) = index(&entry["node"]) {
            *joint = Some(
                *joint_of
                    .get(node)
                    .ok_or_else(|| format!("{name} is node {node}, which is missing"))?,
            );
        }
    }
    Ok(Some(map))
}
