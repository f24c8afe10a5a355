//! A face as one surface: its split vertices joined, its polygons cut into triangles, and its loose
//! parts found.

use std::collections::HashMap;

use bunraku_formats::mesh::{Mesh, Morph};
use petgraph::unionfind::UnionFind;

use super::geometry::{Bounds, Foot, Offsets, Triangle, Vector, area_normal, least, peak};

/// Of a face's largest movement. Exporters leave noise below this.
pub const STILL: f64 = 1e-3;

#[derive(Clone)]
pub struct Shape {
    pub name: String,
    pub offsets: Offsets,
}

#[derive(Clone)]
pub struct Face {
    pub rest: Vec<Vector>,
    pub triangles: Vec<Triangle>,
    pub shapes: Vec<Shape>,
    /// The vertex that each of the file's became.
    pub welded: Vec<usize>,
    /// A third of the area round each vertex.
    pub areas: Vec<f64>,
    /// The connected part that each vertex is in, and the vertices of each part.
    pub part_of: Vec<usize>,
    pub parts: Vec<Vec<usize>>,
    /// How many triangles were left out for having no area.
    pub degenerate: usize,
}

fn vector(numbers: [f32; 3]) -> Vector {
    Vector::from(numbers.map(f64::from))
}

/// Joins vertices that lie together and move together in every face. Closed lips do only the first.
fn weld(faces: &[(&Mesh, &[Morph])]) -> Vec<usize> {
    /// Beyond so many at one place, no more are compared.
    const MOST_APART: usize = 16;
    let mut tracks = Vec::new();
    for (mesh, morphs) in faces {
        let numbers = morphs.iter().flat_map(|it| it.offsets.as_flattened());
        let slack = numbers.fold(0.0, |most: f32, it| most.max(it.abs())) * STILL as f32;
        tracks.push((&mesh.vertices, 0.0));
        tracks.extend(morphs.iter().map(|it| (&it.offsets, slack)));
    }
    let are_one = |a: usize, b: usize| {
        tracks
            .iter()
            .all(|(it, slack)| (0..3).all(|axis| (it[a][axis] - it[b][axis]).abs() <= *slack))
    };
    let (mut places, mut count) = (HashMap::<_, Vec<(usize, usize)>>::new(), 0);
    let join = |(at, place): (usize, &[f32; 3])| {
        // Adding zero makes -0 and 0 the same.
        let here = places.entry(place.map(|it| (it + 0.0).to_bits())).or_default();
        let twin = here.iter().take(MOST_APART).find(|it| are_one(it.0, at)).map(|it| it.1);
        twin.unwrap_or_else(|| {
            here.push((at, count));
            count += 1;
            count - 1
        })
    };
    faces[0].0.vertices.iter().enumerate().map(join).collect()
}

impl Face {
    /// The source and the target, and whether they are of one topology.
    pub fn pair(faces: [(&Mesh, &[Morph]); 2]) -> ([Self; 2], bool) {
        let is_same = faces[0].0.has_topology_of(faces[1].0);
        let new = |own| Self::new(own, if is_same { weld(&faces) } else { weld(&[own]) });
        (faces.map(new), is_same)
    }

    fn new((mesh, morphs): (&Mesh, &[Morph]), welded: Vec<usize>) -> Self {
        let count = welded.iter().max().map_or(0, |it| it + 1);
        let gather = |values: &[[f32; 3]]| {
            let mut gathered = vec![Vector::zeros(); count];
            welded.iter().zip(values).rev().for_each(|(&at, it)| gathered[at] = vector(*it));
            gathered
        };
        let rest = gather(&mesh.vertices);
        let shapes =
            morphs.iter().map(|it| Shape { name: it.name.clone(), offsets: gather(&it.offsets) });
        let (mut triangles, mut degenerate) = (Vec::new(), 0);
        let (mut areas, mut joined) = (vec![0.0; count], UnionFind::new(count));
        for corners in mesh.triangles().map(|it| it.map(|it| welded[it as usize])) {
            joined.union(corners[0], corners[1]);
            joined.union(corners[0], corners[2]);
            let Some(triangle) = Triangle::new(corners, &rest) else {
                degenerate += 1;
                continue;
            };
            corners.iter().for_each(|&it| areas[it] += triangle.area / 3.0);
            triangles.push(triangle);
        }
        let (mut parts, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::new());
        let part_of = Vec::from_iter((0..count).map(|at| {
            let part = *numbers.entry(joined.find_mut(at)).or_insert(parts.len());
            parts.resize(parts.len().max(part + 1), Vec::new());
            parts[part].push(at);
            part
        }));
        Self {
            shapes: shapes.collect(),
            rest,
            triangles,
            welded,
            areas,
            part_of,
            parts,
            degenerate,
        }
    }

