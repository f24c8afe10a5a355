//! Brings the target to the source by its markers: as a whole, and then by bending space.

use nalgebra::DMatrix;

use super::geometry::{Matrix, Vector};

/// A turn, a scale and a shift, from the target's space to the source's.
#[derive(Clone, Copy)]
pub struct Similarity {
    pub turn: Matrix,
    pub scale: f64,
    shift: Vector,
}

impl Similarity {
    /// For pairs of a point of the source and one of the target. `None` if either side's are in a line.
    pub fn between(pairs: &[[Vector; 2]]) -> Option<Self> {
        let middles =
            [0, 1].map(|side| pairs.iter().map(|it| it[side]).sum::<Vector>() / pairs.len() as f64);
        let moment = |a: usize, b: usize| -> Matrix {
            pairs.iter().map(|it| (it[a] - middles[a]) * (it[b] - middles[b]).transpose()).sum()
        };
        let spreads = [moment(0, 0), moment(1, 1)];
        // The sum of the products of its eigenvalues in twos, which is nought for a line.
        if spreads
            .iter()
            .any(|it| it.trace().powi(2) - it.norm_squared() <= 1e-6 * it.trace().powi(2))
        {
            return None;
        }
        let [source, target] = spreads.map(|it| it.trace().sqrt());
        let together = moment(0, 1) / (source * target);
        let parts = together.try_svd(true, true, 1e-12, 200)?;
        let (left, right) = parts.u.zip(parts.v_t)?;
        let handedness = Vector::new(1.0, 1.0, (left * right).determinant().signum());
        let best = left * Matrix::from_diagonal(&handedness) * right;
        // Markers in a band, or unlike proportions, tilt the best turn. Most faces need none.
        let misfit = |turn: Matrix| 1.0 - turn.dot(&together);
        let is_turned = misfit(Matrix::identity()) > 2.0 * misfit(best) + 0.01;
        let (turn, scale) = (if is_turned { best } else { Matrix::identity() }, source / target);
        Some(Self { turn, scale, shift: middles[0] - turn * middles[1] * scale })
    }

    pub fn place(&self, point: Vector) -> Vector {
        self.turn * point * self.scale + self.shift
    }

    /// A movement of the source, as one of the target.
    pub fn back(&self, offset: Vector) -> Vector {
        self.turn.tr_mul(&offset) / self.scale
    }
}

/// The smoothest field that takes the second of each pair to the first: a biharmonic spline. Loose
/// parts go with the skin round them.
pub struct Warp {
    /// Each marker of the target, with its weight.
    terms: Vec<(Vector, Vector)>,
    shift: Vector,
}

impl Warp {
    pub fn new(pairs: &[[Vector; 2]], span: f64) -> Self {
        /// Lets two markers that lie together go different ways, as those of closed lips may.
        const SLACK: f64 = 0.005;
        let count = pairs.len();
        let matrix = DMatrix::from_fn(count + 1, count + 1, |row, column| {
            match (pairs.get(row), pairs.get(column)) {
                (Some(_), _) if row == column => SLACK,
                (Some(a), Some(b)) => -(a[1] - b[1]).norm() / span,
                _ => f64::from(row != column),
            }
        });
        let ways = DMatrix::from_fn(count + 1, 3, |row, axis| {
            pairs.get(row).map_or(0.0, |it| (it[0] - it[1])[axis])
        });
        let weights = matrix.lu().solve(&ways).unwrap_or(DMatrix::zeros(count + 1, 3));
        let weight = |row: usize| Vector::from_fn(|axis, _| weights[(row, axis)]);
        let terms = pairs.iter().enumerate().map(|(at, it)| (it[1], -weight(at) / span));
        Self { terms: terms.collect(), shift: weight(count) }
    }

    pub fn place(&self, point: Vector) -> Vector {
        let terms = self.terms.iter().map(|(marker, weight)| weight * (point - marker).norm());
        point + self.shift + terms.sum::<Vector>()
    }
}
