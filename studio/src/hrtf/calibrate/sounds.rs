//! The test sounds. All are broad in spectrum and full of onsets, because height is heard in the
//! treble and side in the timing.

use std::f32::consts::TAU;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

pub const SECONDS: f32 = 3.0;
const EDGE_SECONDS: f32 = 0.01;

pub struct Sound {
    pub name: &'static str,
    /// The level of the noise at a time in seconds.
    envelope: fn(f32) -> f32,
    /// The share of the noise that is low-passed, and where.
    body: (f32, f32),
}

/// A strike `hz` times a second, which falls by 9 dB in each `decay_seconds`.
fn strikes(seconds: f32, hz: f32, decay_seconds: f32) -> f32 {
    let since = (seconds * hz).fract() / hz;
    (since / 0.002).min(1.0) * (-since / decay_seconds).exp()
}

/// An odd number, so that each sound meets each place in a generation.
pub const SOUNDS: [Sound; 5] = [
    Sound {
        name: "bursts of noise",
        envelope: |seconds| (8.0 * (TAU * 4.0 * seconds - 0.4).sin() + 3.0).clamp(0.0, 1.0),
        body: (0.7, 800.0),
    },
    Sound {
        name: "a helicopter",
        envelope: |it| 0.2 + strikes(it, 13.0, 0.02),
        body: (0.9, 300.0),
    },
    Sound {
        name: "a shaker",
        envelope: |seconds| strikes(seconds, 2.0, 0.06) + 0.6 * strikes(seconds, 8.0, 0.03),
        body: (0.3, 2000.0),
    },
    Sound { name: "handclaps", envelope: |it| strikes(it, 5.0, 0.035), body: (0.7, 1500.0) },
    Sound {
        name: "a brush",
        envelope: |seconds| 0.15 + (TAU * 1.5 * seconds).sin().powi(2),
        body: (0.6, 600.0),
    },
];

impl Sound {
    pub fn render(&self, rate_hz: f32) -> Vec<f32> {
        let (mut random, mut low) = (SmallRng::seed_from_u64(0), 0.0);
        let (share, follow) = (self.body.0, 1.0 - (-TAU * self.body.1 / rate_hz).exp());
        let sample = |frame: usize| {
            let (seconds, white) = (frame as f32 / rate_hz, random.random_range(-1.0..1.0));
            low += follow * (white - low);
            let edge = (seconds.min(SECONDS - seconds) / EDGE_SECONDS).min(1.0);
            edge * (self.envelope)(seconds) * (share * low + (1.0 - share) * white)
        };
        (0..(SECONDS * rate_hz) as usize).map(sample).collect()
    }
}
