//! The largest eigenvalues of a symmetric operator, by block Lanczos with full reorthogonalisation.
//!
//! Working on a block finds the repeated modes of a symmetric object, and turns every sweep through
//! the factor and the basis into a product of matrices.

use faer::{Mat, MatRef};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Shapes, dense};

/// A residual of this share of an eigenvalue leaves an error of about its square.
const TOLERANCE: f64 = 1e-4;

fn orthonormal(shapes: &Shapes) -> Shapes {
    Shapes::from_rows(shapes.rows().transpose().qr().compute_thin_Q().transpose())
}

/// Falling eigenvalues with their vectors, leaving out the span of `known`, which are eigenvectors.
pub fn largest(
    apply: impl Fn(Shapes) -> Shapes,
    known: &Shapes,
    count: usize,
    width: usize,
) -> Option<(Vec<f64>, Shapes)> {
    let (unknowns, first) = (known.unknowns(), known.count());
    let most = (12 * count + 40 * width).min(unknowns - first);
    // One vector after another. Pages that are never reached take no memory, and few are reached,
    // so if there is no room for them all it grows as it goes.
    let mut basis = Vec::new();
    let _ = basis.try_reserve_exact((first + most) * unknowns);
    let append = |basis: &mut Vec<f64>, block: &Shapes| {
        let start = basis.len();
        basis.resize(start + block.count() * unknowns, 0.0);
        faer::MatMut::from_row_major_slice_mut(&mut basis[start..], block.count(), unknowns)
            .copy_from(block.rows());
    };
    append(&mut basis, &orthonormal(known));

    let (mut next, mut random) = (Shapes::zeros(width, unknowns), SmallRng::seed_from_u64(1));
    (0..unknowns).for_each(|it| next.at_mut(it).fill_with(|| random.random_range(-1.0..1.0)));
    let (mut diagonals, mut couplings) = (Vec::<Mat<f64>>::new(), Vec::<Mat<f64>>::new());
    let mut check_at = 5 * count / 2 + 6 * width;
    loop {
        let size = diagonals.len() * width;
        let rows = MatRef::from_row_major_slice(&basis, first + size, unknowns);
        // It is made orthonormal on both sides of the sweep, in case little of it is new.
        let mut block = orthonormal(&next);
        block.remove(rows, rows);
        let block = orthonormal(&block);
        if size > 0 {
            couplings.push(block.dots(next.rows()));
        }
        let is_last = size + width > most;
        if size >= check_at || is_last {
            let (values, vectors) = dense::eigen(tridiagonal(&diagonals, &couplings).as_ref())?;
            let wanted = vectors.subcols(size.checked_sub(count)?, count).reverse_cols();
            let values = Vec::from_iter(values.into_iter().rev().take(count));
            let residuals = couplings.last()? * wanted.subrows(size - width, width);
            let open = (0..count)
                .filter(|&it| residuals.col(it).norm_l2() > TOLERANCE * values[it])
                .count();
            if open == 0 {
                return Some((
                    values,
                    Shapes::product(wanted.to_owned().transpose(), rows.subrows(first, size)),
                ));
            }
            if is_last {
                return None;
            }
            check_at = size + (2 * open).max(size / 12);
        }
        append(&mut basis, &block);
        next = apply(block);
        let rows = MatRef::from_row_major_slice(&basis, first + size + width, unknowns);
        let (known, recent) =
            (rows.subrows(0, first), rows.get(first + size.saturating_sub(width).., ..));
        next.remove(known, known);
        let amounts = next.remove(recent, recent);
        diagonals.push(amounts.subcols(amounts.ncols() - width, width).to_owned());
    }
}

/// Its lower triangle.
fn tridiagonal(diagonals: &[Mat<f64>], couplings: &[Mat<f64>]) -> Mat<f64> {
    let width = diagonals.first().map_or(1, Mat::nrows);
    let size = width * diagonals.len();
    Mat::from_fn(size, size, |row, column| match (row / width).checked_sub(column / width) {
        Some(0) => diagonals[column / width][(row % width, column % width)],
        Some(1) => couplings[column / width][(row % width, column % width)],
        _ => 0.0,
    })
}
