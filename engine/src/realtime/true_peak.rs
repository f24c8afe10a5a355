//! How high a wave gets between its samples.

use std::f32::consts::PI;
use std::sync::LazyLock;

const TAPS: usize = 16;
/// Points between two samples. With eight steps a peak is missed by under 1%.
const POINTS: usize = 7;

/// Windowed sincs, by tap and then by point.
static WEIGHTS: LazyLock<[[f32; POINTS]; TAPS]> = LazyLock::new(|| {
    std::array::from_fn(|tap| {
        std::array::from_fn(|point| {
            let frames =
                tap as f32 - (TAPS / 2 - 1) as f32 - (point + 1) as f32 / (POINTS + 1) as f32;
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

    /// The higher channel's level, eight frames ago; 0 until it has seen enough.
    pub fn follow(&mut self, frame: [f32; 2]) -> f32 {
        self.history[self.frames % TAPS] = frame;
        self.frames += 1;
        if self.frames < TAPS {
            return 0.0;
        }
        let mut sums = [[0f32; POINTS]; 2];
        for (tap, weights) in self.weights.iter().enumerate() {
            for (sums, sample) in sums.iter_mut().zip(self.history[(self.frames + tap) % TAPS]) {
                sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += sample * weight);
            }
        }
        sums.as_flattened().iter().fold(0.0, |peak, it| it.abs().max(peak))
    }
}
