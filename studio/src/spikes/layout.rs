//! From a table of dissimilarities: places on a plane, and a few sounds that stand for all.

use nalgebra::DMatrix;

/// Landmarks keep this far from the edges, and from each other.
const MARGIN: f64 = 0.15;
const LEAST_GAP: f64 = 0.06;

/// Classical scaling, refined by majorising the stress.
pub fn places(unlike: &DMatrix<f64>) -> Vec<[f32; 2]> {
    let count = unlike.nrows();
    let centring = DMatrix::identity(count, count).add_scalar(-1.0 / count as f64);
    let eigen = (&centring * unlike.map(|it| -0.5 * it * it) * &centring).symmetric_eigen();
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let mut places = DMatrix::from_fn(count, 2, |row, axis| {
        let along =
            |&it: &usize| eigen.eigenvectors[(row, it)] * eigen.eigenvalues[it].max(0.0).sqrt();
        // The trace of a circle parts sounds that are the same.
        order.get(axis).map_or(0.0, along) + 1e-6 * (2.4 * row as f64 + 1.57 * axis as f64).sin()
    });
    let wanted = unlike.map(|it| it.max(2.0 * LEAST_GAP * unlike.max()).max(1e-3));
    for _ in 0..200 {
        places = DMatrix::from_fn(count, 2, |row, axis| {
            let push = |other| {
                let apart = (places.row(row) - places.row(other)).norm().max(1e-12);
                wanted[(row, other)] * (places[(row, axis)] - places[(other, axis)]) / apart
            };
            (0..count).map(push).sum::<f64>() / count as f64
        });
    }
    let middles = [0, 1].map(|axis| places.column(axis).min().midpoint(places.column(axis).max()));
    let reach = (0..2).map(|axis| places.column(axis).max() - middles[axis]).fold(1e-12, f64::max);
    let mut placed: Vec<[f64; 2]> = Vec::new();
    for row in 0..count {
        let own =
            [0, 1].map(|axis| 0.5 + (0.5 - MARGIN) * (places[(row, axis)] - middles[axis]) / reach);
        // A plane cannot always keep apart what is unlike, so the later one spirals out to a free place.
        let mut spiral = (0..).map(f64::from).map(|turn| {
            let (sin, cos) = (2.4 * turn).sin_cos();
            [0, 1].map(|axis| (own[axis] + 0.01 * turn.sqrt() * [cos, sin][axis]).clamp(0.0, 1.0))
        });
        let is_free =
            |[x, y]: &[f64; 2]| placed.iter().all(|it| (it[0] - x).hypot(it[1] - y) >= LEAST_GAP);
        placed.push(spiral.find(is_free).unwrap_or(own));
    }
    placed.iter().map(|place| place.map(|it| (1000.0 * it).round() as f32 / 1000.0)).collect()
}

/// Each next one is the farthest from those before; the first is the farthest from all on average.
pub fn varied(unlike: &DMatrix<f64>, count: usize) -> Vec<usize> {
    let mut chosen: Vec<usize> = Vec::new();
    let gap = |row: usize, chosen: &[usize]| {
        let nearest = chosen.iter().map(|&it| unlike[(row, it)]).reduce(f64::min);
        nearest.unwrap_or_else(|| 1.0 + unlike.row(row).mean())
    };
    while chosen.len() < count
        && let Some(next) =
            (0..unlike.nrows()).max_by(|&a, &b| gap(a, &chosen).total_cmp(&gap(b, &chosen)))
        && gap(next, &chosen) > 0.0
    {
        chosen.push(next);
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distances(points: &[[f32; 2]]) -> DMatrix<f64> {
        let apart =
            |a: usize, b: usize| (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]);
        DMatrix::from_fn(points.len(), points.len(), |a, b| apart(a, b).into())
    }

    #[test]
    fn a_planes_distances_come_back_and_twins_are_parted() {
        let real = distances(&[[0.0, 0.0], [3.0, 0.5], [1.0, 2.0], [2.5, 3.0], [-1.0, 1.5]]);
        let found = distances(&places(&real));
        assert!((&found / found.max() - &real / real.max()).amax() < 5e-3);
        for count in [1, 2, 64] {
            let found = distances(&places(&DMatrix::zeros(count, count)));
            assert!((found + DMatrix::identity(count, count)).min() > 0.05);
        }
    }

    #[test]
    fn a_varied_set_takes_one_of_each_cluster_and_no_twins() {
        let points = [[0.0, 0.0], [0.1, 0.0], [5.0, 0.0], [5.0, 0.1], [0.0, 4.0], [0.0, 4.0]];
        let mut clusters = Vec::from_iter(varied(&distances(&points), 3).iter().map(|it| it / 2));
        clusters.sort_unstable();
        assert_eq!((clusters, varied(&distances(&points), 6).len()), (vec![0, 1, 2], 5));
    }
}
