//! A few vectors over the same unknowns.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// All the values of one unknown lie together, so that sparse work on them runs in vector lanes.
#[derive(Clone)]
pub struct Shapes {
    count: usize,
    unknowns: usize,
    values: Vec<f64>,
}

impl Shapes {
    pub fn zeros(count: usize, unknowns: usize) -> Self {
        Self { count, unknowns, values: vec![0.0; count * unknowns] }
    }

    pub fn from_rows(rows: MatRef<f64>) -> Self {
        let mut shapes = Self::zeros(rows.nrows(), rows.ncols());
        shapes.rows_mut().copy_from(rows);
        shapes
    }

    /// The rows of `mix` times `rows`.
    pub fn product(mix: MatRef<f64>, rows: MatRef<f64>) -> Self {
        let mut shapes = Self::zeros(mix.nrows(), rows.ncols());
        matmul(shapes.rows_mut(), Accum::Replace, mix, rows, 1.0, Par::Seq);
        shapes
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// A row for each shape.
    pub fn rows(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.count, self.unknowns)
    }

    pub fn rows_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.count, self.unknowns)
    }

    pub fn at(&self, unknown: usize) -> &[f64] {
        &self.values[unknown * self.count..][..self.count]
    }

    pub fn at_mut(&mut self, unknown: usize) -> &mut [f64] {
        &mut self.values[unknown * self.count..][..self.count]
    }

    /// The values of a node's three unknowns.
    pub fn at_node(&self, node: usize) -> &[f64] {
        &self.values[3 * node * self.count..][..3 * self.count]
    }

    pub fn at_node_mut(&mut self, node: usize) -> &mut [f64] {
        &mut self.values[3 * node * self.count..][..3 * self.count]
    }

    /// The dot product of each of these with each row of `other`.
    pub fn dots(&self, other: MatRef<f64>) -> Mat<f64> {
        self.rows() * other.transpose()
    }

    /// Takes away as much of each row of `basis` as the same row of `dual` measures, and tells how much.
    pub fn remove(&mut self, basis: MatRef<f64>, dual: MatRef<f64>) -> Mat<f64> {
        let amounts = self.dots(dual);
        matmul(self.rows_mut(), Accum::Add, amounts.as_ref(), basis, -1.0, Par::Seq);
        amounts
    }
}
