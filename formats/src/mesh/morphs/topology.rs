//! Whether two meshes join the same vertices. An exporter may reorder faces, or cut them into triangles.

use std::collections::HashSet;

use crate::mesh::Mesh;

fn edges(polygon: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(&a, &b)| [a.min(b), a.max(b)])
}

impl Mesh {
    pub fn has_topology_of(&self, other: &Self) -> bool {
        self.vertices.len() == other.vertices.len() && self.stray_polygon(other).is_none()
    }

    /// The first with an edge that `other` lacks, unless this mesh has all the edges of `other`.
    pub(super) fn stray_polygon(&self, other: &Self) -> Option<usize> {
        let first = |own: &Self, other: &Self| {
            let known: HashSet<_> = other.polygons.iter().flat_map(|it| edges(it)).collect();
            own.polygons.iter().position(|it| edges(it).any(|it| !known.contains(&it)))
        };
        (self.polygons != other.polygons).then(|| first(other, self).and(first(self, other)))?
    }
}