    /// The first of the file's vertices that became this one.
    pub fn number_of(&self, vertex: usize) -> usize {
        self.welded.iter().position(|it| *it == vertex).unwrap_or(0)
    }

    pub fn morph(&self, shape: &Shape) -> Morph {
        let offsets = self.welded.iter().map(|&it| shape.offsets[it].cast::<f32>().into());
        Morph { name: shape.name.clone(), offsets: offsets.collect() }
    }

    pub fn bounds(&self, vertices: impl IntoIterator<Item = usize>) -> Bounds {
        Bounds::of(vertices.into_iter().map(|it| self.rest[it]))
    }

    /// The farthest that any shape takes each vertex, as a share of the farthest of all.
    pub fn mobility(&self) -> Vec<f64> {
        let mut most = vec![0.0_f64; self.rest.len()];
        for shape in &self.shapes {
            most.iter_mut()
                .zip(&shape.offsets)
                .for_each(|(most, it)| *most = most.max(it.norm_squared()));
        }
        let peak = most.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        most.iter().map(|it| (it / peak).sqrt()).collect()
    }

    /// Round all that moves much, or the whole if nothing does.
    pub fn moving_bounds(&self) -> Bounds {
        let mobility = self.mobility();
        let moving = self.bounds((0..mobility.len()).filter(|&it| mobility[it] > 0.1));
        if moving.diagonal() > 0.0 { moving } else { self.bounds(0..mobility.len()) }
    }

    /// Where left meets right. Whole parts are measured, since the shapes may all be of one side.
    pub fn middle_x(&self) -> f64 {
        let mobility = self.mobility();
        let moving = self.parts.iter().filter(|part| part.iter().any(|&it| mobility[it] > 0.1));
        self.bounds(moving.flatten().copied()).middle().x
    }

    /// Whether a shape does anything that could be seen.
    pub fn is_moved_by(&self, offsets: &[Vector]) -> bool {
        peak(offsets) > 1e-5 * self.bounds(0..self.rest.len()).diagonal()
    }

    /// The unit normal at each vertex, with the vertices at `places`.
    pub fn normals(&self, places: &[Vector]) -> Vec<Vector> {
        let mut sums = vec![Vector::zeros(); places.len()];
        for triangle in &self.triangles {
            let cross = area_normal(triangle.of(places));
            triangle.corners.iter().for_each(|&it| sums[it] += cross);
        }
        sums.iter().map(|it| it.try_normalize(0.0).unwrap_or_default()).collect()
    }

    /// The point of these triangles that is seen from the front at `x` and `y`.
    pub fn front(&self, among: impl IntoIterator<Item = usize>, x: f64, y: f64) -> Option<Foot> {
        let hit = |triangle: usize| {
            let corners = self.triangles[triangle].corners;
            let [a, b, c] = corners.map(|it| self.rest[it].xy() - nalgebra::Vector2::new(x, y));
            let areas = [b.perp(&c), c.perp(&a), a.perp(&b)];
            let weights = areas.map(|it| it / areas.iter().sum::<f64>());
            weights.iter().all(|it| (-1e-9..=1.1).contains(it)).then_some(Foot {
                triangle,
                corners,
                weights,
            })
        };
        least(among.into_iter().filter_map(hit), |it| -it.sample(&self.rest).z)
    }
}
