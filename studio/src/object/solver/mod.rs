//! The lowest modes of a free solid, `K u = λ M u`, afresh or from those of a like material.

mod cholesky;
pub mod dense;
mod lanczos;
mod mass;
mod shapes;

use std::sync::Arc;

pub use cholesky::dissect;
pub use shapes::Shapes;

use super::limits::too_fine;
use super::solid::Solid;
use cholesky::Cholesky;
use mass::Mass;

/// After so many, a repeat would have been quicker from nothing.
const MAX_ITERATIONS: usize = 6;
const UNSOLVED: &str = "its modes cannot be found, as parts of it are too thin for the grid; try another --resolution, or a thicker --wall";

#[derive(Clone)]
pub struct Modes {
    /// Squares of angular frequencies, rising, in the solid's units.
    pub values: Vec<f64>,
    /// Each of unit mass.
    pub shapes: Shapes,
}

pub struct Solver {
    pub solid: Arc<Solid>,
    mass: Mass,
    /// For each pair of each cell's nodes, how far the later comes after the earlier among its neighbours.
    offsets: Vec<u16>,
    /// This much of the mass is added to the stiffness, which rigid motions would leave singular.
    shift: f64,
    factor: Cholesky,
    /// The rigid motions at unit mass, and the mass times them.
    rigid: [Shapes; 2],
}

impl Solver {
    /// For a solid of one material, until [`Self::set_moduli`].
    pub fn new(solid: Arc<Solid>) -> Result<Self, String> {
        let mass = Mass::of(&solid);
        let offsets = solid.cells.iter().flat_map(|cell| {
            cell.nodes.iter().flat_map(|&node| {
                let later = mass.lower(node);
                cell.nodes.iter().map(move |&other| later.partition_point(|it| it.0 < other) as u16)
            })
        });
        let offsets = offsets.collect();
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for column in 0..solid.unknowns() {
            rows.extend(
                mass.lower(column / 3)
                    .iter()
                    .flat_map(|it| 3 * it.0..3 * it.0 + 3)
                    .skip(column % 3),
            );
            starts.push(rows.len());
        }
        let factor =
            Cholesky::new(starts, rows).map_err(|cause| too_fine(solid.resolution(), cause))?;
        // Below the first mode of all but foils, and far above the rounding of the stiffness.
        let shift = 0.1 / (solid.resolution() as f64).powi(4);
        let rigid = [0; 2].map(|_| Shapes::zeros(0, 0));
        let mut solver = Self { mass, offsets, shift, factor, rigid, solid };
        let motions = solver.solid.rigid_motions();
        let white = dense::whitening(solver.mass.times(&motions).dots(motions.rows()).as_ref())
            .ok_or(UNSOLVED)?;
        let motions = Shapes::product(white.transpose(), motions.rows());
        solver.rigid = [motions.clone(), solver.mass.times(&motions)];
        solver.set_moduli(&vec![1.0; solver.solid.cells.len()])?;
        Ok(solver)
    }

    /// Gives each cell a Young's modulus of its own.
    pub fn set_moduli(&mut self, moduli: &[f64]) -> Result<(), String> {
        let starts = self.factor.column_starts();
        let mut entries = vec![0.0; starts[starts.len() - 1]];
        let mut offsets = self.offsets.chunks_exact(self.solid.cells[0].nodes.len());
        for (cell, modulus) in self.solid.cells.iter().zip(moduli) {
            let stiffness = &self.solid.matrices(cell).stiffness;
            for ((j, &node), offsets) in cell.nodes.iter().enumerate().zip(&mut offsets) {
                for axis in 0..3 {
                    let (column, from) = (
                        &mut entries[starts[3 * node + axis] - axis..],
                        stiffness.col_as_slice(3 * j + axis),
                    );
                    for ((&other, &offset), from) in
                        cell.nodes.iter().zip(offsets).zip(from.as_chunks::<3>().0)
                    {
                        let first = if other > node {
                            0
                        } else if other == node {
                            axis
                        } else {
                            3
                        };
                        (first..3).for_each(|it| {
                            column[3 * usize::from(offset) + it] += modulus * from[it]
                        });
                    }
                }
            }
        }
        for node in 0..self.solid.nodes.len() {
            for (offset, (_, mass)) in self.mass.lower(node).iter().enumerate() {
                (0..3).for_each(|axis| {
                    entries[starts[3 * node + axis] + 3 * offset] += self.shift * mass
                });
            }
        }
        self.factor.factorise(&entries).ok_or_else(|| UNSOLVED.into())
    }

