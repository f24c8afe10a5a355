//! Hexahedral finite elements, for a Young's modulus and a density of 1.

use faer::{Mat, MatRef};

use super::quadrature::{self, POINTS, Weights};
use super::surface::Point;

/// The void in a cell is given this share of the material's stiffness and mass, or nothing would
/// hold the nodes that lie far out in it.
const VOID: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Order {
    /// 20 nodes; it bends truly in walls far thinner than a cell
    Quadratic,
    /// 8 nodes; it is too stiff in thin walls
    Trilinear,
}

impl Order {
    /// In half cells. A node at the middle of an edge adds a parabola to the corners' straight line.
    pub fn nodes(self) -> Vec<[usize; 3]> {
        let middles = usize::from(self == Self::Quadratic);
        let all = (0..27).map(|it| [it / 9, it / 3 % 3, it % 3]);
        all.filter(|node| node.iter().filter(|&&it| it == 1).count() <= middles).collect()
    }

    /// Deep in a solid, a cell has only one corner and three edges to itself.
    pub fn least_unknowns_per_cell(self) -> usize {
        match self {
            Self::Quadratic => 12,
            Self::Trilinear => 3,
        }
    }
}

/// The value and the slope along one axis.
fn factor(node: usize, x: f64) -> [f64; 2] {
    [[1.0 - x, -1.0], [4.0 * x * (1.0 - x), 4.0 - 8.0 * x], [x, 1.0]][node]
}

/// A node's shape function at a place in the cell, or its slope along an axis.
pub fn shape(node: [usize; 3], place: [f64; 3], slope_axis: Option<usize>) -> f64 {
    (0..3)
        .map(|axis| factor(node[axis], place[axis])[usize::from(slope_axis == Some(axis))])
        .product()
}

pub struct Matrices {
    /// Three rows for each node.
    pub stiffness: Mat<f64>,
    /// One row for each node, as it is the same along every axis.
    pub mass: Mat<f64>,
}

pub struct Element {
    /// A column for each quadrature point.
    values: Mat<f64>,
    slopes: Mat<f64>,
    whole: Weights,
    volume: f64,
    poisson: f64,
}

impl Element {
    pub fn new(order: Order, edges: Point, poisson: f64) -> Self {
        let nodes = order.nodes();
        let at = |node: usize, point, axis| shape(nodes[node], quadrature::place(point), axis);
        Self {
            values: Mat::from_fn(nodes.len(), POINTS, |node, point| at(node, point, None)),
            slopes: Mat::from_fn(3 * nodes.len(), POINTS, |row, point| {
                at(row / 3, point, Some(row % 3)) / edges[row % 3]
            }),
            whole: quadrature::whole(),
            volume: edges.product(),
            poisson,
        }
    }

    /// Of a cell with these weights, or of a full one.
    pub fn matrices(&self, weights: Option<&Weights>) -> Matrices {
        let weight = |point: usize| {
            self.volume
                * weights.map_or(self.whole[point], |it| it[point] + VOID * self.whole[point])
        };
        let products = |rows: &Mat<f64>| {
            Mat::from_fn(rows.nrows(), POINTS, |row, point| rows[(row, point)] * weight(point))
                * rows.transpose()
        };
        Matrices {
            stiffness: stiffness(self.poisson, products(&self.slopes).as_ref()),
            mass: products(&self.values),
        }
    }
}

/// From the integral of the product of every two slopes of the shape functions.
pub fn stiffness(poisson: f64, slopes: MatRef<f64>) -> Mat<f64> {
    let (lame, shear) =
        (poisson / ((1.0 + poisson) * (1.0 - 2.0 * poisson)), 0.5 / (1.0 + poisson));
    Mat::from_fn(slopes.nrows(), slopes.nrows(), |row, column| {
        let (a, b) = (row % 3, column % 3);
        let pair = |first: usize, second: usize| slopes[(row - a + first, column - b + second)];
        let trace = if a == b { pair(0, 0) + pair(1, 1) + pair(2, 2) } else { 0.0 };
        lame * pair(a, b) + shear * (pair(b, a) + trace)
    })
}
