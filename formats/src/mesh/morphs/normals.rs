//! How a morph turns a mesh's normals.

use std::collections::HashMap;

use nalgebra::{UnitQuaternion, Vector3};

use crate::mesh::Mesh;

pub struct Normals<'a> {
    mesh: &'a Mesh,
    /// For each vertex, the first at its place. Or a texture's seam would show as a crease.
    twins: Vec<usize>,
    at_rest: Vec<Vector3<f32>>,
}

impl<'a> Normals<'a> {
    pub fn of(mesh: &'a Mesh) -> Self {
        let mut firsts = HashMap::new();
        let twins = mesh.vertices.iter().enumerate();
        let twins =
            twins.map(|(at, it)| *firsts.entry(it.map(f32::to_bits)).or_insert(at)).collect();
        let mut normals = Self { mesh, twins, at_rest: Vec::new() };
        normals.at_rest = normals.sums(&vec![[0.0; 3]; mesh.vertices.len()]);
        normals
    }

    fn sums(&self, offsets: &[[f32; 3]]) -> Vec<Vector3<f32>> {
        let mut sums = vec![Vector3::zeros(); offsets.len()];
        for corners in self.mesh.triangles().map(|it| it.map(|it| it as usize)) {
            let [a, b, c] = corners
                .map(|it| Vector3::from(self.mesh.vertices[it]) + Vector3::from(offsets[it]));
            corners.iter().for_each(|&it| sums[self.twins[it]] += (b - a).cross(&(c - a)));
        }
        sums
    }

    /// For each vertex, the turn of the surface round it, if there is any.
    pub fn turns(&self, offsets: &[[f32; 3]]) -> Vec<Option<UnitQuaternion<f32>>> {
        let moved = self.sums(offsets);
        let turn = |&at: &usize| {
            let (from, to) = (self.at_rest[at], moved[at]);
            let turn = (from != to).then(|| UnitQuaternion::rotation_between(&from, &to))??;
            turn.coords.iter().all(|it| it.is_finite()).then_some(turn)
        };
        self.twins.iter().map(turn).collect()
    }
}
