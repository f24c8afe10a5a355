//! Section 3.3.3: halves the face four times by 2-means, on where its triangles are and how the
//! examples move them.

use nalgebra::DVector;

use super::geometry::{Triangle, Vector};

/// How much movement counts beside place at each level. The first two part left from right and
/// the eyes from the mouth.
const MOVEMENT_SHARES: [f64; 4] = [0.0, 0.3, 1.0, 2.0];
pub const REGIONS: usize = 1 << MOVEMENT_SHARES.len();

/// The region of each triangle. Those with much `weight` get the smaller regions.
pub fn segment(
    triangles: &[Triangle],
    weights: &[f64],
    rest: &[Vector],
    examples: &[&[Vector]],
) -> Vec<usize> {
    let features = |fields: &[&[Vector]]| {
        let row = |it: &Triangle| {
            Vec::from_iter(fields.iter().flat_map(|field| <[f64; 3]>::from(it.mean(field))))
        };
        Vec::from_iter(triangles.iter().map(|it| DVector::from_vec(row(it))))
    };
    let (places, movements) = (features(&[rest]), features(examples));
    let mut regions = vec![0; triangles.len()];
    for (level, share) in MOVEMENT_SHARES.into_iter().enumerate() {
        let mut groups = vec![Vec::new(); 1 << level];
        regions.iter().enumerate().for_each(|(at, &region)| groups[region].push(at));
        for group in groups.iter().filter(|it| !it.is_empty()) {
            let weights =
                Vec::from_iter(group.iter().map(|&it| weights[it].max(f64::MIN_POSITIVE)));
            let [places, movements] =
                [&places, &movements].map(|it| standardised(it, group, &weights));
            let points = Vec::from_iter(places.iter().zip(&movements).map(|(place, movement)| {
                let all = place.iter().copied().chain(movement.iter().map(|it| it * share));
                DVector::from_iterator(place.len() + movement.len(), all)
            }));
            let sides = match level {
                0 => points.iter().map(|it| it[0] > 0.0).collect(),
                1 => two_means(&points, &weights, points.iter().map(|it| it[1] > 0.0).collect()),
                _ => two_means(&points, &weights, across_the_longest_axis(&points, &weights)),
            };
            group
                .iter()
                .zip(sides)
                .for_each(|(&at, side)| regions[at] = 2 * regions[at] + usize::from(side));
        }
    }
    regions
}

fn mean<'a>(points: impl Iterator<Item = (&'a DVector<f64>, f64)>, size: usize) -> DVector<f64> {
    let (mut sum, mut total) = (DVector::zeros(size), f64::MIN_POSITIVE);
    for (point, weight) in points {
        sum.axpy(weight, point, 1.0);
        total += weight;
    }
    sum / total
}

/// A group's features about their mean, with a spread of 1.
fn standardised(features: &[DVector<f64>], group: &[usize], weights: &[f64]) -> Vec<DVector<f64>> {
    let members = || group.iter().map(|&it| &features[it]).zip(weights.iter().copied());
    let middle = mean(members(), features[0].len());
    let squares: f64 = members().map(|(it, weight)| (it - &middle).norm_squared() * weight).sum();
    let spread = (squares / weights.iter().sum::<f64>()).sqrt().max(1e-100);
    members().map(|it| (it.0 - &middle) / spread).collect()
}

/// A start that needs no random numbers.
fn across_the_longest_axis(points: &[DVector<f64>], weights: &[f64]) -> Vec<bool> {
    let mut axis = DVector::from_element(points[0].len(), 1.0);
    for _ in 0..8 {
        let mut next = DVector::zeros(axis.len());
        points
            .iter()
            .zip(weights)
            .for_each(|(it, weight)| next.axpy(weight * it.dot(&axis), it, 1.0));
        axis = next.try_normalize(0.0).unwrap_or(axis);
    }
    points.iter().map(|it| it.dot(&axis) > 0.0).collect()
}

fn two_means(points: &[DVector<f64>], weights: &[f64], mut sides: Vec<bool>) -> Vec<bool> {
    for _ in 0..20 {
        let [low, high] = [false, true].map(|side| {
            let members = points.iter().zip(weights).zip(&sides).filter(|it| *it.1 == side);
            mean(members.map(|((it, weight), _)| (it, *weight)), points[0].len())
        });
        let (axis, border) = (&high - &low, (high.norm_squared() - low.norm_squared()) / 2.0);
        let next = Vec::from_iter(points.iter().map(|it| it.dot(&axis) > border));
        if std::mem::replace(&mut sides, next) == sides {
            break;
        }
    }
    sides
}
