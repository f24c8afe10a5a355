//! How high a wave gets, on its samples and between them.

use std::f32::consts::PI;
use std::sync::LazyLock;

use bunraku_node::Block;

/// The largest magnitude, or NaN if there is one. Floats without their signs order as their bits
/// do, with NaN above infinity, so one integer maximum both meters and guards.
#[inline(always)]
pub(super) fn peak(blocks: &[Block]) -> f32 {
    let mut most = 0;
    for block in blocks {
        for sample in block.iter() {
            most = most.max(sample.to_bits() & 0x7FFF_FFFF);
        }
    }
    f32::from_bits(most)
}

const TAPS: usize = 32;
/// Points between two samples. With eight, a peak is missed by under 1%.
const POINTS: usize = 8;

/// Windowed sincs, by tap and then by point.
static WEIGHTS: LazyLock<[[f32; POINTS]; TAPS]> = LazyLock::new(|| {
    std::array::from_fn(|tap| {
        std::array::from_fn(|point| {
            let frames = tap as f32 - (TAPS / 2 - 1) as f32 - (point as f32 + 0.5) / POINTS as f32;
            let turn = 2.0 * PI * frames / TAPS as f32;
            let blackman = 0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
            blackman * (PI * frames).sin() / (PI * frames)
        })
    })
});

#[derive(Clone, Copy)]
pub(super) struct TruePeak {
    weights: &'static [[f32; POINTS]; TAPS],
    /// A ring of stereo frames.
    history: [[f32; 2]; TAPS],
    frames: usize,
}

impl TruePeak {
    pub fn new() -> Self {
        Self { weights: &WEIGHTS, history: [[0.0; 2]; TAPS], frames: 0 }
    }

    /// For a gap in the frames that it is given.
    pub fn reset(&mut self) {
        self.frames = 0;
    }

    /// The height of a crest sixteen frames ago, in either channel; 0 if there is none, or until it
    /// has seen enough.
    #[inline(always)]
    pub fn follow(&mut self, frame: [f32; 2]) -> f32 {
        self.history[self.frames % TAPS] = frame;
        self.frames += 1;
        let has_crest = |channel: usize| {
            let sample = |tap: usize| self.history[(self.frames + tap) % TAPS][channel];
            let slope = |tap: usize| sample(tap + 1) - sample(tap);
            slope(TAPS / 2 - 2) * slope(TAPS / 2) < 0.0
        };
        if (has_crest(0) || has_crest(1)) && self.frames >= TAPS { self.interpolate() } else { 0.0 }
    }

    #[inline(never)]
    fn interpolate(&self) -> f32 {
        let mut sums = [[0f32; POINTS]; 2];
        for (tap, weights) in self.weights.iter().enumerate() {
            for (sums, sample) in sums.iter_mut().zip(self.history[(self.frames + tap) % TAPS]) {
                sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += sample * weight);
            }
        }
        sums.as_flattened().iter().fold(0.0, |peak, it| it.abs().max(peak))
    }
}
