//! The path along which a test sound moves.

use bunraku_formats::sofa::{angles, direction};
use rand::Rng;

use super::spectra::{Direction, nearest};

/// An arc of a great circle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    /// The azimuth and elevation of each end, in whole degrees.
    pub ends: [[f64; 2]; 2],
}

impl Route {
    /// The points that stand for it, which are less than 10 degrees apart.
    const STOPS: usize = 16;

    /// Of 85 to 135 degrees, and nowhere far from one of `measured`, if they allow that.
    pub fn random(measured: &[Direction], random: &mut impl Rng) -> Self {
        let mut end = || {
            let (azimuth, elevation) =
                angles(measured[random.random_range(0..measured.len())].into());
            [azimuth.round(), elevation.round()]
        };
        let is_good = |route: &Self| {
            let is_covered = |stop: Direction| {
                measured[nearest(measured, &stop, 1)[0]].angle(&stop).to_degrees() < 15.0
            };
            (85.0..135.0).contains(&route.at(0.0).angle(&route.at(1.0)).to_degrees())
                && route.stops().all(is_covered)
        };
        let found = (0..200).map(|_| Self { ends: [end(), end()] }).find(is_good);
        found.unwrap_or(Self { ends: [[60.0, 0.0], [-60.0, 0.0]] })
    }

    /// The direction `share` of the way along, at an even speed.
    pub fn at(&self, share: f64) -> Direction {
        let [from, to] = self.ends.map(|[azimuth, elevation]| direction(azimuth, elevation));
        let (from, to) = (Direction::from(from), Direction::from(to));
        let onward = (to - from * from.dot(&to)).try_normalize(1e-9);
        let (sine, cosine) = (share * from.angle(&to)).sin_cos();
        onward.map_or(from, |onward| from * cosine + onward * sine)
    }

    pub fn stops(&self) -> impl Iterator<Item = Direction> {
        (0..Self::STOPS).map(|stop| self.at(stop as f64 / (Self::STOPS - 1) as f64))
    }
}
