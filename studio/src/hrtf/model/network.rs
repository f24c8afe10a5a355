//! The encoder and the decoder. Each row of a tensor is one listener at one direction.
//!
//! Changing a size or a layer here makes a new version of the generator and the checkpoint.

use std::f64::consts::FRAC_PI_4;

use bunraku_formats::sofa::angles;
use candle_core::{D, Result, Tensor};

use crate::hrtf::spectra::{CUES, Cues, Direction, EAR_DELAY};

pub const LATENTS: usize = 8;
/// Five rings of eight would repeat the poles.
pub const DIRECTION_CODES: usize = 3 * 8 + 2;
const ENCODER_WIDTH: usize = 96;
const DECODER_WIDTH: usize = 192;
const DECODER_DEPTH: usize = 3;
/// Of the change that a subject makes to a layer.
const RANK: usize = 32;

/// What the network counts each cue in, so that all are of about one size.
pub const UNITS: Cues = {
    let mut units = [10.0; CUES];
    units[EAR_DELAY] = 200.0;
    units
};

/// Gives the matrix of a name and a shape. A new one has random entries of the given spread.
pub type Supply<'a, E> = dyn FnMut(&str, [usize; 2], f32) -> std::result::Result<Tensor, E> + 'a;

/// A direction as bilinear weights on 26 fixed ones, 45 degrees apart. A network follows these far
/// more keenly than it does three coordinates.
pub fn direction_code(direction: &Direction) -> [f32; DIRECTION_CODES] {
    let (azimuth, elevation) = angles((*direction).into());
    let column = azimuth.rem_euclid(360.0).to_radians() / FRAC_PI_4;
    let row = (elevation + 90.0).to_radians() / FRAC_PI_4;
    let sides = |at: f64| [(at as usize, 1.0 - at.fract()), (at as usize + 1, at.fract())];
    let mut code = [0.0; DIRECTION_CODES];
    for (row, row_weight) in sides(row) {
        for (column, column_weight) in sides(column) {
            let index = match row {
                0 => 0,
                1..=3 => 1 + 8 * (row - 1) + column % 8,
                _ => DIRECTION_CODES - 1,
            };
            code[index] += (row_weight * column_weight) as f32;
        }
    }
    code
}

/// The paper's adaptive layer, `(A s) W x + (B s) b`, for a vector `s` of subjects' weights.
///
/// `W` is shared. `A s` is the identity plus a matrix of low rank, `up * diag(gates s) * down`, and
/// `(B s) b` is a shared bias plus one for each subject.
struct Adaptive {
    shared: Tensor,
    bias: Tensor,
    down: Tensor,
    gates: Tensor,
    up: Tensor,
    own_biases: Tensor,
}

impl Adaptive {
    fn new<E>(
        name: &str,
        [inputs, outputs]: [usize; 2],
        subjects: usize,
        supply: &mut Supply<E>,
    ) -> std::result::Result<Self, E> {
        let mut part = |part: &str, shape, spread| supply(&format!("{name}.{part}"), shape, spread);
        let spread = |inputs: usize| (inputs as f32).sqrt().recip();
        Ok(Self {
            shared: part("shared", [inputs, outputs], spread(inputs))?,
            bias: part("bias", [1, outputs], 0.0)?,
            down: part("down", [outputs, RANK], spread(outputs))?,
            // Subjects start all but alike, so that what they share is learnt as shared.
            gates: part("gates", [subjects, RANK], 0.1)?,
            up: part("up", [RANK, outputs], spread(RANK))?,
            own_biases: part("own_biases", [subjects, outputs], 0.0)?,
        })
    }

    fn apply(&self, input: &Tensor, weights: &Tensor) -> Result<Tensor> {
        let shared = input.matmul(&self.shared)?;
        let own = (shared.matmul(&self.down)? * weights.matmul(&self.gates)?)?.matmul(&self.up)?;
        // The weights add up to 1, so the shared bias can ride with the others.
        shared + own + weights.matmul(&self.own_biases.broadcast_add(&self.bias)?)?
    }
}

pub struct Encoder {
    /// For each cue, how much the directions round about count beside the one in the middle.
    surround: Tensor,
    hidden: Adaptive,
    output: Adaptive,
}

impl Encoder {
    pub fn new<E>(subjects: usize, supply: &mut Supply<E>) -> std::result::Result<Self, E> {
        let hidden = [CUES + DIRECTION_CODES, ENCODER_WIDTH];
        Ok(Self {
            surround: supply("encoder.surround", [1, CUES], 0.0)?,
            hidden: Adaptive::new("encoder.hidden", hidden, subjects, supply)?,
            output: Adaptive::new(
                "encoder.output",
                [ENCODER_WIDTH, 2 * LATENTS],
                subjects,
                supply,
            )?,
        })
    }

