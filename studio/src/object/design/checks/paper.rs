//! The paper's fast analysis, to compare with: a learned coarsening of 2 x 2 x 2 cells, hierarchical
//! component mode synthesis, and subspace iteration. It takes full boxes of trilinear cubes.

use std::array::from_fn;
use std::sync::Arc;

use faer::{Mat, MatRef};
use nalgebra::{DMatrix, DVector};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::super::cost::TOLERANCE;
use super::timing::{MODES, brick, timed};
use crate::object::element::{self, Element, Matrices, Order};
use crate::object::solid::Solid;
use crate::object::solver::{Modes, Shapes, Solver, dense};
use crate::object::surface::Point;

const BLOCKS: usize = 2000;
const LOADS: usize = 64;
const MERGES: usize = 4;
const KEPT: usize = 512;

/// Where one of eight corners, cells or Gauss points lies.
fn bits(index: usize) -> [usize; 3] {
    [index >> 2, index >> 1 & 1, index & 1]
}

pub struct Coarsening {
    /// A coarse cell's stiffness from each of its Gauss points.
    parts: [DMatrix<f64>; 8],
    mass: Mat<f64>,
    weights: DVector<f64>,
}

/// The logarithms of the other seven moduli against the own, in the paper's order, and their products.
fn features(moduli: &[f64; 8], own: usize) -> DVector<f64> {
    let mut axes = [1, 2, 4];
    axes.sort_by(|a, b| moduli[own ^ a].total_cmp(&moduli[own ^ b]));
    let [a, b, c] = axes;
    let ratios = [a, b, c, a | b, b | c, a | c, 7].map(|it| (moduli[own ^ it] / moduli[own]).ln());
    let products = (0..7).flat_map(|i| (0..=i).map(move |j| ratios[i] * ratios[j]));
    Vec::from_iter(ratios.into_iter().chain(products)).into()
}

fn least_squares(columns: &[DVector<f64>], wanted: Vec<f64>) -> DVector<f64> {
    let known = DMatrix::from_columns(columns);
    (&known * known.transpose()).cholesky().unwrap().solve(&(known * DVector::from(wanted)))
}

impl Coarsening {
    /// Finds the moduli that give random blocks their strain energy under random loads, and fits a
    /// quadratic to them.
    pub fn learn() -> Self {
        let (corners, random) = (Order::Trilinear.nodes(), &mut SmallRng::seed_from_u64(1));
        let Matrices { stiffness: small, mass } =
            Element::new(Order::Trilinear, Point::repeat(0.5), 0.3).matrices(None);
        let parts: [DMatrix<f64>; 8] = from_fn(|point| {
            let place = bits(point).map(|it| 0.5 + (it as f64 - 0.5) / 3f64.sqrt());
            let slopes =
                DVector::from_fn(24, |it, _| element::shape(corners[it / 3], place, Some(it % 3)));
            let products = &slopes * slopes.transpose() / 8.0;
            let part = element::stiffness(
                0.3,
                MatRef::from_column_major_slice(products.as_slice(), 24, 24),
            );
            DMatrix::from_fn(24, 24, |i, j| part[(i, j)])
        });
        let fine = |moduli: &[f64; 8]| {
            let mut sum = DMatrix::identity(81, 81) * 1e-9;
            for (cell, i, j) in (0..8 * 24 * 24).map(|it| (it / 576, it / 24 % 24, it % 24)) {
                let unknown = |it: usize| {
                    3 * (0..3)
                        .fold(0, |node, axis| 3 * node + bits(cell)[axis] + bits(it / 3)[axis])
                        + it % 3
                };
                sum[(unknown(i), unknown(j))] += moduli[cell] * small[(i, j)];
            }
            sum
        };
        let spread = DMatrix::from_fn(81, 24, |i, j| {
            let place = [i / 27, i / 9 % 3, i / 3 % 3].map(|it| it as f64 / 2.0);
            f64::from(i % 3 == j % 3) * element::shape(corners[j / 3], place, None)
        });
        // These loads bend an even block just as a coarse cell can bend.
        let bends = DMatrix::from_fn(24, LOADS, |_, _| random.random_range(-1.0..1.0));
        let loads = fine(&[1.0; 8]) * spread * &bends;
        let energies = Vec::from_iter(
            bends
                .column_iter()
                .map(|bend| DVector::from_fn(8, |it, _| bend.dot(&(&parts[it] * bend)))),
        );

        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for _ in 0..BLOCKS {
            let moduli = from_fn(|_| random.random_range(-0.5..0.5f64).exp());
            let moved = fine(&moduli).cholesky().unwrap().solve(&loads);
            // Under a given load, energy goes as the inverse of stiffness.
            let wanted = (0..LOADS)
                .map(|it| energies[it].sum().powi(2) / moved.column(it).dot(&loads.column(it)));
            let coarse = least_squares(&energies, wanted.collect());
            inputs.extend((0..8).map(|it| features(&moduli, it)));
            outputs.extend((0..8).map(|it| (coarse[it].max(0.01) / moduli[it]).ln()));
        }
        Self { parts, mass: mass * faer::Scale(8.0), weights: least_squares(&inputs, outputs) }
    }

