//! Equation 3.17: how much of each example a shape has, in each region.

use nalgebra::{DMatrix, DVector};

use super::geometry::{Offsets, Vector};
use super::regions::REGIONS;

/// How strongly weights shrink when the examples explain a shape badly.
const DOUBT: f64 = 1.0;
/// Where an example moves a region by less than this share of its usual, the whole face's weight holds.
const FAINT: f64 = 0.05;
/// A mapping is a logarithm, so it soon runs wild beyond its example.
const MOST_IN_ALL: f64 = 1.5;

/// The examples' rough shapes, ready to be fitted to another.
pub struct Basis {
    shapes: Vec<Offsets>,
    /// Each vertex that moves, with its region and its area.
    vertices: Vec<(usize, usize, f64)>,
    /// For each region, the examples' products with one another.
    grams: Vec<DMatrix<f64>>,
}

impl Basis {
    pub fn new(shapes: Vec<Offsets>, vertices: Vec<(usize, usize, f64)>) -> Self {
        let count = shapes.len();
        let mut basis =
            Self { shapes, vertices, grams: vec![DMatrix::zeros(count, count); REGIONS] };
        for at in 0..count {
            let columns = basis.products(&basis.shapes[at]);
            basis.grams.iter_mut().zip(columns).for_each(|(gram, it)| gram.set_column(at, &it));
        }
        basis
    }

    fn by_region(&self, a: &[Vector], b: &[Vector]) -> [f64; REGIONS] {
        let mut sums = [0.0; REGIONS];
        self.vertices
            .iter()
            .for_each(|&(at, region, area)| sums[region] += area * a[at].dot(&b[at]));
        sums
    }

    fn products(&self, shape: &[Vector]) -> Vec<DVector<f64>> {
        let sums = Vec::from_iter(self.shapes.iter().map(|it| self.by_region(it, shape)));
        (0..REGIONS).map(|region| DVector::from_fn(sums.len(), |at, _| sums[at][region])).collect()
    }

    /// For each region, a weight for each example.
    pub fn weights(&self, shape: &[Vector]) -> Vec<DVector<f64>> {
        let (products, energies) = (self.products(shape), self.by_region(shape, shape));
        let (gram, none): (DMatrix<f64>, _) =
            (self.grams.iter().sum(), DVector::zeros(self.shapes.len()));
        let overall = fit(&gram, &products.iter().sum(), energies.iter().sum(), &none, &none);
        let faint = gram.diagonal() * (FAINT * FAINT / REGIONS as f64);
        (0..REGIONS)
            .map(|it| fit(&self.grams[it], &products[it], energies[it], &overall, &faint))
            .collect()
    }
}

/// Least squares with no negative weight. Each is drawn to its `prior` with a `firmness`, and to
/// nought by as much as the fit leaves unexplained, so that an example itself is fitted exactly.
fn fit(
    gram: &DMatrix<f64>,
    products: &DVector<f64>,
    energy: f64,
    prior: &DVector<f64>,
    firmness: &DVector<f64>,
) -> DVector<f64> {
    let mut weights = prior.clone();
    for _ in 0..500 {
        let mut slopes = products - gram * &weights;
        let doubt = DOUBT * (energy - weights.dot(&(products + &slopes))).max(0.0);
        let mut change = 0.0;
        for at in 0..weights.len() {
            let pull = slopes[at] + gram[(at, at)] * weights[at] + firmness[at] * prior[at];
            let stiffness = (gram[(at, at)] + firmness[at] + doubt).max(f64::MIN_POSITIVE);
            let step = (pull / stiffness).max(0.0) - weights[at];
            weights[at] += step;
            slopes.axpy(-step, &gram.column(at), 1.0);
            change += step.abs();
        }
        if change < 1e-6 {
            break;
        }
    }
    let total = weights.sum();
    weights * (MOST_IN_ALL / total).min(1.0)
}
