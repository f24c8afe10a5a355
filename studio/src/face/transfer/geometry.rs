//! Triangles, and how they deform.

use nalgebra::Matrix3;

pub use crate::geometry::{Bounds, Vector, area_normal};

pub type Matrix = Matrix3<f64>;
/// How far each vertex is from its place at rest.
pub type Offsets = Vec<Vector>;

/// The length of the longest.
pub fn peak(offsets: &[Vector]) -> f64 {
    offsets.iter().map(Vector::norm_squared).fold(0.0, f64::max).sqrt()
}

/// The item with the least cost, and the first of equals.
pub fn least<T>(items: impl IntoIterator<Item = T>, cost: impl Fn(&T) -> f64) -> Option<T> {
    items.into_iter().map(|it| (cost(&it), it)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
}

/// A triangle at rest.
#[derive(Clone)]
pub struct Triangle {
    pub corners: [usize; 3],
    pub area: f64,
    pub normal: Vector,
    /// The gradient of each corner's barycentric weight.
    pub slopes: [Vector; 3],
    edges: [Vector; 2],
}

impl Triangle {
    /// `None` if it is a line or a point, as far as a file's 32-bit numbers can tell.
    pub fn new(corners: [usize; 3], rest: &[Vector]) -> Option<Self> {
        let [a, b, c] = corners.map(|it| rest[it]);
        let (cross, opposite) = (area_normal([a, b, c]), [c - b, a - c, b - a]);
        let doubled = cross.norm();
        (doubled > 1e-5 * peak(&opposite).powi(2)).then(|| Self {
            corners,
            area: doubled / 2.0,
            normal: cross / doubled,
            slopes: opposite.map(|it| cross.cross(&it) / (doubled * doubled)),
            edges: [b - a, c - a],
        })
    }

    pub fn of(&self, values: &[Vector]) -> [Vector; 3] {
        self.corners.map(|it| values[it])
    }

    pub fn mean(&self, values: &[Vector]) -> Vector {
        self.of(values).iter().sum::<Vector>() / 3.0
    }

    /// The deformation gradient of equation 3.2, whose fourth vertex stands on the normal.
    pub fn gradient(&self, offsets: &[Vector]) -> Matrix {
        let [a, b, c] = self.of(offsets);
        let edges = [self.edges[0] + b - a, self.edges[1] + c - a];
        let cross = edges[0].cross(&edges[1]);
        let fourth = cross / (2.0 * self.area * cross.norm()).sqrt().max(f64::MIN_POSITIVE);
        edges[0] * self.slopes[1].transpose()
            + edges[1] * self.slopes[2].transpose()
            + fourth * self.normal.transpose()
    }

    /// The barycentric weights of its point that is nearest to `point`.
    pub fn nearest(&self, rest: &[Vector], point: Vector) -> [f64; 3] {
        let corners = self.of(rest);
        let [second, third] = [1, 2].map(|it| self.slopes[it].dot(&(point - corners[0])));
        let inside = [1.0 - second - third, second, third];
        let mut best = (f64::MAX, inside);
        for opposite in (0..3).filter(|&it| inside[it] < 0.0) {
            let (from, to) = ((opposite + 1) % 3, (opposite + 2) % 3);
            let (edge, way) = (corners[to] - corners[from], point - corners[from]);
            let share = (way.dot(&edge) / edge.norm_squared()).clamp(0.0, 1.0);
            let distance = (way - edge * share).norm_squared();
            if distance < best.0 {
                best = (distance, [0.0; 3]);
                (best.1[from], best.1[to]) = (1.0 - share, share);
            }
        }
        best.1
    }
}

/// A point on a surface.
#[derive(Clone, Copy)]
pub struct Foot {
    pub triangle: usize,
    pub corners: [usize; 3],
    pub weights: [f64; 3],
}

impl Foot {
    pub fn sample(&self, values: &[Vector]) -> Vector {
        let [a, b, c] = [0, 1, 2].map(|it| values[self.corners[it]] * self.weights[it]);
        a + b + c
    }

    pub fn nearest_corner(&self) -> usize {
        self.corners[least(0..3, |&it| -self.weights[it]).unwrap_or(0)]
    }
}