    /// The lowest elastic modes, from nothing.
    pub fn solve(&self, count: usize) -> Result<Modes, String> {
        let (unknowns, resolution) = (self.solid.unknowns(), self.solid.resolution());
        // Each of several like pieces may have a mode three times.
        let width = (if count > 100 { 16 } else { 8 }).max(3 * self.solid.pieces);
        if 4 * count + 10 * width > unknowns {
            return Err(format!(
                "at a resolution of {resolution} it has too few cells for so many modes; give a higher --resolution, or fewer --modes"
            ));
        }

        // With K + σM = L Lᵀ, the eigenvalues of L⁻¹ M L⁻ᵀ are 1 / (λ + σ), and it is symmetric.
        let apply = |mut shapes: Shapes| {
            self.factor.backward(&mut shapes);
            let mut weighed = self.mass.times(&shapes);
            self.factor.forward(&mut weighed);
            weighed
        };
        let mut rigid = self.rigid[1].clone();
        self.factor.forward(&mut rigid);
        let (inverses, mut shapes) =
            lanczos::largest(apply, &rigid, count, width).ok_or(UNSOLVED)?;
        self.factor.backward(&mut shapes);
        let scales = Vec::from_iter(inverses.iter().map(|it| it.sqrt().recip()));
        for unknown in 0..unknowns {
            shapes
                .at_mut(unknown)
                .iter_mut()
                .zip(&scales)
                .for_each(|(value, scale)| *value *= scale);
        }
        shapes.remove(self.rigid[0].rows(), self.rigid[1].rows());
        self.modes(inverses.iter().map(|it| it.recip()), shapes)
    }

    fn modes(&self, shifted: impl Iterator<Item = f64>, shapes: Shapes) -> Result<Modes, String> {
        let values = Vec::from_iter(shifted.map(|it| it - self.shift));
        values
            .iter()
            .all(|&it| it > 0.0)
            .then_some(Modes { values, shapes })
            .ok_or_else(|| UNSOLVED.into())
    }

    /// The modes after a change of material, by subspace iteration from those before it. It goes on
    /// until the `checked` lowest turn by less than `tolerance` radians in a step.
    pub fn repeat(&self, before: &Modes, checked: usize, tolerance: f64) -> Result<Modes, String> {
        let (count, mut loads) = (before.values.len(), self.mass.times(&before.shapes));
        for _ in 0..MAX_ITERATIONS {
            let mut moved = self.factor.solve(loads.clone());
            moved.remove(self.rigid[0].rows(), self.rigid[1].rows());
            let weighed = self.mass.times(&moved);
            let (values, mix) =
                dense::ritz(moved.dots(loads.rows()).as_ref(), moved.dots(weighed.rows()).as_ref())
                    .ok_or(UNSOLVED)?;
            if values.len() < count {
                break;
            }
            // Bathe's measure: a mix of the last shapes that is a mode already has a length of λ.
            let turn_squared = |it: usize| 1.0 - values[it].powi(2) / mix.col(it).squared_norm_l2();
            if (0..checked).all(|it| turn_squared(it) < tolerance.powi(2)) {
                return self
                    .modes(values.into_iter(), Shapes::product(mix.transpose(), moved.rows()));
            }
            loads = Shapes::product(mix.transpose(), weighed.rows());
        }
        self.solve(count)
    }

    /// A few shapes that stand for all the modes above `modes` in the response to blows at `spots`.
    pub fn higher_modes(&self, modes: &Modes, spots: &[usize]) -> Result<Modes, String> {
        const DEPTH: usize = 4;
        let (width, unknowns) = (spots.len(), self.solid.unknowns());
        let mut loads = Shapes::zeros(width, unknowns);
        for (index, &spot) in spots.iter().enumerate() {
            self.solid.blow(spot).for_each(|(unknown, share)| loads.at_mut(unknown)[index] = share);
        }
        let weighed = self.mass.times(&modes.shapes);
        let known =
            [[self.rigid[0].rows(), self.rigid[1].rows()], [modes.shapes.rows(), weighed.rows()]];
        known.iter().for_each(|&[shapes, weighed]| drop(loads.remove(weighed, shapes)));
        // Each load's response is weighed to give the next, which makes a Krylov space.
        let [mut all_loads, mut all_moved, mut all_weighed] =
            [0; 3].map(|_| Shapes::zeros(DEPTH * width, unknowns));
        for step in 0..DEPTH {
            let keep = |all: &mut Shapes, part: &Shapes| {
                all.rows_mut().subrows_mut(step * width, width).copy_from(part.rows())
            };
            keep(&mut all_loads, &loads);
            let mut moved = self.factor.solve(loads);
            known.iter().for_each(|&[shapes, weighed]| drop(moved.remove(shapes, weighed)));
            loads = self.mass.times(&moved);
            keep(&mut all_moved, &moved);
            keep(&mut all_weighed, &loads);
        }
        let [stiffness, mass] = [all_loads, all_weighed].map(|it| all_moved.dots(it.rows()));
        let (values, mix) = dense::ritz(stiffness.as_ref(), mass.as_ref()).ok_or(UNSOLVED)?;
        let top = modes.values.iter().copied().fold(0.0, f64::max) + self.shift;
        self.modes(
            values.into_iter().map(|it| it.max(top)),
            Shapes::product(mix.transpose(), all_moved.rows()),
        )
    }
}
