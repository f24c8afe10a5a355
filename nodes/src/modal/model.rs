//! An object's modes as plain data.

use std::array::from_fn;

use nalgebra::Vector3;

/// The natural logarithm of 1000: a fall of 60 dB, in nepers.
pub const NEPERS_IN_T60: f32 = 6.907_755;
/// A model's gains are its response to a unit sample at this rate.
pub const REFERENCE_RATE_HZ: f32 = 48_000.0;

/// There is at least one mode, and each has the same number of gains, at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    /// The pitch that it sounds untransposed.
    pub root_hz: f32,
    pub modes: Vec<Mode>,
    /// Where each strike point lies; empty if that is not known.
    pub points: Vec<[f32; 3]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    pub hz: f32,
    /// Seconds to fall by 60 dB.
    pub t60: f32,
    /// The amplitude after a unit impulse at each strike point.
    pub gains: Vec<f32>,
}

/// Where an object is excited.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// From the first strike point (0) to the last (1).
    Along(f32),
    /// From -1 to 1 across the box round the strike points, which must have places.
    At([f32; 3]),
}

/// How many strike points are blended at a place.
const BLENDED: usize = 4;

impl Model {
    pub(crate) fn longest_t60(&self) -> f32 {
        self.modes.iter().map(|it| it.t60).fold(0.0, f32::max)
    }

    pub fn point_count(&self) -> usize {
        self.modes.first().map_or(0, |mode| mode.gains.len())
    }

    /// Each mode's gain.
    pub(super) fn gains(&self, aim: Aim) -> impl Iterator<Item = f32> {
        let (along, nearest) = match aim {
            Aim::Along(position) => (Some(self.gains_at(position)), None),
            Aim::At(place) => (None, Some(self.points_nearest(place))),
        };
        // The two faces of a wall have opposite gains, which must not cancel.
        let blended = nearest.into_iter().flat_map(|nearest| {
            self.modes.iter().map(move |Mode { gains, .. }| {
                let size: f32 = nearest.iter().map(|&(at, share)| share * gains[at].abs()).sum();
                size.copysign(gains[nearest[0].0])
            })
        });
        along.into_iter().flatten().chain(blended)
    }

    /// With their shares, by Franke and Little's weights: a point has none left when another takes its place.
    fn points_nearest(&self, place: [f32; 3]) -> [(usize, f32); BLENDED] {
        let [low, high] = [f32::min, f32::max].map(|pick| {
            self.points
                .iter()
                .fold(self.points[0], |it, point| from_fn(|axis| pick(it[axis], point[axis])))
        });
        let place = Vector3::from_fn(|axis, _| {
            low[axis] + 0.5 * (place[axis] + 1.0) * (high[axis] - low[axis])
        });
        let mut nearest = [(0, f32::MAX); BLENDED + 1];
        for (index, point) in self.points.iter().enumerate() {
            let distance = (Vector3::from(*point) - place).norm().max(1e-12);
            if let Some(rank) = nearest.iter().position(|it| distance < it.1) {
                nearest[rank..].rotate_right(1);
                nearest[rank] = (index, distance);
            }
        }
        // The last term decides where all are equally far.
        let weight = |rank: usize| {
            let closeness = |rank: usize| nearest[0].1 / nearest[rank].1;
            (closeness(rank) - closeness(BLENDED)).powi(2) + 1e-9 * closeness(rank)
        };
        let sum: f32 = (0..BLENDED).map(weight).sum();
        from_fn(|rank| (nearest[rank].0, weight(rank) / sum))
    }

    /// Each mode's gain at a position from the first strike point (0) to the last (1).
    pub fn gains_at(&self, position: f32) -> impl Iterator<Item = f32> {
        let last = self.point_count().saturating_sub(1);
        let place = position.clamp(0.0, 1.0) * last as f32;
        let before = place as usize;
        let (after, share) = (last.min(before + 1), place - before as f32);
        (self.modes.iter())
            .map(move |mode| mode.gains[before] * (1.0 - share) + mode.gains[after] * share)
    }
}

impl Mode {
    /// The amplitude falls as `exp(-decay_per_s * t)`.
    pub fn decay_per_s(&self) -> f32 {
        NEPERS_IN_T60 / self.t60
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn position_runs_through_the_strike_points() {
        let mode = Mode { hz: 440.0, t60: 1.0, gains: vec![1.0, 0.5, -0.5] };
        let model = Model { root_hz: 440.0, modes: vec![mode], points: Vec::new() };
        let gains = [0.0, 0.25, 0.5, 0.75, 1.0].map(|at| model.gains_at(at).sum::<f32>());
        assert_eq!(gains, [1.0, 0.75, 0.5, 0.0, -0.5]);
    }

    #[test]
    fn a_place_blends_the_points_round_it_without_a_jump_or_a_hole() {
        let mode = Mode { hz: 440.0, t60: 1.0, gains: vec![1.0, -2.0, 3.0, -4.0, 5.0, -6.0, 7.0] };
        let points = Vec::from_iter((0..7).map(|it| [10.0 + it as f32, 3.0, 0.0]));
        let model = Model { root_hz: 440.0, modes: vec![mode], points };
        let gain = |x: f32| model.gains(Aim::At([x, 0.7, -1.0])).sum::<f32>();
        for (x, wanted) in [(-1.0, 1.0), (0.0, -4.0), (2.0 / 3.0, -6.0), (1.0, 7.0)] {
            assert!((gain(x) - wanted).abs() < 1e-3, "{x}: {}", gain(x));
        }
        let sizes = Vec::from_iter((-300..=300).map(|it| gain(it as f32 / 300.0).abs()));
        assert!(sizes.windows(2).all(|it| (it[1] - it[0]).abs() < 0.04 && it[0] > 0.99));
    }
}
