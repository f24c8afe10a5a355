//! A glTF file's nodes as a rig, with the humanoid bones that VRM names.

use std::collections::HashSet;

use nalgebra::{Quaternion, Rotation3};
use serde_json::Value;

use crate::gltf::{Placement, descend, index, list, rotation};
use crate::motion::Quat;
use crate::motion::humanoid::{self, BONES, SKELETON};
use crate::motion::rig::{BoneMap, Joint, MAX_DEPTH, Rig, Transform};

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
    let children = HashSet::<_>::from_iter(nodes.iter().flat_map(|it| list(&it["children"])));
    let roots =
        Vec::from_iter((0..nodes.len()).map(Value::from).filter(|it| !children.contains(it)));
    let is_turned = json["extensions"]["VRM"].is_object();
    let (mut joints, mut joint_of) = (Vec::new(), vec![0; nodes.len()]);
    for visit in descend(json, &roots)? {
        let (at, rest) = (visit.node, transform(visit.placement));
        if visit.depth > MAX_DEPTH {
            return Err(format!("node {at} is deeper than the limit of {MAX_DEPTH}"));
        }
        let name = nodes[at]["name"].as_str().map_or_else(|| format!("node {at}"), String::from);
        joint_of[at] = joints.len();
        joints.push(Joint {
            name,
            parent: visit.parent,
            rest: if is_turned { turned(rest) } else { rest },
        });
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

/// Skeletons scale evenly, so one number stands for the three.
fn transform(placement: Placement) -> Transform {
    match placement {
        Placement::Parts { translation, rotation, scale } => {
            Transform { translation, rotation, scale: scale.abs().mean().max(1e-6) }
        }
        Placement::Matrix(matrix) => {
            let [x, y, z, translation] = [0, 1, 2, 3].map(|it| matrix.column(it).xyz());
            let scale = ((x.norm() + y.norm() + z.norm()) / 3.0).max(1e-6);
            let turn = Quat::from(Rotation3::from_basis_unchecked(&[x, y, z].map(|it| it / scale)));
            Transform { translation, rotation: rotation(turn.coords.into()), scale }
        }
    }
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
