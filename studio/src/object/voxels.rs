//! Cuts a closed surface into cells, by casting rays along all three axes.

use std::collections::BTreeMap;

use super::limits::too_fine;
use super::quadrature::{self, RAYS, Segment, Weights, ray_place};
use super::surface::{Point, Surface, area, volume};
use crate::geometry::{Bounds, area_normal};

const MAX_CROSSINGS: usize = 20_000_000;
/// These two are shares of a cell's side. Less material than this is rounding.
const LEAST_SPAN: f64 = 1e-4;
/// Material this near to a face of its cell touches it, as the outermost rays do.
const TOUCHING: f64 = 0.03;

pub struct Voxels {
    pub low_m: Point,
    /// The grid fits the object's box exactly, so cells need not be cubes.
    pub edges_m: Point,
    pub counts: [usize; 3],
    pub cells: Vec<Cell>,
}

#[derive(Default)]
pub struct Cell {
    pub at: [usize; 3],
    /// Whether material touches the low and the high face across each axis.
    pub touches: [[bool; 2]; 3],
    /// Places on the surface, about four to a side, with the outward normal.
    pub spots: Vec<[Point; 2]>,
    segments: [Vec<Segment>; 3],
}

impl Cell {
    /// The axis whose rays meet the surface most squarely, and so measure a thin wall best.
    fn axis(&self) -> usize {
        let ends = |it: &Segment| 1 + usize::from(it.span[0] > 0.0) + usize::from(it.span[1] < 1.0);
        (0..3).max_by_key(|&axis| self.segments[axis].iter().map(ends).sum::<usize>()).unwrap_or(0)
    }

    pub fn fill(&self) -> f64 {
        quadrature::fill(&self.segments[self.axis()])
    }

    /// `None` if it is full.
    pub fn weights(&self) -> Option<Weights> {
        let axis = self.axis();
        (self.fill() < 1.0 - LEAST_SPAN).then(|| quadrature::weights(axis, &self.segments[axis]))
    }
}

struct Crossing {
    ray: [u16; 2],
    depth: f64,
    triangle: u32,
    is_entry: bool,
}

impl Voxels {
    /// With `resolution` cells along the longest side. `check` is told how many there are at least.
    pub fn of(
        surface: &Surface,
        resolution: usize,
        check: impl Fn(usize) -> Result<(), String>,
    ) -> Result<Self, String> {
        let bounds = Bounds::of(surface.triangles.iter().flatten().copied());
        let (low_m, sides) = (bounds.low, bounds.sides());
        let counts = sides.map(|it| (it / sides.max() * resolution as f64 - 0.01).ceil().max(1.0));
        let edges_m = sides.component_div(&counts);
        let in_cells = |it: Point| (it - low_m).component_div(&edges_m);
        let triangles = Vec::from_iter(surface.triangles.iter().map(|it| it.map(in_cells)));
        // A slanting wall has under four faces of area in each cell.
        let skin = triangles.iter().map(area).sum::<f64>();
        check(volume(&triangles).abs().max(skin / 4.0) as usize)?;

        let counts = [0, 1, 2].map(|axis| counts[axis] as usize);
        let mut cells = BTreeMap::new();
        for axis in 0..3 {
            let crossings = crossings(&triangles, axis, counts)
                .ok_or_else(|| too_fine(resolution, "its surface is too intricate"))?;
            for ray in crossings.chunk_by(|a, b| a.ray == b.ray) {
                for ends in stretches(ray) {
                    let normals =
                        ends.map(|it| area_normal(surface.triangles[it.triangle as usize]));
                    deposit(&mut cells, axis, counts[axis], ends, normals);
                }
                check(cells.len())?;
            }
        }
        if cells.is_empty() {
            return Err(
                "it encloses no volume; give its surfaces a thickness in metres with --wall".into(),
            );
        }
        Ok(Self { low_m, edges_m, counts, cells: cells.into_values().collect() })
    }
}

