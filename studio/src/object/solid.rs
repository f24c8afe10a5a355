//! Cells joined at their nodes. Lengths are in units of a cell's longest edge.

use std::collections::{BTreeMap, HashMap};

use petgraph::unionfind::UnionFind;

use super::element::{self, Element, Matrices, Order};
use super::limits::Limits;
use super::solver::{Shapes, dissect};
use super::surface::{Point, Surface};
use super::voxels::{self, Voxels};
use crate::geometry::Bounds;

pub const RESOLUTIONS: (usize, usize) = (2, 256);
/// Slender objects gain nothing from more cells than this.
const FINEST_DEFAULT: usize = 64;
const MAX_PIECES: usize = 16;
/// A loose piece with less than this share of the largest one's volume is a crumb.
const LEAST_PIECE_SHARE: f64 = 0.002;

#[derive(Clone, Copy)]
pub enum Resolution {
    /// Along the longest side.
    Cells(usize),
    /// As fine as so many unknowns allow.
    Unknowns(usize),
}

pub struct Cell {
    pub at: [usize; 3],
    pub fill: f64,
    pub nodes: Vec<usize>,
    /// Its place among the solid's matrices. Full cells share the first.
    kind: usize,
}

/// A place on the surface.
#[derive(Clone, Copy)]
pub struct Spot {
    pub place_m: Point,
    pub normal: Point,
    pub cell: usize,
    within: Point,
}

pub struct Solid {
    pub order: Order,
    pub counts: [usize; 3],
    pub edges_m: Point,
    pub cells: Vec<Cell>,
    /// The pairs of cells whose material meets.
    pub joints: Vec<[usize; 2]>,
    /// Each node's place in half cells and its piece, in the order that is cheapest to factorise.
    pub nodes: Vec<([usize; 3], usize)>,
    pub pieces: usize,
    /// How many pieces were too small or too many to keep.
    pub crumbs: usize,
    pub spots: Vec<Spot>,
    matrices: Vec<Matrices>,
}

impl Solid {
    pub fn of(
        surface: &Surface,
        resolution: Resolution,
        order: Order,
        poisson: f64,
        limits: Limits,
    ) -> Result<Self, String> {
        let joined = |count| {
            let check = |cells| limits.check(count, cells, cells * order.least_unknowns_per_cell());
            Voxels::of(surface, count, check).map(|it| Self::join(it, order))
        };
        let (mut solid, cells) = match resolution {
            Resolution::Cells(count) => joined(count)?,
            Resolution::Unknowns(most) => {
                let mut count = 12;
                // It closes in from below, as unknowns grow no faster than the cube of the count.
                loop {
                    let tried = joined(count)?;
                    let room = most as f64 / tried.0.unknowns() as f64;
                    let next = ((count as f64 * room.powf(0.4)) as usize).min(FINEST_DEFAULT);
                    if next <= count + count / 20 {
                        break tried;
                    }
                    count = next;
                }
            }
        };
        limits.check(solid.resolution(), solid.cells.len(), solid.unknowns())?;
        let element = Element::new(order, solid.edges_m / solid.unit_m(), poisson);
        solid.matrices.push(element.matrices(None));
        for (cell, voxel) in solid.cells.iter_mut().zip(cells) {
            if let Some(weights) = voxel.weights() {
                cell.kind = solid.matrices.len();
                solid.matrices.push(element.matrices(Some(&weights)));
            }
        }
        Ok(solid)
    }

    /// All but the matrices, with the voxels that are kept.
    fn join(
        Voxels { low_m, edges_m, counts, cells }: Voxels,
        order: Order,
    ) -> (Self, Vec<voxels::Cell>) {
        let (piece_of, pieces, crumbs) = pieces(&cells);
        let (voxels, piece_of): (Vec<_>, Vec<_>) = cells
            .into_iter()
            .zip(piece_of)
            .filter_map(|(cell, piece)| Some((cell, piece?)))
            .unzip();

        // Cells share nodes only where their material meets, so a slit stays open and nothing hinges.
        let (local, joints) = (order.nodes(), joints(&voxels));
        let mut same = UnionFind::new(voxels.len() * local.len());
        for &([low, high], axis) in &joints {
            let face = |cell: usize, side| {
                (cell * local.len()..)
                    .zip(&local)
                    .filter(move |it| it.1[axis] == side)
                    .map(|it| it.0)
            };
            for (one, other) in face(low, 2).zip(face(high, 0)) {
                same.union(one, other);
            }
        }
        let labels = same.into_labeling();
        let place = |label: usize| {
            [0, 1, 2].map(|axis| {
                2 * voxels[label / local.len()].at[axis] + local[label % local.len()][axis]
            })
        };
        let mut nodes = Vec::from_iter(
            (0..labels.len()).filter(|&it| labels[it] == it).map(|it| (place(it), it)),
        );
        dissect(&mut nodes);
        let mut numbers = vec![0; labels.len()];
        nodes.iter().enumerate().for_each(|(number, node)| numbers[node.1] = number);
        nodes.iter_mut().for_each(|node| node.1 = piece_of[node.1 / local.len()]);

        let cells = voxels.iter().zip(labels.chunks(local.len())).map(|(voxel, labels)| Cell {
            at: voxel.at,
            fill: voxel.fill(),
            nodes: labels.iter().map(|&it| numbers[it]).collect(),
            kind: 0,
        });
        let spots = voxels.iter().enumerate().flat_map(|(cell, voxel)| {
            let corner = Point::from(voxel.at.map(|it| it as f64));
            voxel.spots.iter().map(move |&[within, normal]| Spot {
                place_m: low_m + (corner + within).component_mul(&edges_m),
                normal,
                cell,
                within,
            })
        });
        let (cells, spots, joints) =
            (cells.collect(), spots.collect(), joints.iter().map(|it| it.0).collect());
        (
            Self {
                order,
                counts,
                edges_m,
                cells,
                joints,
                nodes,
                pieces,
                crumbs,
                spots,
                matrices: Vec::new(),
            },
            voxels,
        )
    }

