//! The mouth's network: one hidden layer of rectified units. It is small enough that a runtime's
//! bookkeeping would cost more than its sums.

use super::cues::CUES;
use super::lips::Mouth;

pub const HIDDEN_UNITS: usize = 128;
/// A mouth's shapes, and then its vowels.
pub const MOUTH_OUTPUTS: usize = Mouth::AT_REST.shapes.len() + Mouth::AT_REST.vowels.len();

const BUILT_IN: &[u8; Perceptron::BYTES] = include_bytes!("mouth.weights");

/// Each layer has a row of weights for each of its inputs, and then a row of biases.
pub struct Perceptron {
    hidden: Vec<[f32; HIDDEN_UNITS]>,
    output: Vec<[f32; MOUTH_OUTPUTS]>,
}

fn dense<const N: usize>(layer: &[[f32; N]], inputs: &[f32]) -> [f32; N] {
    let mut sums = layer[inputs.len()];
    for (row, input) in layer.iter().zip(inputs) {
        sums.iter_mut().zip(row).for_each(|(sum, weight)| *sum += weight * input);
    }
    sums
}

impl Perceptron {
    const HIDDEN_WEIGHTS: usize = (CUES + 1) * HIDDEN_UNITS;
    pub const BYTES: usize = 4 * (Self::HIDDEN_WEIGHTS + (HIDDEN_UNITS + 1) * MOUTH_OUTPUTS);

    pub(super) fn built_in() -> Self {
        Self::from_bytes(BUILT_IN)
    }

    /// The rows of one layer and then of the other, as little-endian 32-bit floats.
    pub fn from_bytes(bytes: &[u8; Self::BYTES]) -> Self {
        let weights = Vec::from_iter(bytes.as_chunks().0.iter().map(|it| f32::from_le_bytes(*it)));
        let (hidden, output) = weights.split_at(Self::HIDDEN_WEIGHTS);
        Self { hidden: hidden.as_chunks().0.into(), output: output.as_chunks().0.into() }
    }

    pub fn run(&self, cues: &[f32; CUES]) -> [f32; MOUTH_OUTPUTS] {
        dense(&self.output, &dense(&self.hidden, cues).map(|it| it.max(0.0)))
    }
}
