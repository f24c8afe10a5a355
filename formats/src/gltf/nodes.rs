//! A glTF file's tree of nodes, and where each stands.

use nalgebra::{Matrix4, Quaternion, Unit, UnitQuaternion, Vector3};
use serde_json::Value;

use super::document::{index, list};

/// Where a node stands in its parent, as the file has it.
pub enum Placement {
    Matrix(Matrix4<f32>),
    Parts { translation: Vector3<f32>, rotation: UnitQuaternion<f32>, scale: Vector3<f32> },
}

pub struct Visit {
    pub node: usize,
    /// The parent's place among the visits.
    pub parent: Option<usize>,
    pub depth: usize,
    pub placement: Placement,
}

pub fn rotation(xyzw: [f32; 4]) -> UnitQuaternion<f32> {
    Unit::try_new(Quaternion::from(xyzw), 1e-6).unwrap_or_default()
}

fn numbers<const N: usize>(value: &Value, default: [f32; N]) -> Option<[f32; N]> {
    let number = |it: &Value| Some(it.as_f64().filter(|it| it.abs() < 1e9)? as f32);
    match value {
        Value::Null => Some(default),
        _ => list(value).iter().map(number).collect::<Option<Vec<_>>>()?.try_into().ok(),
    }
}

impl Placement {
    fn of(node: &Value) -> Option<Self> {
        Some(match &node["matrix"] {
            Value::Null => Self::Parts {
                translation: numbers(&node["translation"], [0.0; 3])?.into(),
                rotation: rotation(numbers(&node["rotation"], [0.0, 0.0, 0.0, 1.0])?),
                scale: numbers(&node["scale"], [1.0; 3])?.into(),
            },
            matrix => Self::Matrix(Matrix4::from_column_slice(&numbers(matrix, [0.0; 16])?)),
        })
    }

    fn matrix(&self) -> Matrix4<f32> {
        match self {
            Self::Matrix(matrix) => *matrix,
            Self::Parts { translation, rotation, scale } => rotation
                .to_homogeneous()
                .prepend_nonuniform_scaling(scale)
                .append_translation(translation),
        }
    }
}

/// The roots and all under them, depth first.
pub fn descend(json: &Value, roots: &[Value]) -> Result<Vec<Visit>, String> {
    let nodes = list(&json["nodes"]);
    let (mut visits, mut is_seen) = (Vec::new(), vec![false; nodes.len()]);
    let mut waiting = Vec::from_iter(roots.iter().rev().map(|it| (it, None, 0)));
    while let Some((named, parent, depth)) = waiting.pop() {
        let node = index(named).filter(|&it| is_seen.get(it) == Some(&false));
        let node = node.ok_or_else(|| format!("node {named} is missing, or has two parents"))?;
        is_seen[node] = true;
        let placement = Placement::of(&nodes[node]);
        let placement =
            placement.ok_or_else(|| format!("node {node} has a malformed transform"))?;
        let children = list(&nodes[node]["children"]).iter().rev();
        waiting.extend(children.map(|it| (it, Some(visits.len()), depth + 1)));
        visits.push(Visit { node, parent, depth, placement });
    }
    Ok(visits)
}

/// Each node of the scene, parents first, with its place in the world.
pub fn worlds(json: &Value) -> Result<Vec<(usize, Matrix4<f32>)>, String> {
    let roots = list(&json["scenes"][index(&json["scene"]).unwrap_or(0)]["nodes"]);
    let mut placed = Vec::<(usize, Matrix4<f32>)>::new();
    for Visit { node, parent, placement, .. } in descend(json, roots)? {
        placed.push((
            node,
            parent.map_or_else(Matrix4::identity, |it| placed[it].1) * placement.matrix(),
        ));
    }
    Ok(placed)
}
