//! SOFA files (AES69) of the convention SimpleFreeFieldHRIR: what each ear hears from each direction.
//!
//! Axes are SOFA's: X ahead, Y to the left, Z up.

mod hdf5;
mod read;
mod write;

use std::ops::RangeInclusive;

pub use read::read;
pub use write::{Credits, write};

pub const MAX_DIRECTIONS: usize = 70_000;
pub const MAX_TAPS: usize = 16_384;
/// Of all responses together.
pub const MAX_SAMPLES: usize = 1 << 26;
pub const RATES_HZ: RangeInclusive<f64> = 4000.0..=768_000.0;
/// Sound travels 34 m in this time, so anything longer is a mistake.
const MAX_DELAY_SECONDS: f64 = 0.1;
const CONVENTION: &str = "SimpleFreeFieldHRIR";

#[derive(Clone, Debug, PartialEq)]
pub struct Sofa {
    pub rate_hz: f64,
    /// At least one.
    pub measurements: Vec<Measurement>,
}

/// Pairs hold the left ear first.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    /// A unit vector from the head to the source.
    pub direction: [f64; 3],
    pub distance_m: f64,
    /// Finite, and of one length throughout a file.
    pub responses: [Vec<f32>; 2],
    /// What passes before each response starts.
    pub delay_samples: [f32; 2],
}

impl Sofa {
    pub fn taps(&self) -> usize {
        self.measurements[0].responses[0].len()
    }
}

/// The unit vector at an azimuth (90 is left) and an elevation.
pub fn direction(azimuth_degrees: f64, elevation_degrees: f64) -> [f64; 3] {
    let (left, ahead) = azimuth_degrees.to_radians().sin_cos();
    let (up, level) = elevation_degrees.to_radians().sin_cos();
    [level * ahead, level * left, up]
}

/// The azimuth, from -180 to 180, and the elevation of a vector, in degrees.
pub fn angles([ahead, left, up]: [f64; 3]) -> (f64, f64) {
    (left.atan2(ahead).to_degrees(), up.atan2(ahead.hypot(left)).to_degrees())
}
