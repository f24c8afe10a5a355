//! Non-negative matrix factorisation, by hierarchical alternating least squares (Cichocki and
//! Phan, 2009).

use nalgebra::DMatrix;
use rand::Rng;

const ROUNDS: usize = 200;

/// `data` has a frame in each row. Gives the weights in each frame, none above 1, and the basis,
/// with a component in each row.
pub fn factorise(
    data: &DMatrix<f32>,
    components: usize,
    random: &mut impl Rng,
) -> [DMatrix<f32>; 2] {
    let mut fill = |rows| DMatrix::from_fn(rows, components, |_, _| random.random_range(0.01..0.3));
    let (mut weights, mut basis, flipped) =
        (fill(data.nrows()), fill(data.ncols()), data.transpose());
    for _ in 0..ROUNDS {
        improve(&mut weights, &basis, data);
        improve(&mut basis, &weights, &flipped);
    }
    for component in 0..components {
        let most = weights.column(component).max();
        weights.column_mut(component).unscale_mut(most);
        basis.column_mut(component).scale_mut(most);
    }
    [weights, basis.transpose()]
}

/// Brings `factor` times the transpose of `other` nearer to `data`, a column at a time.
fn improve(factor: &mut DMatrix<f32>, other: &DMatrix<f32>, data: &DMatrix<f32>) {
    let (aims, overlaps) = (data * other, other.tr_mul(other));
    for component in 0..factor.ncols() {
        let step = (aims.column(component) - &*factor * overlaps.column(component))
            / (overlaps[(component, component)] + 1e-9);
        factor
            .column_mut(component)
            .zip_apply(&step, |value, step| *value = (*value + step).max(1e-6));
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn it_finds_the_parts_that_the_data_was_made_of() {
        let mut random = rand::rngs::SmallRng::seed_from_u64(1);
        let parts = DMatrix::from_row_slice(
            3,
            5,
            &[1.0, 1.0, 0.0, 0.0, 0.2, 0.0, 0.5, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.7, 0.7],
        );
        let data =
            DMatrix::from_fn(200, 3, |_, _| random.random_range(-0.5f32..1.0).max(0.0)) * &parts;
        let [weights, basis] = factorise(&data, 3, &mut random);
        assert!(
            (&weights * &basis - data).abs().max() < 1e-2
                && weights.min() >= 0.0
                && weights.max() == 1.0
        );
        assert!(parts.row_iter().all(|part| basis.row_iter().any(|it| it.angle(&part) < 0.02)));
    }
}
