//! Spike codes: a sound as a sparse sum of gammatones.

mod bank;
mod pursuit;

pub use bank::{Bank, HIGHEST_HZ, LOWEST_HZ};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spike {
    pub seconds: f32,
    pub hz: f32,
    /// Of a gammatone with unit energy; it may be negative.
    pub amplitude: f32,
}

impl Spike {
    /// From 0 for the bank's lowest channel to 1 for its highest, by ratio.
    pub fn height(&self) -> f32 {
        (self.hz / LOWEST_HZ).ln() / (HIGHEST_HZ / LOWEST_HZ).ln()
    }
}
