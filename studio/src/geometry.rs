//! What objects and faces share of 3D geometry.

use nalgebra::Vector3;

pub type Vector = Vector3<f64>;

/// The corners of a box. An empty one has no size.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: Vector,
    pub high: Vector,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Vector>) -> Self {
        let mut points = points.into_iter();
        let first = points.next().unwrap_or_default();
        let (low, high) =
            points.fold((first, first), |(low, high), it| (low.inf(&it), high.sup(&it)));
        Self { low, high }
    }

    pub fn sides(&self) -> Vector {
        self.high - self.low
    }

    pub fn middle(&self) -> Vector {
        (self.low + self.high) / 2.0
    }

    pub fn diagonal(&self) -> f64 {
        self.sides().norm()
    }
}

/// Along a triangle's normal, and twice its area long.
pub fn area_normal([a, b, c]: [Vector; 3]) -> Vector {
    (b - a).cross(&(c - a))
}
