//! From "A is better than B" to a cost for each, by the paper's least squares (5.8 to 5.11).

use nalgebra::{DMatrix, DVector};

/// The weight of continuity against the answers.
const CONTINUITY: f64 = 5.0;

/// `samples` holds the weights of A and then B for each score. The costs add up to 0.
pub fn solve(samples: &[&[f64]], scores: &[u8]) -> Vec<f64> {
    let count = samples.len();
    let distance = |a: usize, b: usize| {
        samples[a].iter().zip(samples[b]).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt() + 1e-12
    };
    // Each row is a cost less a mean of the others, in which near samples count more. As printed,
    // the mean's weights add up to `count - 2`; here they add up to 1.
    let totals = Vec::from_iter(
        (0..count).map(|a| (0..count).filter(|&b| b != a).map(|b| distance(a, b)).sum::<f64>()),
    );
    let roughness = DMatrix::from_fn(count, count, |a, b| match count {
        _ if a == b => 1.0,
        2 => -1.0,
        _ => -(1.0 - distance(a, b) / totals[a]) / (count - 2) as f64,
    });
    let differences = DMatrix::from_fn(scores.len(), count, |pair, sample| {
        f64::from(sample == 2 * pair) - f64::from(sample == 2 * pair + 1)
    });
    let offsets = DVector::from_fn(scores.len(), |pair, _| (f64::from(scores[pair]) - 3.0) / 2.0);
    // Neither term minds a constant added to every cost, so a third pins their sum.
    let normal = differences.tr_mul(&differences) + roughness.tr_mul(&roughness) * CONTINUITY;
    let solver = normal.add_scalar(1.0).cholesky().expect("the sum is pinned, so it is definite");
    solver.solve(&differences.tr_mul(&offsets)).data.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With all samples equally far apart, a pair's costs are ∓d / (2 + 5 (n / (n - 1))²).
    #[test]
    fn equidistant_samples_give_the_closed_form() {
        let corners =
            Vec::from_iter((0..8).map(|it| Vec::from_iter((0..8).map(|at| f64::from(at == it)))));
        let costs = solve(&Vec::from_iter(corners.iter().map(Vec::as_slice)), &[1, 2, 3, 5]);
        let expected = [-1.0, 1.0, -0.5, 0.5, 0.0, 0.0, 1.0, -1.0];
        let scale = 2.0 + CONTINUITY * (8.0f64 / 7.0).powi(2);
        assert!(
            costs.iter().zip(expected).all(|(cost, it)| (cost - it / scale).abs() < 1e-9),
            "{costs:?}"
        );
    }

    #[test]
    fn a_tie_leans_to_the_side_that_is_near_a_winner() {
        let costs = solve(&[&[0.0], &[1.0], &[0.1], &[0.9]], &[1, 3]);
        assert!(costs[0] < costs[2] && costs[2] < costs[3] && costs[3] < costs[1], "{costs:?}");
    }
}
