//! Finds the point of the source that is most like a vertex of the target: near it, facing the same
//! way, and moving as it does in the examples. The last tells the lips apart.

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::face::Face;
use super::geometry::{Foot, Vector};

// Each is a distance, as a share of the face's span.
/// What it costs to face at right angles.
const FACING: f64 = 0.05;
/// What it costs to miss the whole movement of an example.
const MOVING: f64 = 0.1;
/// Nothing farther off is a match.
pub const REACH: f64 = 0.3;

type Boxed = GeomWithData<Rectangle<[f64; 3]>, usize>;

pub struct Search<'a> {
    source: &'a Face,
    tree: RTree<Boxed>,
    span: f64,
}

/// A vertex of the target, in the source's space.
pub struct Probe<'a> {
    pub place: Vector,
    pub normal: Vector,
    pub signature: &'a [f32],
}

/// For each vertex, its movement in every example, each scaled to a peak of 1.
pub struct Signatures {
    width: usize,
    numbers: Vec<f32>,
}

impl Signatures {
    pub fn new(vertices: usize, shapes: &[&[Vector]], turn: impl Fn(Vector) -> Vector) -> Self {
        // Many examples say much the same, and must not outweigh distance.
        let share = (shapes.len() as f64).powf(-0.25);
        let gains =
            shapes.iter().map(|it| share / super::geometry::peak(it).max(f64::MIN_POSITIVE));
        let gains = Vec::from_iter(gains);
        let scaled = |at: usize| shapes.iter().zip(&gains).map(move |(it, gain)| it[at] * *gain);
        let numbers =
            (0..vertices).flat_map(scaled).flat_map(|it| <[f32; 3]>::from(turn(it).cast()));
        Self { width: 3 * shapes.len(), numbers: numbers.collect() }
    }

    pub fn of(&self, vertex: usize) -> &[f32] {
        &self.numbers[vertex * self.width..][..self.width]
    }

    fn difference(&self, foot: &Foot, other: &[f32]) -> f64 {
        let ([a, b, c], [u, v, w]) =
            (foot.corners.map(|it| self.of(it)), foot.weights.map(|it| it as f32));
        (0..self.width)
            .map(|at| (u * a[at] + v * b[at] + w * c[at] - other[at]).powi(2))
            .sum::<f32>()
            .into()
    }
}

impl<'a> Search<'a> {
    /// Among the parts of the source that pass a test.
    pub fn new(source: &'a Face, span: f64, has_part: impl Fn(usize) -> bool) -> Self {
        let chosen = source
            .triangles
            .iter()
            .enumerate()
            .filter(|it| has_part(source.part_of[it.1.corners[0]]));
        let boxes = chosen.map(|(at, triangle)| {
            let bounds = source.bounds(triangle.corners);
            GeomWithData::new(Rectangle::from_corners(bounds.low.into(), bounds.high.into()), at)
        });
        Self { source, tree: RTree::bulk_load(boxes.collect()), span }
    }

    /// The best of the nearest `candidates` triangles, with its cost as a squared distance.
    pub fn best(
        &self,
        probe: &Probe,
        signatures: &Signatures,
        candidates: usize,
    ) -> Option<(Foot, f64)> {
        let [facing, moving, reach] = [FACING, MOVING, REACH].map(|it| (it * self.span).powi(2));
        let (mut best, mut least) = (None, f64::MAX);
        let boxes = self.tree.nearest_neighbor_iter_with_distance_2(probe.place.into());
        for (found, to_box) in boxes.take(candidates) {
            if to_box > least.min(reach) {
                break;
            }
            let triangle = &self.source.triangles[found.data];
            let weights = triangle.nearest(&self.source.rest, probe.place);
            let foot = Foot { triangle: found.data, corners: triangle.corners, weights };
            let distance = (foot.sample(&self.source.rest) - probe.place).norm_squared();
            let mut cost = distance + facing * (1.0 - triangle.normal.dot(&probe.normal));
            if cost < least && distance < reach {
                cost += moving * signatures.difference(&foot, probe.signature);
                if cost < least {
                    (best, least) = (Some(foot), cost);
                }
            }
        }
        best.map(|it| (it, least))
    }
}
