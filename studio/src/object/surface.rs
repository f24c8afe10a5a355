//! Mends a mesh into a closed surface in metres: it caps small holes, and gives sheets a wall.

use std::collections::{BTreeMap, HashMap, HashSet};

use bunraku_formats::mesh::Mesh;
use nalgebra::{Matrix3, Vector3};
use petgraph::unionfind::UnionFind;

use crate::geometry::{Bounds, area_normal};

pub type Point = Vector3<f64>;
type Face = [usize; 3];

pub const SIZE_M: (f64, f64) = (0.001, 20.0);
/// These four are shares of the longest side, or of a piece's area.
const WELD_SHARE: f64 = 1e-6;
const FLAT_SHARE: f64 = 1e-4;
const USUAL_WALL_SHARE: f64 = 0.015;
const MOST_HOLE_SHARE: f64 = 0.05;

/// How a mesh is to be taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shaping {
    pub size_m: Option<f64>,
    /// Makes a wall of every surface, closed or not.
    pub wall_m: Option<f64>,
    /// Caps every hole, however large.
    pub is_solid: bool,
}

/// Every edge is met as often one way as the other, so a ray that goes in comes out.
pub struct Surface {
    pub triangles: Vec<[Point; 3]>,
    pub metres_per_unit: f64,
    /// What was mended.
    pub remarks: Vec<String>,
}

impl Surface {
    pub fn of(mesh: &Mesh, shaping: Shaping) -> Result<Self, String> {
        let (mut points, faces) = weld(mesh);
        if faces.iter().all(|it| area(&corners(&points, it)) == 0.0) {
            return Err("it is empty: it has no faces; export the object as polygons".into());
        }
        let longest = Bounds::of(points.iter().copied()).sides().max();
        let size_m = shaping.size_m.unwrap_or(longest);
        if !(SIZE_M.0..=SIZE_M.1).contains(&size_m) {
            return Err(format!(
                "taken in metres it is {} m long, and an object must be from {} to {} m; give its longest side with --size",
                size_m as f32, SIZE_M.0, SIZE_M.1
            ));
        }
        points.iter_mut().for_each(|it| *it *= size_m / longest);
        let wall_m = shaping.wall_m.unwrap_or(USUAL_WALL_SHARE * size_m);
        if !(2.0 * FLAT_SHARE..=0.25).contains(&(wall_m / size_m)) {
            let [least, most] = [2.0 * FLAT_SHARE, 0.25].map(|it| (it * size_m) as f32);
            return Err(format!("at this size, --wall must be from {least} to {most} m"));
        }
        if shaping.wall_m.is_none() && thickness(&points) < FLAT_SHARE * size_m {
            return Err(
                "it is flat, and has no volume; give it a thickness in metres with --wall".into()
            );
        }

        let (mut triangles, mut holes, mut sheets) = (Vec::new(), 0, 0);
        for mut piece in pieces(&points, faces) {
            orient(&points, &mut piece);
            let skin = Vec::from_iter(piece.iter().map(|it| corners(&points, it)));
            let (caps, count) = caps(&points, &rim(&piece));
            let [skin_area, cap_area] = [&skin, &caps].map(|it| it.iter().map(area).sum::<f64>());
            let closed = [skin, caps].concat();
            let is_open = !shaping.is_solid && cap_area > MOST_HOLE_SHARE * skin_area;
            let is_hollow = volume(&closed).abs() < WELD_SHARE * size_m * skin_area;
            if shaping.wall_m.is_some() || is_open || (is_hollow && !shaping.is_solid) {
                triangles.extend(thickened(&points, piece, wall_m));
                sheets += 1;
            } else {
                triangles.extend(closed);
                holes += count;
            }
        }
        let mut remarks =
            Vec::from_iter((holes > 0).then(|| format!("holes that were capped: {holes}")));
        if sheets > 0 && shaping.wall_m.is_none() {
            let wall_mm = 1e3 * wall_m;
            remarks.push(format!("open pieces that got a wall of {wall_mm:.2} mm: {sheets}; --wall sets it, and --solid fills them"));
        }
        Ok(Self { triangles, metres_per_unit: size_m / longest, remarks })
    }
}

pub fn area(triangle: &[Point; 3]) -> f64 {
    0.5 * area_normal(*triangle).norm()
}

pub fn volume(closed: &[[Point; 3]]) -> f64 {
    closed.iter().map(|it| (it[0] - closed[0][0]).dot(&area_normal(*it)) / 6.0).sum()
}

fn corners(points: &[Point], face: &Face) -> [Point; 3] {
    face.map(|it| points[it])
}

