//! The network: stacked LSTMs and a dense layer, in candle.

use candle_core::{DType, Device, Result, Tensor};
use rand::Rng;

use crate::tensor::{matrix, random_matrix};

pub const DEPTH: usize = 3;
pub const UNITS: usize = 64;
/// In standard deviations. A feature far outside what was trained on must not swamp the rest.
pub const FEATURE_LIMIT: f32 = 5.0;

#[derive(Clone)]
pub struct Model {
    /// Each feature has the first taken from it, and is multiplied by the second.
    pub normal: [Vec<f32>; 2],
    /// Weights and biases. Each LSTM's take its input and then its own last output, and give its
    /// input, forget, output and candidate gates. The last pair is the dense layer's.
    pub layers: Vec<[Tensor; 2]>,
    /// The dense layer's tanh is multiplied by the first, and the second is added.
    pub expansion: [Tensor; 2],
}

/// Each LSTM's output and cell.
pub type State = Vec<[Tensor; 2]>;

impl Model {
    /// Before training its dense layer gives about `bias`, whatever it is shown.
    pub fn new(
        normal: [Vec<f32>; 2],
        bias: Vec<f32>,
        expansion: [Tensor; 2],
        random: &mut impl Rng,
    ) -> Result<Self> {
        let mut layers = Vec::new();
        for layer in 0..DEPTH {
            let rows = UNITS + if layer == 0 { normal[0].len() } else { UNITS };
            // It starts out remembering.
            let bias = (0..4 * UNITS).map(|it| f32::from(it / UNITS == 1)).collect();
            layers.push([
                random_matrix([rows, 4 * UNITS], (4.0 / rows as f32).sqrt(), random)?,
                matrix(bias, 4 * UNITS)?,
            ]);
        }
        let outputs = bias.len();
        layers.push([random_matrix([UNITS, outputs], 0.01, random)?, matrix(bias, outputs)?]);
        Ok(Self { normal, layers, expansion })
    }

    pub fn normalised<'a>(&'a self, features: &'a [f32]) -> impl Iterator<Item = f32> {
        let [means, scales] = &self.normal;
        features
            .iter()
            .zip(means)
            .zip(scales)
            .map(|((it, mean), scale)| ((it - mean) * scale).clamp(-FEATURE_LIMIT, FEATURE_LIMIT))
    }

    pub fn start(&self, batch: usize) -> Result<State> {
        let zeros = Tensor::zeros((batch, UNITS), DType::F32, &Device::Cpu)?;
        Ok(vec![[zeros.clone(), zeros]; self.layers.len() - 1])
    }

    /// From a batch of normalised features for each step to the outputs, a step after a step.
    pub fn forward(&self, steps: &[Tensor], state: &mut State) -> Result<Tensor> {
        let mut tops = Vec::with_capacity(steps.len());
        for step in steps {
            let mut input = step.clone();
            for ([weights, bias], [output, cell]) in self.layers.iter().zip(state.iter_mut()) {
                let gates =
                    Tensor::cat(&[&input, &*output], 1)?.matmul(weights)?.broadcast_add(bias)?;
                let opened =
                    candle_nn::ops::sigmoid(&gates.narrow(1, 0, 3 * UNITS)?.contiguous()?)?
                        .chunk(3, 1)?;
                let candidate = gates.narrow(1, 3 * UNITS, UNITS)?.tanh()?;
                *cell = ((&opened[0] * candidate)? + (&opened[1] * &*cell)?)?;
                *output = (&opened[2] * cell.tanh()?)?;
                input = output.clone();
            }
            tops.push(input);
        }
        let [weights, bias] = &self.layers[self.layers.len() - 1];
        let dense = Tensor::cat(&tops, 0)?.matmul(weights)?.broadcast_add(bias)?;
        let [basis, offset] = &self.expansion;
        dense.tanh()?.matmul(basis)?.broadcast_add(offset)
    }

    /// With its weights part of the way to another's.
    pub fn towards(&self, other: &Self, share: f64) -> Result<Self> {
        let mut moved = self.clone();
        for (own, other) in moved.layers.iter_mut().flatten().zip(other.layers.iter().flatten()) {
            *own = ((&*own * (1.0 - share))? + (other.detach() * share)?)?;
        }
        Ok(moved)
    }

    /// A copy that no gradient flows to.
    pub fn frozen(&self) -> Result<Self> {
        let copy =
            |[weights, bias]: &[Tensor; 2]| Ok([weights.copy()?.detach(), bias.copy()?.detach()]);
        Ok(Self { layers: self.layers.iter().map(copy).collect::<Result<_>>()?, ..self.clone() })
    }
}
