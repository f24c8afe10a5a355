//! Equation 3.23: the vertices whose triangles best match given gradients. It is factored once.
//!
//! The fourth vertices are free, so they drop out, and what is left is a Poisson equation weighted by
//! area. Each vertex is also pulled towards an anchor, which is what places a loose part.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Mat, Side};

use super::face::Face;
use super::geometry::{Matrix, Offsets, Triangle, Vector};

pub struct Solver {
    /// The row and the pull of each vertex that may move.
    rows: Vec<Option<(usize, f64)>>,
    size: usize,
    /// Those with a corner that may move.
    pub triangles: Vec<Triangle>,
    factor: Option<Llt<usize, f64>>,
}

impl Solver {
    /// An anchor prevails over the gradients beyond its vertex's `reach`. A vertex with none stays at rest.
    pub fn new(face: &Face, reach: impl Fn(usize) -> Option<f64>) -> Result<Self, String> {
        let mut entries = Vec::new();
        let rows = Vec::from_iter((0..face.rest.len()).map(|at| {
            // A vertex in no triangle has only its anchor.
            let (row, pull) = (entries.len(), (face.areas[at] / reach(at)?.powi(2)).max(1e-9));
            entries.push(Triplet::new(row, row, pull));
            Some((row, pull))
        }));
        let size = entries.len();
        let is_free = |it: &&Triangle| it.corners.iter().any(|&it| rows[it].is_some());
        let triangles = Vec::from_iter(face.triangles.iter().filter(is_free).cloned());
        for Triangle { corners, area, slopes, .. } in &triangles {
            for (a, b) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
                if let Some(((first, _), (second, _))) = rows[corners[a]].zip(rows[corners[b]]) {
                    let value = area * slopes[a].dot(&slopes[b]);
                    entries.push(Triplet::new(first.max(second), first.min(second), value));
                }
            }
        }
        let factorise = || {
            let matrix = SparseColMat::try_new_from_triplets(size, size, &entries).ok();
            let factor = matrix.and_then(|it| it.sp_cholesky(Side::Lower).ok());
            factor.ok_or("its triangles are too uneven to solve for; clean the mesh in a 3D editor")
        };
        Ok(Self { rows, size, triangles, factor: (size > 0).then(factorise).transpose()? })
    }

    /// How hard its anchor pulls a vertex that may move.
    pub fn pull(&self, vertex: usize) -> Option<f64> {
        self.rows[vertex].map(|it| it.1)
    }

    /// `gradient` is asked for each of [`triangles`](Self::triangles), with its index.
    pub fn solve(
        &self,
        gradient: impl Fn(usize, &Triangle) -> Matrix,
        anchors: &[Vector],
    ) -> Offsets {
        let mut forces = Vec::from_iter(
            anchors.iter().enumerate().map(|(at, it)| it * self.pull(at).unwrap_or(0.0)),
        );
        for (at, triangle) in self.triangles.iter().enumerate() {
            let change = (gradient(at, triangle) - Matrix::identity()) * triangle.area;
            triangle
                .corners
                .iter()
                .zip(&triangle.slopes)
                .for_each(|(&at, it)| forces[at] += change * it);
        }
        let free = Vec::from_iter(
            forces.iter().zip(&self.rows).filter(|it| it.1.is_some()).map(|it| it.0),
        );
        let mut columns = Mat::from_fn(self.size, 3, |row, axis| free[row][axis]);
        self.factor.iter().for_each(|it| it.solve_in_place(&mut columns));
        let columns = [0, 1, 2].map(|axis| columns.col_as_slice(axis));
        let offset = |(row, _): (usize, f64)| Vector::from(columns.map(|it| it[row]));
        self.rows.iter().map(|it| it.map_or(Vector::zeros(), offset)).collect()
    }
}