/// Every place where a ray along `axis` meets a triangle, in order along each ray.
fn crossings(triangles: &[[Point; 3]], axis: usize, counts: [usize; 3]) -> Option<Vec<Crossing>> {
    let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
    let [columns, rows] = [u, v].map(|it| Vec::from_iter((0..counts[it] * RAYS).map(ray_place)));
    let between = |places: &[f64], from: f64, to: f64| {
        places.partition_point(|&it| it < from)..places.partition_point(|&it| it < to)
    };
    let mut found = Vec::new();
    for (index, &[a, b, c]) in triangles.iter().enumerate() {
        for row in between(&rows, a[v].min(b[v]).min(c[v]), a[v].max(b[v]).max(c[v])) {
            // Both triangles of an edge work it out from its lower end, so no ray slips between.
            let cut = |rises: bool| {
                let mut edges = [(a, b), (b, c), (c, a)]
                    .into_iter()
                    .map(|(p, q)| if rises { (p, q) } else { (q, p) });
                let (low, high) =
                    edges.find(|(low, high)| low[v] <= rows[row] && rows[row] < high[v])?;
                Some(low + (high - low) * ((rows[row] - low[v]) / (high[v] - low[v])))
            };
            let (Some(up), Some(down)) = (cut(true), cut(false)) else { continue };
            for column in between(&columns, up[u].min(down[u]), up[u].max(down[u])) {
                let depth = up[axis]
                    + (down[axis] - up[axis]) * (columns[column] - up[u]) / (down[u] - up[u]);
                found.push(Crossing {
                    ray: [column as u16, row as u16],
                    depth,
                    triangle: index as u32,
                    is_entry: up[u] < down[u],
                });
            }
        }
        if found.len() > MAX_CROSSINGS {
            return None;
        }
    }
    found.sort_unstable_by(|a, b| a.ray.cmp(&b.ray).then(a.depth.total_cmp(&b.depth)));
    Some(found)
}

/// Where the surface winds round a ray at all, so that pieces may overlap or be inside out.
fn stretches(ray: &[Crossing]) -> Vec<[&Crossing; 2]> {
    let (mut stretches, mut winding) = (Vec::<[&Crossing; 2]>::new(), 0);
    for crossing in ray {
        match stretches.last_mut() {
            Some(last) if winding != 0 || crossing.depth - last[1].depth < LEAST_SPAN => {
                last[1] = crossing
            }
            _ => stretches.push([crossing; 2]),
        }
        winding += if crossing.is_entry { 1 } else { -1 };
    }
    stretches
}

/// Shares a stretch of material out among the cells that it passes through.
fn deposit(
    cells: &mut BTreeMap<[usize; 3], Cell>,
    axis: usize,
    count: usize,
    ends: [&Crossing; 2],
    normals: [Point; 2],
) {
    let (across, ray) = ([(axis + 1) % 3, (axis + 2) % 3], ends[0].ray.map(usize::from));
    let (from, to) = (ends[0].depth + LEAST_SPAN, ends[1].depth - LEAST_SPAN);
    if from >= to {
        return;
    }
    let layers = [from, to].map(|it| (it as usize).min(count - 1));
    let within = ray.map(|it| it % RAYS);
    for layer in layers[0]..=layers[1] {
        let mut at = [layer; 3];
        [at[across[0]], at[across[1]]] = ray.map(|it| it / RAYS);
        let cell = cells.entry(at).or_insert_with(|| Cell { at, ..Cell::default() });
        let span = ends.map(|it| (it.depth - layer as f64).clamp(0.0, 1.0));
        cell.segments[axis]
            .push(Segment { ray: within.map(|it| it as u8), span: span.map(|it| it as f32) });
        for side in 0..2 {
            cell.touches[axis][side] |= (span[side] - side as f64).abs() < TOUCHING;
            for (other, ray) in across.into_iter().zip(within) {
                cell.touches[other][side] |= ray == side * (RAYS - 1);
            }
            let is_sampled = within.iter().all(|it| it % 3 == 1) && normals[side].iamax() == axis;
            if layer == layers[side] && (is_sampled || cell.spots.is_empty()) {
                let mut place = Point::repeat(span[side]);
                [place[across[0]], place[across[1]]] = within.map(ray_place);
                let outward = normals[side][axis].signum() * (2.0 * side as f64 - 1.0);
                cell.spots.extend(normals[side].try_normalize(0.0).map(|it| [place, it * outward]));
            }
        }
    }
}
