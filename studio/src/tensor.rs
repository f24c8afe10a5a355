//! Between candle's tensors and plain numbers.

use candle_core::{Device, Result, Tensor};
use rand::Rng;

/// From its rows, one after another.
pub fn matrix(values: Vec<f32>, columns: usize) -> Result<Tensor> {
    let rows = values.len() / columns;
    Tensor::from_vec(values, (rows, columns), &Device::Cpu)
}

/// Uniform within `reach` of zero. candle's own generator cannot be seeded on a CPU.
pub fn random_matrix(
    [rows, columns]: [usize; 2],
    reach: f32,
    random: &mut impl Rng,
) -> Result<Tensor> {
    matrix((0..rows * columns).map(|_| random.random_range(-reach..reach)).collect(), columns)
}

pub fn values(tensor: &Tensor) -> Result<Vec<f32>> {
    tensor.flatten_all()?.to_vec1()
}
