//! Named places on a plane, for a node to show and the performer to move among.

use std::sync::{Arc, Mutex};

use crate::threads::lock;

/// A node publishes one, and its worker keeps the chart up to date. The plane runs from 0 to 1,
/// rightwards and upwards.
pub struct MapView {
    /// The node's parameters for the cursor's place.
    pub cursor: [usize; 2],
    /// Its parameter for the chosen mark, from 1.
    pub chosen: usize,
    chart: Mutex<Arc<Chart>>,
}

#[derive(Default)]
pub struct Chart {
    pub marks: Vec<Mark>,
    /// Pairs of marks.
    pub lines: Vec<[usize; 2]>,
}

pub struct Mark {
    pub name: String,
    pub place: [f32; 2],
    /// A small picture of its own, from 0 to 1 each way.
    pub dots: Vec<[f32; 2]>,
}

impl MapView {
    pub fn new(cursor: [usize; 2], chosen: usize) -> Self {
        Self { cursor, chosen, chart: Mutex::default() }
    }

    /// Not for the audio thread.
    pub fn show(&self, chart: Chart) {
        *lock(&self.chart) = chart.into();
    }

    pub fn chart(&self) -> Arc<Chart> {
        lock(&self.chart).clone()
    }
}