fn edges([a, b, c]: Face) -> [[usize; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Across the plane that fits the points best.
fn thickness(points: &[Point]) -> f64 {
    let middle = points.iter().sum::<Point>() / points.len() as f64;
    let spread: Matrix3<f64> =
        points.iter().map(|it| (it - middle) * (it - middle).transpose()).sum();
    let eigen = spread.symmetric_eigen();
    let across = eigen.eigenvectors.column(eigen.eigenvalues.imin());
    2.0 * points.iter().map(|it| (it - middle).dot(&across).abs()).fold(0.0, f64::max)
}

/// Joins vertices that lie together, and leaves out faces that collapse or are there already.
fn weld(mesh: &Mesh) -> (Vec<Point>, Vec<Face>) {
    let place = |index: u32| Point::from(mesh.vertices[index as usize].map(f64::from));
    let bounds = Bounds::of(mesh.polygons.iter().flatten().map(|&it| place(it)));
    let (low, sides) = (bounds.low, bounds.sides());
    let (mut points, mut known, mut seen) = (Vec::new(), HashMap::new(), HashSet::new());
    let mut welded = |index: u32| {
        let key = ((place(index) - low) / (WELD_SHARE * sides.max())).map(|it| it.round() as u32);
        *known.entry(key).or_insert_with(|| {
            points.push(place(index));
            points.len() - 1
        })
    };
    let faces = mesh.triangles().map(|it| it.map(&mut welded)).filter(|&[a, b, c]| {
        a != b && b != c && c != a && seen.insert([a, b, c].min([b, c, a]).min([c, a, b]))
    });
    let faces = faces.collect();
    (points, faces)
}

fn pieces(points: &[Point], faces: Vec<Face>) -> Vec<Vec<Face>> {
    let mut joined = UnionFind::new(points.len());
    for [from, to] in faces.iter().copied().flat_map(edges) {
        joined.union(from, to);
    }
    let mut pieces = BTreeMap::<_, Vec<_>>::new();
    faces.into_iter().for_each(|it| pieces.entry(joined.find_mut(it[0])).or_default().push(it));
    pieces.into_values().collect()
}

/// Each use of an edge: its ends in order, whether it runs against that order, and its face.
fn edge_uses(faces: &[Face]) -> Vec<([usize; 2], bool, usize)> {
    let of_face = |(index, face): (usize, &Face)| {
        edges(*face).map(|[a, b]| ([a.min(b), a.max(b)], a > b, index))
    };
    let mut uses = Vec::from_iter(faces.iter().enumerate().flat_map(of_face));
    uses.sort_unstable();
    uses
}

/// Turns faces over until neighbours agree, keeping the side that most of the area has.
fn orient(points: &[Point], faces: &mut [Face]) {
    // Face f stands at 2f as it is, and at 2f + 1 turned over.
    let mut agreeing = UnionFind::new(2 * faces.len());
    for uses in edge_uses(faces).chunk_by(|a, b| a.0 == b.0) {
        if let [(_, is_back, one), (_, is_also_back, other)] = *uses {
            let turn = usize::from(is_back == is_also_back);
            agreeing.union(2 * one, 2 * other + turn);
            agreeing.union(2 * one + 1, 2 * other + 1 - turn);
        }
    }
    let (side, mut votes) = (agreeing.into_labeling(), vec![0.0; 2 * faces.len()]);
    for (index, face) in faces.iter().enumerate() {
        votes[side[2 * index]] += area(&corners(points, face));
    }
    for (face, side) in faces.iter_mut().zip(side.chunks(2)) {
        if (votes[side[1]], side[1]) > (votes[side[0]], side[0]) {
            face.reverse();
        }
    }
}

/// The edges that no face runs back along.
fn rim(faces: &[Face]) -> Vec<[usize; 2]> {
    let uses = edge_uses(faces);
    let unmatched = uses.chunk_by(|a, b| a.0 == b.0).flat_map(|uses| {
        let ([a, b], back) = (uses[0].0, uses.iter().filter(|it| it.1).count());
        std::iter::repeat_n(
            if 2 * back > uses.len() { [b, a] } else { [a, b] },
            uses.len().abs_diff(2 * back),
        )
    });
    unmatched.collect()
}

/// A fan over each hole, and the number of holes.
fn caps(points: &[Point], rim: &[[usize; 2]]) -> (Vec<[Point; 3]>, usize) {
    let (mut joined, mut first_at) = (UnionFind::new(rim.len()), HashMap::new());
    for (index, edge) in rim.iter().enumerate() {
        for end in edge {
            joined.union(index, *first_at.entry(end).or_insert(index));
        }
    }
    let mut holes = BTreeMap::<_, Vec<_>>::new();
    for (hole, edge) in joined.into_labeling().into_iter().zip(rim) {
        holes.entry(hole).or_default().push(edge.map(|it| points[it]));
    }
    let fans = holes.values().flat_map(|edges| {
        let middle = edges.iter().map(|it| it[0]).sum::<Point>() / edges.len() as f64;
        edges.iter().map(move |&[from, to]| [to, from, middle])
    });
    (fans.collect(), holes.len())
}

/// A wall with the faces along its middle.
fn thickened(points: &[Point], mut faces: Vec<Face>, wall_m: f64) -> Vec<[Point; 3]> {
    // A sheet that is drawn from both sides has each face twice.
    let mut seen = HashSet::new();
    faces.retain(|&(mut face)| {
        face.sort_unstable();
        seen.insert(face)
    });
    orient(points, &mut faces);
    let mut sums = HashMap::<usize, (Point, f64)>::new();
    for &[a, b, c] in &faces {
        let unit = area_normal(corners(points, &[a, b, c])).try_normalize(0.0).unwrap_or_default();
        for [at, next, last] in [[a, b, c], [b, c, a], [c, a, b]] {
            let angle = (points[next] - points[at]).angle(&(points[last] - points[at]));
            let sum = sums.entry(at).or_default();
            *sum = (sum.0 + unit * angle, sum.1 + angle);
        }
    }
    // At a crease the mean normal is short, and the offset must be longer by as much.
    let offset = |at: usize, side: f64| {
        let mean = sums[&at].0 / sums[&at].1.max(1e-12);
        points[at] + mean * (0.5 * side * wall_m / mean.norm_squared().max(0.25))
    };
    let sides = faces.iter().flat_map(|&[a, b, c]| {
        [[a, b, c].map(|it| offset(it, 1.0)), [c, b, a].map(|it| offset(it, -1.0))]
    });
    let edging = rim(&faces).into_iter().flat_map(|[a, b]| {
        let quad = [offset(a, -1.0), offset(b, -1.0), offset(b, 1.0), offset(a, 1.0)];
        [[quad[0], quad[1], quad[2]], [quad[0], quad[2], quad[3]]]
    });
    sides.chain(edging).collect()
}
