//! Young's modulus over an object, as a sum of the low eigenvectors of its cells' Laplacian.

use faer::Mat;
use nalgebra::{DMatrix, DVector};

use crate::object::solid::Solid;
use crate::object::solver::dense;

/// How much there is of each eigenvector.
pub type Layout = DVector<f64>;

/// The Laplacian is solved as a full matrix.
pub const MAX_CELLS: usize = 3000;
/// The sum is the modulus's logarithm, and levels off this far either way from its mean.
const MOST_NEPERS: f64 = 6.0;

pub struct Field {
    /// A column for each eigenvector, with an RMS of 1 over the volume.
    pub basis: DMatrix<f64>,
    /// Their eigenvalues, as shares of the last.
    pub roughness: DVector<f64>,
    volume_shares: DVector<f64>,
}

impl Field {
    /// Leaves out the constant, as the frequency scale factor does its work.
    pub fn new(solid: &Solid, count: usize) -> Option<Self> {
        let size = solid.cells.len();
        let fills = DVector::from_iterator(size, solid.cells.iter().map(|it| it.fill));
        let (volume_shares, count) = (&fills / fills.sum(), count.min(size - 1));
        let roots = volume_shares.map(f64::sqrt);
        // No other eigenvalue is over 12, so this puts the constant last.
        let mut laplacian = Mat::from_fn(size, size, |i, j| 16.0 * roots[i] * roots[j]);
        for &[i, j] in &solid.joints {
            let weight = volume_shares[i].min(volume_shares[j]);
            for (own, other) in [(i, j), (j, i)] {
                laplacian[(own, own)] += weight / volume_shares[own];
                laplacian[(own, other)] -= weight / (roots[own] * roots[other]);
            }
        }
        let (values, vectors) = dense::eigen(laplacian.as_ref())?;
        let last = values[count.checked_sub(1)?].max(1e-9);
        Some(Self {
            basis: DMatrix::from_fn(size, count, |cell, it| vectors[(cell, it)] / roots[cell]),
            roughness: DVector::from_fn(count, |it, _| values[it].max(0.0) / last),
            volume_shares,
        })
    }

    /// The layout whose sum is nearest to `levels`.
    pub fn layout_of(&self, levels: &DVector<f64>) -> Layout {
        self.basis.tr_mul(&levels.component_mul(&self.volume_shares))
    }

    /// Each cell's modulus, about 1.
    pub fn moduli(&self, layout: &Layout) -> Vec<f64> {
        (&self.basis * layout)
            .iter()
            .map(|it| (MOST_NEPERS * (it / MOST_NEPERS).tanh()).exp())
            .collect()
    }

    /// The derivative of each cell's modulus by each number of the layout.
    pub fn slopes(&self, layout: &Layout) -> DMatrix<f64> {
        let steepness = Vec::from_iter(
            self.moduli(layout).iter().map(|it| it * (1.0 - (it.ln() / MOST_NEPERS).powi(2))),
        );
        self.basis.map_with_location(|cell, _, it| it * steepness[cell])
    }
}
