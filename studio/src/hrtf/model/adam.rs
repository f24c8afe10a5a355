//! The Adam optimiser. candle's own keeps its moments to itself, so it could not resume.

use candle_core::backprop::GradStore;
use candle_core::{Result, Tensor, Var};

use crate::tensor::values;

const DECAYS: [f32; 2] = [0.9, 0.99];

pub struct Parameter {
    pub name: String,
    pub value: Var,
    /// The running means of the gradient and of its square.
    pub moments: [Vec<f32>; 2],
}

/// Takes step `number`, counted from 1.
pub fn step(
    parameters: &mut [Parameter],
    gradients: &GradStore,
    rate: f32,
    number: usize,
) -> Result<()> {
    let [mean_scale, square_scale] = DECAYS.map(|it| (1.0 - it.powf(number as f32)).recip());
    for Parameter { value, moments: [means, squares], .. } in parameters {
        let Some(gradient) = gradients.get(value) else { continue };
        let mut moved = values(value)?;
        for (((value, slope), mean), square) in
            moved.iter_mut().zip(values(gradient)?).zip(means).zip(squares)
        {
            // The tiny terms keep an idle weight's moments from sinking to denormals.
            *mean = DECAYS[0] * *mean + (1.0 - DECAYS[0]) * slope + 1e-20;
            *square = DECAYS[1] * *square + (1.0 - DECAYS[1]) * slope * slope + 1e-20;
            *value -= rate * mean_scale * *mean / ((square_scale * *square).sqrt() + 1e-8);
        }
        value.set(&Tensor::from_vec(moved, value.shape(), value.device())?)?;
    }
    Ok(())
}