    /// The mean of the latent variables, and the logarithm of their variance.
    pub fn encode(
        &self,
        cues: &Tensor,
        around: &Tensor,
        codes: &Tensor,
        subjects: &Tensor,
    ) -> Result<[Tensor; 2]> {
        let patch = (cues + around.broadcast_mul(&self.surround)?)?;
        let hidden = self.hidden.apply(&Tensor::cat(&[&patch, codes], D::Minus1)?, subjects)?;
        let both = self.output.apply(&hidden.elu(1.0)?, subjects)?;
        Ok([both.narrow(1, 0, LATENTS)?, both.narrow(1, LATENTS, LATENTS)?])
    }
}

pub struct Decoder {
    input: Adaptive,
    residual: Vec<Adaptive>,
    output: Adaptive,
}

impl Decoder {
    pub fn new<E>(subjects: usize, supply: &mut Supply<E>) -> std::result::Result<Self, E> {
        let mut layer =
            |name: &str, shape| Adaptive::new(&format!("decoder.{name}"), shape, subjects, supply);
        Ok(Self {
            input: layer("input", [LATENTS + DIRECTION_CODES, DECODER_WIDTH])?,
            residual: (0..DECODER_DEPTH)
                .map(|depth| layer(&format!("residual{depth}"), [DECODER_WIDTH; 2]))
                .collect::<std::result::Result<_, E>>()?,
            output: layer("output", [DECODER_WIDTH, CUES])?,
        })
    }

    /// The cues, in [`UNITS`].
    pub fn decode(&self, latents: &Tensor, codes: &Tensor, weights: &Tensor) -> Result<Tensor> {
        // Only four codes are ever above zero, so they are raised to count as much as the latents.
        let input = Tensor::cat(&[latents, &(codes * 8.0)?], D::Minus1)?;
        let mut hidden = self.input.apply(&input, weights)?;
        for layer in &self.residual {
            hidden = (layer.apply(&hidden, weights)?.elu(1.0)? + hidden)?;
        }
        // The sum has grown with each layer.
        self.output.apply(&(hidden * 0.25)?, weights)
    }
}

#[cfg(test)]
mod tests {
    use bunraku_formats::sofa::direction;
    use candle_core::Device;
    use nalgebra::DMatrix;

    use super::*;

    #[test]
    fn a_direction_is_shared_among_the_four_round_it() {
        let code = |azimuth, elevation| {
            let code = direction_code(&direction(azimuth, elevation).into());
            let rounded = code.map(|weight| (weight * 1e3).round() as i32);
            Vec::from_iter(rounded.into_iter().enumerate().filter(|it| it.1 != 0))
        };
        assert_eq!(code(-9.0, 22.5), [(9, 400), (16, 100), (17, 400), (24, 100)]);
        assert_eq!([code(33.0, 90.0), code(77.0, -90.0)], [[(25, 1000)], [(0, 1000)]]);
    }

    /// The factors are multiplied out to the paper's tensors, which are then blended as it says.
    #[test]
    fn the_low_rank_layer_is_the_papers_equation() {
        let mut count = 0.0;
        let mut supply = |_: &str, [rows, columns]: [usize; 2], _| {
            let values =
                Vec::from_iter((0..rows * columns).map(|at| (at as f32 * 1.3 + count).sin()));
            count += 1.0;
            Tensor::from_vec(values, (rows, columns), &Device::Cpu)
        };
        let layer = Adaptive::new("it", [4, 5], 3, &mut supply).unwrap();
        let input = supply("", [1, 4], 0.0).unwrap();
        let matrix = |it: &Tensor| {
            let rows = it.to_vec2::<f32>().unwrap();
            DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
        };
        let weights = [0.7f32, -0.2, 0.5];
        let (mut a, mut b) = (DMatrix::zeros(5, 5), DMatrix::zeros(1, 5));
        for (subject, weight) in weights.into_iter().enumerate() {
            let gates = DMatrix::from_diagonal(&matrix(&layer.gates).row(subject).transpose());
            a += (DMatrix::identity(5, 5) + matrix(&layer.down) * gates * matrix(&layer.up))
                * weight;
            b += (matrix(&layer.bias) + matrix(&layer.own_biases).row(subject)) * weight;
        }
        let expected = matrix(&input) * matrix(&layer.shared) * a + b;
        let output = layer.apply(&input, &Tensor::new(&[weights], &Device::Cpu).unwrap()).unwrap();
        assert!((matrix(&output) - &expected).norm() < 1e-5 * expected.norm());
    }
}
