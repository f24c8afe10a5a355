//! A network of three layers with sigmoid units, and its training by back-propagation.

use nalgebra::{DMatrix, DVector};

use crate::basic::math::{bipolar, random_bits};

/// A sigmoid never reaches 0 or 1, so outputs use only the part inside this margin.
const MARGIN: f32 = 0.1;
/// The multiplications that training may spend, and the least and most epochs whatever they cost.
const EFFORT: f32 = 2.5e9;
const EPOCHS: (usize, usize) = (60, 1500);
const LEARNING_RATE: f32 = 0.02;
/// Keeps the weights small, and so the way between examples smooth.
const WEIGHT_DECAY: f32 = 0.02;

/// A column for each case, in which the examples themselves come before their rough copies.
pub struct Cases {
    pub inputs: DMatrix<f32>,
    /// From 0 to 1.
    pub outputs: DMatrix<f32>,
    pub examples: usize,
}

/// Each layer's last column is its bias.
pub struct Network {
    first: DMatrix<f32>,
    second: DMatrix<f32>,
}

fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + (-x).exp())
}

/// What the last sigmoid must be given for an output.
fn drive_for(output: f32) -> f32 {
    let level = MARGIN + (1.0 - 2.0 * MARGIN) * output;
    (level / (1.0 - level)).ln()
}

/// Adam, with the decay apart from the gradient.
struct Descent {
    mean: DMatrix<f32>,
    square: DMatrix<f32>,
}

impl Descent {
    fn of(weights: &DMatrix<f32>) -> Self {
        Self { mean: weights * 0.0, square: weights * 0.0 }
    }

    fn step(
        &mut self,
        weights: &mut DMatrix<f32>,
        gradient: &DMatrix<f32>,
        epoch: usize,
        rate: f32,
    ) {
        const KEPT: [f32; 2] = [0.8, 0.98];
        let [mean_share, square_share] = KEPT.map(|it| 1.0 - it.powi(epoch as i32 + 1));
        let moments = self.mean.as_mut_slice().iter_mut().zip(self.square.as_mut_slice());
        for ((weight, slope), (mean, square)) in
            weights.as_mut_slice().iter_mut().zip(gradient.as_slice()).zip(moments)
        {
            *mean += (1.0 - KEPT[0]) * (slope - *mean);
            *square += (1.0 - KEPT[1]) * (slope * slope - *square);
            *weight -= rate
                * (*mean / mean_share / ((*square / square_share).sqrt() + 1e-6)
                    + WEIGHT_DECAY * *weight);
        }
    }
}

impl Network {
    /// The same cases always give the same network.
    pub fn train(cases: &Cases, hidden: usize) -> Self {
        let inputs = cases.inputs.clone().insert_row(cases.inputs.nrows(), 1.0);
        let (across, wanted) = (inputs.transpose(), cases.outputs.map(drive_for));
        let spread = (3.0 * inputs.ncols() as f32 / inputs.norm_squared()).sqrt();
        let random = |row, column| spread * bipolar(random_bits(column as u64, row as u64));
        let mut network = Self {
            first: DMatrix::from_fn(hidden, inputs.nrows(), random),
            second: DMatrix::zeros(wanted.nrows(), hidden).insert_column(hidden, 0.0),
        };
        network.second.set_column(hidden, &wanted.column_mean());
        let cost = (2 * network.first.len() + 3 * network.second.len()) * inputs.ncols();
        let epochs = ((EFFORT / cost as f32) as usize).clamp(EPOCHS.0, EPOCHS.1);
        let (mut first, mut second) = (Descent::of(&network.first), Descent::of(&network.second));
        // A unit's sum moves with every weight into it, so more of them take smaller steps.
        let pace = |weights: &DMatrix<f32>| {
            LEARNING_RATE * (16.0 / weights.ncols() as f32).sqrt().min(1.0)
        };
        for epoch in 0..epochs {
            let units = network.units(&inputs);
            let errors = (&network.second * &units - &wanted) / inputs.ncols() as f32;
            let blame = network.second.columns(0, hidden).transpose() * &errors;
            let blame =
                blame.zip_map(&units.rows(0, hidden), |blame, unit| blame * (0.25 - unit * unit));
            let easing = (2.0 - 2.0 * epoch as f32 / epochs as f32).min(1.0);
            let rates = [&network.first, &network.second].map(|it| easing * pace(it));
            second.step(&mut network.second, &(errors * units.transpose()), epoch, rates[1]);
            first.step(&mut network.first, &(blame * &across), epoch, rates[0]);
        }
        network.settle(
            &inputs.columns(0, cases.examples).into(),
            &wanted.columns(0, cases.examples).into(),
        );
        network
    }

    /// The hidden units about their middle, and a row of ones.
    fn units(&self, inputs: &DMatrix<f32>) -> DMatrix<f32> {
        (&self.first * inputs).map(|it| sigmoid(it) - 0.5).insert_row(self.first.nrows(), 1.0)
    }

    /// Descent is slow over the last few cents. This is the least change to the second layer that
    /// meets the examples, held back where that would take large weights.
    fn settle(&mut self, inputs: &DMatrix<f32>, wanted: &DMatrix<f32>) {
        const RIDGE: f64 = 1e-5;
        let units = self.units(inputs);
        let (errors, units) = ((wanted - &self.second * &units).cast::<f64>(), units.cast::<f64>());
        let mut likeness = units.tr_mul(&units);
        likeness.set_diagonal(&(likeness.diagonal() + DVector::repeat(inputs.ncols(), RIDGE)));
        if let Some(factors) = likeness.cholesky() {
            self.second += (errors * factors.solve(&units.transpose())).cast::<f32>();
        }
    }

    pub const MAX_HIDDEN: usize = 256;

    /// It does not allocate.
    pub fn run(&self, inputs: impl Iterator<Item = f32>, outputs: &mut [f32]) {
        let mut units = [0.0; Self::MAX_HIDDEN];
        let units = &mut units[..self.first.nrows()];
        weigh(&self.first, inputs, units);
        weigh(&self.second, units.iter().map(|it| sigmoid(*it) - 0.5), outputs);
        outputs
            .iter_mut()
            .for_each(|it| *it = ((sigmoid(*it) - MARGIN) / (1.0 - 2.0 * MARGIN)).clamp(0.0, 1.0));
    }
}

fn weigh(layer: &DMatrix<f32>, inputs: impl Iterator<Item = f32>, sums: &mut [f32]) {
    sums.fill(0.0);
    for (weights, input) in layer.as_slice().chunks_exact(layer.nrows()).zip(inputs.chain([1.0])) {
        sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * input);
    }
}
