//! What an artist did to one triangle beyond the rough shape (equation 3.10), in a form that blends.

use nalgebra::{Matrix3, Rotation3, SymmetricEigen, UnitQuaternion, Vector3};

use super::geometry::Matrix;

/// A triangle that the rough shape crushes would otherwise ask for any stretch at all.
const MOST_STRETCH: f64 = 30.0;

/// The logarithms of the two factors of its polar decomposition.
#[derive(Clone, Copy, Default)]
pub struct Mapping {
    /// Along the axis, and as long as the angle in radians.
    turn: Vector3<f32>,
    stretch: Matrix3<f32>,
}

/// A function of a symmetric matrix, from that of its eigenvalues.
fn through(parts: &SymmetricEigen<f64, nalgebra::U3>, function: impl Fn(f64) -> f64) -> Matrix {
    parts.eigenvectors
        * Matrix::from_diagonal(&parts.eigenvalues.map(function))
        * parts.eigenvectors.transpose()
}

fn eigen(symmetric: Matrix) -> Option<SymmetricEigen<f64, nalgebra::U3>> {
    symmetric.try_symmetric_eigen(1e-12, 100)
}

impl Mapping {
    /// One that changes nothing, if either gradient has no area.
    pub fn between(rough: Matrix, artist: Matrix) -> Self {
        let attempt = || {
            let mapping = artist * rough.try_inverse()?;
            let squared = eigen(mapping.tr_mul(&mapping))?;
            if !(squared.eigenvalues.min() > 1e-12 * squared.eigenvalues.max()
                && mapping.determinant() > 0.0)
            {
                return None;
            }
            let turn = Rotation3::from_matrix_unchecked(
                mapping * through(&squared, |it| it.sqrt().recip()),
            );
            let stretch =
                through(&squared, |it| it.sqrt().clamp(MOST_STRETCH.recip(), MOST_STRETCH).ln());
            Some(Self {
                turn: UnitQuaternion::from(turn).scaled_axis().cast(),
                stretch: stretch.cast(),
            })
        };
        attempt().unwrap_or_default()
    }

    /// Equations 3.18 to 3.20. Whatever the weights, the result never turns a triangle inside out.
    pub fn blend(mappings: &[(Self, f64)]) -> Matrix {
        let (mut turn, mut stretch) = (UnitQuaternion::identity(), Matrix::zeros());
        for (mapping, weight) in mappings {
            // The slerp from no turn, which this way holds for a weight above 1 too.
            turn *= UnitQuaternion::from_scaled_axis(mapping.turn.cast() * *weight);
            stretch += mapping.stretch.cast() * *weight;
        }
        let stretch = eigen(stretch)
            .map_or(Matrix::identity(), |it| through(&it, |it| it.exp().min(MOST_STRETCH)));
        turn.to_rotation_matrix() * stretch
    }
}

#[cfg(test)]
mod tests {
    use super::super::geometry::Vector;
    use super::*;

    #[test]
    fn half_a_mapping_is_its_square_root() {
        let turn = |radians: f64| Rotation3::from_scaled_axis(Vector::z() * radians).into_inner();
        let stretch = |x: f64, y: f64| Matrix::from_diagonal(&Vector::new(x, y, 1.0));
        let rough = turn(0.3) * stretch(1.2, 0.7);
        let mapping = Mapping::between(rough, turn(3.0) * stretch(4.0, 0.25) * rough);
        assert!((Mapping::blend(&[(mapping, 1.0)]) - turn(3.0) * stretch(4.0, 0.25)).norm() < 1e-5);
        assert!((Mapping::blend(&[(mapping, 0.5)]) - turn(1.5) * stretch(2.0, 0.5)).norm() < 1e-5);
    }

    #[test]
    fn a_crushed_triangle_maps_to_no_change() {
        let crushed = Matrix::from_diagonal(&Vector::x());
        for mapping in [
            Mapping::between(crushed, Matrix::identity()),
            Mapping::between(Matrix::identity(), crushed),
        ] {
            assert_eq!(Mapping::blend(&[(mapping, 1.0)]), Matrix::identity());
        }
    }
}
