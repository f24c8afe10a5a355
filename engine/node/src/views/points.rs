//! Points in space, for a node to show.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// A node publishes one when it is built, and moves its points from the audio thread. Each
/// coordinate runs from -1 to 1.
pub struct PointsView {
    /// The points of all the nodes that name one space are shown together.
    pub space: &'static str,
    /// A picture is drawn for each.
    pub sides: Vec<Side>,
    /// The radii of circles about the origin, to judge distances by.
    pub rings: &'static [f32],
    points: Vec<(String, [AtomicU32; 3])>,
}

/// One way of looking at a space.
pub struct Side {
    pub title: &'static str,
    axes: [[f32; 3]; 2],
    /// Words at fixed places of the picture, each with how far right and up it is.
    pub landmarks: &'static [(&'static str, [f32; 2])],
}

impl Side {
    /// How far right and up a place appears.
    pub fn project(&self, place: [f32; 3]) -> [f32; 2] {
        self.axes.map(|axis| axis.iter().zip(place).map(|(a, b)| a * b).sum())
    }
}

impl PointsView {
    /// A point for each label, hidden until it is placed. An empty label stands for the node's name.
    pub fn new(space: &'static str, rings: &'static [f32], labels: Vec<String>) -> Self {
        let hidden = |label| (label, [f32::NAN; 3].map(|it| it.to_bits().into()));
        Self { space, sides: Vec::new(), rings, points: labels.into_iter().map(hidden).collect() }
    }

    /// Adds a picture in which the unit vectors `axes` point right and up.
    pub fn seen(
        mut self,
        title: &'static str,
        axes: [[f32; 3]; 2],
        landmarks: &'static [(&'static str, [f32; 2])],
    ) -> Self {
        self.sides.push(Side { title, axes, landmarks });
        self
    }

    pub fn place(&self, point: usize, place: [f32; 3]) {
        for (shown, coordinate) in self.points[point].1.iter().zip(place) {
            shown.store(coordinate.to_bits(), Relaxed);
        }
    }

    /// The label and place of each point that has been placed.
    pub fn points(&self) -> impl Iterator<Item = (&str, [f32; 3])> {
        let places = self.points.iter().map(|(label, place)| {
            (label.as_str(), place.each_ref().map(|it| f32::from_bits(it.load(Relaxed))))
        });
        places.filter(|(_, place)| place.iter().all(|it| it.is_finite()))
    }
}
