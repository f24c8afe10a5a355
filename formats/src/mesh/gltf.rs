//! The triangles of a glTF scene, each where its node puts it. Skins and morphs are left at rest.

use std::path::Path;

use nalgebra::{Matrix4, Point3};
use serde_json::Value;

use super::{Mesh, check_size, is_coordinate};
use crate::Problem;
use crate::gltf::{Document, index, list, worlds};

/// Many nodes can show one mesh, so the file's size is no bound.
pub const MAX_PRIMITIVES: usize = 100_000;

pub fn read(path: &Path, bytes: &[u8]) -> Result<Mesh, Problem> {
    scene(&Document::parse(path, bytes)?).map_err(|cause| Problem::in_file(path, cause))
}

fn scene(document: &Document) -> Result<Mesh, String> {
    document.check_uncompressed("extensionsRequired")?;
    let json = &document.json;
    let (worlds, mut placed) = (worlds(json)?, Vec::new());
    for &(at, world) in &worlds {
        let node = &json["nodes"][at];
        if let Some(shown) = index(&node["mesh"]) {
            let shown = json["meshes"]
                .get(shown)
                .ok_or_else(|| format!("the mesh of node {at} is missing"))?;
            // A skinned mesh is placed by its joints, and not by its node.
            placed.push((shown, if node["skin"].is_null() { world } else { Matrix4::identity() }));
        }
    }
    if worlds.is_empty() {
        placed.extend(list(&json["meshes"]).iter().map(|it| (it, Matrix4::identity())));
    }
    let primitives = placed
        .iter()
        .flat_map(|(shown, world)| list(&shown["primitives"]).iter().map(move |it| (it, world)));
    let mut mesh = Mesh::default();
    for (count, (primitive, world)) in primitives.enumerate() {
        if count == MAX_PRIMITIVES {
            return Err(format!("it has more than the limit of {MAX_PRIMITIVES} primitives"));
        }
        add(document, primitive, world, &mut mesh)?;
    }
    Ok(mesh)
}

pub fn add(
    document: &Document,
    primitive: &Value,
    world: &Matrix4<f32>,
    mesh: &mut Mesh,
) -> Result<(), String> {
    const TRIANGLES: usize = 4;
    const STRIP: usize = 5;
    const FAN: usize = 6;
    let (mode, positions) =
        (index(&primitive["mode"]).unwrap_or(TRIANGLES), &primitive["attributes"]["POSITION"]);
    if !(TRIANGLES..=FAN).contains(&mode) || positions.is_null() {
        return Ok(());
    }
    let coordinates = document.mesh_numbers(positions, 3)?;
    let (first, count) = (mesh.vertices.len(), coordinates.len() / 3);
    let corners = match &primitive["indices"] {
        Value::Null => Vec::from_iter((0..count).map(|it| it as f32)),
        indices => document.mesh_numbers(indices, 1)?,
    };
    let triangles =
        if mode == TRIANGLES { corners.len() / 3 } else { corners.len().saturating_sub(2) };
    check_size(first + count, mesh.polygons.len() + triangles)?;
    if let Some(corner) = corners.iter().find(|it| !(0.0..count as f32).contains(it)) {
        return Err(format!("accessor {}: there is no vertex {corner}", primitive["indices"]));
    }
    for &local in coordinates.as_chunks::<3>().0 {
        let vertex: [f32; 3] = world.transform_point(&Point3::from(local)).into();
        if !vertex.iter().all(is_coordinate) {
            return Err(format!("accessor {positions}: a vertex lies too far out"));
        }
        mesh.vertices.push(vertex);
    }
    let is_mirrored = world.fixed_view::<3, 3>(0, 0).into_owned().determinant() < 0.0;
    for at in 0..triangles {
        let [a, b, c] = match mode {
            STRIP => [at, at + 1 + at % 2, at + 2 - at % 2],
            FAN => [0, at + 1, at + 2],
            _ => [3 * at, 3 * at + 1, 3 * at + 2],
        };
        let order = if is_mirrored { [a, c, b] } else { [a, b, c] };
        mesh.polygons.push(order.map(|it| first as u32 + corners[it] as u32).into());
    }
    Ok(())
}