    /// The seconds and the modes by the whole route, and by a full solve of its coarse cells.
    pub fn analyse(&self, fine: &Solid, moduli: &[f64]) -> ((f64, Modes), (f64, Modes)) {
        let mut coarse = brick(fine.counts.map(|it| it / 2));
        let (coarsening, matrices) = timed(|| {
            Vec::from_iter(coarse.cells.iter().map(|cell| {
                let index = |it: usize| {
                    (0..3).fold(0, |index, axis| {
                        index * fine.counts[axis] + 2 * cell.at[axis] + bits(it)[axis]
                    })
                };
                let block = from_fn(|it| moduli[index(it)]);
                let sum: DMatrix<f64> = (0..8)
                    .map(|it| {
                        &self.parts[it]
                            * (block[it] * features(&block, it).dot(&self.weights).exp())
                    })
                    .sum();
                Matrices {
                    stiffness: Mat::from_fn(24, 24, |i, j| sum[(i, j)]),
                    mass: self.mass.clone(),
                }
            }))
        });
        coarse.give_each_cell(matrices);
        let mut solver = Solver::new(Arc::new(coarse)).unwrap();
        let (factorising, ()) =
            timed(|| solver.set_moduli(&vec![1.0; solver.solid.cells.len()]).unwrap());
        // The coarse solid's unit of length is twice the fine one's.
        let finish = |(seconds, modes): (f64, Modes)| {
            (
                coarsening + factorising + seconds,
                Modes { values: modes.values.iter().map(|it| it / 4.0).collect(), ..modes },
            )
        };
        (
            finish(timed(|| solver.repeat(&synthesis(&solver.solid), 30, TOLERANCE).unwrap())),
            finish(timed(|| solver.solve(MODES).unwrap())),
        )
    }
}

/// With a lumped mass, as the paper's has no terms between components.
fn synthesis(solid: &Solid) -> Modes {
    let mut order = Vec::from_iter(0..solid.nodes.len());
    halve(solid, &mut order, MERGES);
    let (size, mut rank, mut masses) = (solid.unknowns(), order.clone(), vec![0.0; order.len()]);
    order.iter().enumerate().for_each(|(at, &node)| rank[node] = at);
    for cell in &solid.cells {
        cell.nodes.iter().for_each(|&it| masses[it] += 1.0 / 8.0);
    }
    let mut stiffness = Mat::zeros(size, size);
    for cell in &solid.cells {
        for (i, j) in (0..576).map(|it| (it % 24, it / 24)) {
            let [a, b] = [i, j].map(|it| cell.nodes[it / 3]);
            stiffness[(3 * rank[a] + i % 3, 3 * rank[b] + j % 3)] +=
                solid.matrices(cell).stiffness[(i, j)] / f64::sqrt(masses[a] * masses[b]);
        }
    }
    let (values, vectors) = component(stiffness.as_ref(), MERGES);
    let shapes = Mat::from_fn(MODES, size, |mode, it| {
        vectors[(3 * rank[it / 3] + it % 3, 6 + mode)] / f64::sqrt(masses[it / 3])
    });
    Modes { values: values[6..][..MODES].into(), shapes: Shapes::from_rows(shapes.as_ref()) }
}

/// Sorts nodes so that each half, and each half of those, lies together.
fn halve(solid: &Solid, nodes: &mut [usize], depth: usize) {
    let span = |axis: &usize| {
        let places = nodes.iter().map(|&it| solid.nodes[it].0[*axis]);
        places.clone().max().unwrap() - places.min().unwrap()
    };
    if depth > 0 {
        let axis = (0..3).max_by_key(span).unwrap();
        nodes.sort_by_key(|&it| solid.nodes[it].0[axis]);
        let (low, high) = nodes.split_at_mut(nodes.len() / 2);
        [low, high].into_iter().for_each(|it| halve(solid, it, depth - 1));
    }
}

fn component(stiffness: MatRef<f64>, depth: usize) -> (Vec<f64>, Mat<f64>) {
    if depth == 0 {
        return dense::eigen(stiffness).unwrap();
    }
    let half = stiffness.nrows() / 6 * 3;
    let (first, _, between, second) = stiffness.split_at(half, half);
    let [(low_values, low), (high_values, high)] =
        [first, second].map(|it| component(it, depth - 1));
    let (values, count) = ([low_values, high_values].concat(), low.ncols());
    let mut reduced =
        Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 });
    reduced.get_mut(count.., ..count).copy_from(high.transpose() * between * &low);
    let (mut values, mix) = dense::eigen(reduced.as_ref()).unwrap();
    values.truncate(KEPT);
    let mut vectors = Mat::zeros(stiffness.nrows(), values.len());
    vectors.get_mut(..half, ..).copy_from(low * mix.get(..count, ..values.len()));
    vectors.get_mut(half.., ..).copy_from(high * mix.get(count.., ..values.len()));
    (values, vectors)
}
