//! Small, full eigenproblems.

use faer::{Mat, MatRef, Side};

/// Rising eigenvalues of a symmetric matrix, from its lower triangle, and a column for each.
pub fn eigen(matrix: MatRef<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let values = Vec::from_iter(eigen.S().column_vector().iter().copied());
    values.iter().all(|it| it.is_finite()).then(|| (values, eigen.U().to_owned()))
}

/// Columns that mix vectors with these dot products into orthonormal ones. There are fewer if the
/// vectors are not independent.
pub fn whitening(gram: MatRef<f64>) -> Option<Mat<f64>> {
    let size = gram.nrows();
    let scales = Vec::from_iter((0..size).map(|it| gram[(it, it)].max(1e-150).sqrt().recip()));
    let (values, vectors) =
        eigen(Mat::from_fn(size, size, |i, j| gram[(i, j)] * scales[i] * scales[j]).as_ref())?;
    let first = values.partition_point(|&it| it < 1e-12);
    Some(Mat::from_fn(size, size - first, |i, j| {
        scales[i] * vectors[(i, first + j)] / values[first + j].sqrt()
    }))
}

/// The generalised problem, with columns of unit mass.
pub fn ritz(stiffness: MatRef<f64>, mass: MatRef<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let white = whitening(mass)?;
    let (values, vectors) = eigen((white.transpose() * stiffness * &white).as_ref())?;
    Some((values, white * vectors))
}