    pub fn unknowns(&self) -> usize {
        3 * self.nodes.len()
    }

    pub fn resolution(&self) -> usize {
        self.counts.into_iter().max().unwrap_or(1)
    }

    pub fn unit_m(&self) -> f64 {
        self.edges_m.max()
    }

    pub fn volume_m3(&self) -> f64 {
        self.edges_m.product() * self.cells.iter().map(|it| it.fill).sum::<f64>()
    }

    pub fn matrices(&self, cell: &Cell) -> &Matrices {
        &self.matrices[cell.kind]
    }

    #[cfg(all(test, unix))]
    pub fn give_each_cell(&mut self, matrices: Vec<Matrices>) {
        self.cells.iter_mut().enumerate().for_each(|(index, cell)| cell.kind = index);
        self.matrices = matrices;
    }

    /// Round the surface, in metres.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.spots.iter().map(|it| it.place_m))
    }

    pub fn spot_nearest(&self, place_m: &Point) -> usize {
        let distance = |it: &usize| (self.spots[*it].place_m - place_m).norm_squared();
        (0..self.spots.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    }

    /// A unit force into the surface, as each unknown and its share.
    pub fn blow(&self, spot: usize) -> impl Iterator<Item = (usize, f64)> {
        let Spot { normal, cell, within, .. } = self.spots[spot];
        self.order.nodes().into_iter().zip(&self.cells[cell].nodes).flat_map(
            move |(local, node)| {
                let share = element::shape(local, within.into(), None);
                [0, 1, 2].map(|axis| (3 * node + axis, -share * normal[axis]))
            },
        )
    }

    /// How strongly a blow excites each of the shapes.
    pub fn amplitudes(&self, shapes: &Shapes, spot: usize) -> Vec<f64> {
        let mut sums = vec![0.0; shapes.count()];
        for (unknown, share) in self.blow(spot) {
            sums.iter_mut().zip(shapes.at(unknown)).for_each(|(sum, it)| *sum += share * it);
        }
        sums
    }

    /// Three shifts and three turns for each piece.
    pub fn rigid_motions(&self) -> Shapes {
        let mut motions = Shapes::zeros(6 * self.pieces, self.unknowns());
        // They are linear, so the corners alone carry them.
        for (node, (at, piece)) in
            self.nodes.iter().enumerate().filter(|it| it.1.0.iter().all(|it| it % 2 == 0))
        {
            let place = Point::from_fn(|axis, _| {
                (at[axis] as f64 - self.counts[axis] as f64) * self.edges_m[axis]
            }) / self.unit_m();
            for axis in 0..3 {
                let row = &mut motions.at_mut(3 * node + axis)[6 * piece..];
                row[axis] = 1.0;
                row[3..6].copy_from_slice(place.cross(&Point::ith(axis, 1.0)).as_slice());
            }
        }
        motions
    }
}

/// Each with the axis that it lies across.
fn joints(cells: &[voxels::Cell]) -> Vec<([usize; 2], usize)> {
    let index: HashMap<_, _> =
        cells.iter().enumerate().map(|(index, cell)| (cell.at, index)).collect();
    let joint = |low: usize, axis: usize| {
        let mut at = cells[low].at;
        at[axis] += 1;
        let high = *index.get(&at)?;
        (cells[low].touches[axis][1] && cells[high].touches[axis][0]).then_some(([low, high], axis))
    };
    (0..cells.len()).flat_map(|low| (0..3).filter_map(move |axis| joint(low, axis))).collect()
}

/// Each cell's piece if it is kept, and how many are kept and left out.
fn pieces(cells: &[voxels::Cell]) -> (Vec<Option<usize>>, usize, usize) {
    let mut joined = UnionFind::new(cells.len());
    for ([low, high], _) in joints(cells) {
        joined.union(low, high);
    }
    let (labels, mut volumes) = (joined.into_labeling(), BTreeMap::<usize, f64>::new());
    labels
        .iter()
        .zip(cells)
        .for_each(|(label, cell)| *volumes.entry(*label).or_default() += cell.fill());
    let mut kept = Vec::from_iter(&volumes);
    kept.sort_by(|a, b| b.1.total_cmp(a.1));
    kept.truncate(
        MAX_PIECES.min(kept.partition_point(|it| *it.1 >= LEAST_PIECE_SHARE * kept[0].1)),
    );
    let piece_of = labels.iter().map(|label| kept.iter().position(|it| it.0 == label)).collect();
    (piece_of, kept.len(), volumes.len() - kept.len())
}
