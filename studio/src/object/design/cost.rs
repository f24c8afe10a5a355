//! How far an object sounds from its targets, and how that changes with its material.

use std::sync::Arc;

use faer::Mat;
use nalgebra::{DMatrix, DVector};

use super::field::{Field, Layout};
use crate::object::solver::{Modes, Shapes, Solver};

/// Weights of the squared errors. Frequencies, in Bark, have 1.
const AMPLITUDE_WEIGHT: f64 = 10.0;
const ROUGHNESS_WEIGHT: f64 = 1e-3;
/// Where a modulus changes by more than this, a mode can come down that a repeat would miss.
const NEAR_NEPERS: f64 = 1.2;
/// Of [`Solver::repeat`]. The error of an eigenvalue is under its square.
pub const TOLERANCE: f64 = 0.05;

/// What the lowest modes should be.
#[derive(Clone)]
pub struct Targets {
    /// Rising.
    pub hz: Vec<f64>,
    pub spots: Vec<usize>,
    /// At each spot, as shares of the largest there.
    pub amplitudes: Vec<Vec<f64>>,
}

/// A layout, and how it sounds.
#[derive(Clone)]
pub struct Trial {
    pub layout: Layout,
    /// There are more than there are targets, as a repeat needs some to spare.
    pub modes: Modes,
    /// Weighted: those of the frequencies, of the amplitudes at each spot, and of smoothness.
    pub errors: DVector<f64>,
}

impl Trial {
    pub fn cost(&self) -> f64 {
        0.5 * self.errors.norm_squared()
    }
}

pub struct Analyst {
    pub solver: Solver,
    pub field: Arc<Field>,
    /// The layout that the solver has.
    factorised: Option<Layout>,
}

/// Traunmüller's formula as the nodes have it, in the precision that gradients need, and its slope.
fn bark(hz: f64) -> [f64; 2] {
    [26.81 * hz / (hz + 1960.0) - 0.53, 26.81 * 1960.0 / (hz + 1960.0).powi(2)]
}

/// Where the largest magnitude is, and what it is.
pub fn strongest(amplitudes: &[f64]) -> (usize, f64) {
    let magnitudes = amplitudes.iter().map(|it| it.abs().max(1e-30)).enumerate();
    magnitudes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0))
}

/// Magnitudes as shares of the largest.
pub fn balance(amplitudes: &[f64]) -> Vec<f64> {
    let (_, most) = strongest(amplitudes);
    amplitudes.iter().map(|it| it.abs() / most).collect()
}

impl Targets {
    /// The frequencies after the scale factor, which puts the first on its target.
    pub fn scaled_hz(&self, modes: &Modes) -> Vec<f64> {
        modes.values[..self.hz.len()]
            .iter()
            .map(|it| self.hz[0] * (it / modes.values[0]).sqrt())
            .collect()
    }

    pub fn mean_error_bark(&self, trial: &Trial) -> f64 {
        trial.errors.rows(0, self.hz.len()).lp_norm(1) / (self.hz.len() - 1).max(1) as f64
    }
}

impl Analyst {
    pub fn new(solver: Solver, field: Arc<Field>) -> Self {
        Self { solver, field, factorised: None }
    }

    fn take_up(&mut self, layout: &Layout) -> Result<(), String> {
        if self.factorised.take().as_ref() != Some(layout) {
            self.solver.set_moduli(&self.field.moduli(layout))?;
        }
        self.factorised = Some(layout.clone());
        Ok(())
    }

    /// Enough modes for `count` targets, from those of a like layout if there are any.
    pub fn modes(
        &mut self,
        layout: &Layout,
        count: usize,
        near: Option<&Trial>,
    ) -> Result<Modes, String> {
        self.take_up(layout)?;
        let is_near =
            |it: &&Trial| (&self.field.basis * (layout - &it.layout)).amax() <= NEAR_NEPERS;
        match near.filter(is_near) {
            Some(near) => self.solver.repeat(&near.modes, count, TOLERANCE),
            None => self.solver.solve((count + count / 3 + 6).next_multiple_of(8)),
        }
    }

    pub fn try_out(
        &mut self,
        targets: &Targets,
        layout: Layout,
        near: Option<&Trial>,
    ) -> Result<Trial, String> {
        let modes = self.modes(&layout, targets.hz.len(), near)?;
        let count = targets.hz.len();
        let mut errors = Vec::from_iter(
            targets
                .scaled_hz(&modes)
                .iter()
                .zip(&targets.hz)
                .map(|(own, wanted)| bark(*own)[0] - bark(*wanted)[0]),
        );
        for (&spot, wanted) in targets.spots.iter().zip(&targets.amplitudes) {
            let own = balance(&self.solver.solid.amplitudes(&modes.shapes, spot)[..count]);
            errors.extend(
                own.iter()
                    .zip(wanted)
                    .map(|(own, wanted)| AMPLITUDE_WEIGHT.sqrt() * (own - wanted)),
            );
        }
        errors.extend(self.smoothing().component_mul(&layout).iter());
        Ok(Trial { layout, modes, errors: errors.into() })
    }

    fn smoothing(&self) -> DVector<f64> {
        self.field.roughness.map(|it| (ROUGHNESS_WEIGHT * it).sqrt())
    }

    /// The derivative of each error by each number of the layout. Two modes whose eigenvalues lie
    /// within the share `blur` swap shapes too suddenly to follow, and that is left out.
    pub fn jacobian(
        &mut self,
        targets: &Targets,
        trial: &Trial,
        blur: f64,
    ) -> Result<DMatrix<f64>, String> {
        self.take_up(&trial.layout)?;
        let (count, values) = (targets.hz.len(), &trial.modes.values);
        let slopes =
            self.by_moduli(targets, &trial.modes, blur)? * self.field.slopes(&trial.layout);
        let mut jacobian = DMatrix::zeros(trial.errors.len(), trial.layout.len());
        for (mode, hz) in targets.scaled_hz(&trial.modes).into_iter().enumerate() {
            let stretch = slopes.row(mode) / values[mode] - slopes.row(0) / values[0];
            jacobian.set_row(mode, &(stretch * (0.5 * hz * bark(hz)[1])));
        }
        for (&spot, first) in targets.spots.iter().zip((count..).step_by(count)) {
            let amplitudes = &self.solver.solid.amplitudes(&trial.modes.shapes, spot)[..count];
            let (top, most) = strongest(amplitudes);
            let growth = |mode: usize| slopes.row(first + mode) * amplitudes[mode].signum();
            for (mode, amplitude) in amplitudes.iter().enumerate() {
                let against_top = growth(mode) - growth(top) * (amplitude.abs() / most);
                jacobian.set_row(first + mode, &(against_top * (AMPLITUDE_WEIGHT.sqrt() / most)));
            }
        }
        jacobian.rows_mut(slopes.nrows(), trial.layout.len()).set_diagonal(&self.smoothing());
        Ok(jacobian)
    }

    /// The derivatives of the eigenvalues, and then of the amplitudes at each spot, by each cell's
    /// modulus: `uᵀ Kₑ u`, and `wᵀ Kₑ u` with `w = -(K - λM)⁺ f`.
    fn by_moduli(
        &self,
        targets: &Targets,
        modes: &Modes,
        blur: f64,
    ) -> Result<DMatrix<f64>, String> {
        let (solid, count) = (&self.solver.solid, targets.hz.len());
        let parts = [modes, &self.solver.higher_modes(modes, &targets.spots)?];
        let values = parts.map(|it| &it.values[..]).concat();
        let struck = |&spot: &usize| parts.map(|it| solid.amplitudes(&it.shapes, spot)).concat();
        let amplitudes = Vec::from_iter(targets.spots.iter().map(struck));
        let mix = Mat::from_fn(count * amplitudes.len(), values.len(), |row, other| {
            let gap = values[row % count] - values[other];
            amplitudes[row / count][other] * gap
                / (gap * gap + (blur.max(1e-9) * values[other]).powi(2))
        });

        let mut slopes = DMatrix::zeros(count + mix.nrows(), solid.cells.len());
        let mut local = Shapes::zeros(values.len(), 3 * solid.cells[0].nodes.len());
        for (cell, slopes) in
            solid.cells.iter().zip(slopes.as_mut_slice().chunks_exact_mut(count + mix.nrows()))
        {
            for (own, unknown) in cell.nodes.iter().flat_map(|it| 3 * it..3 * it + 3).enumerate() {
                let (low, high) = local.at_mut(own).split_at_mut(modes.values.len());
                low.copy_from_slice(parts[0].shapes.at(unknown));
                high.copy_from_slice(parts[1].shapes.at(unknown));
            }
            let energies = local.rows()
                * (&solid.matrices(cell).stiffness * local.rows().subrows(0, count).transpose());
            for (row, slope) in slopes.iter_mut().enumerate() {
                *slope = match row.checked_sub(count) {
                    None => energies[(row, row)],
                    Some(row) => energies
                        .col_as_slice(row % count)
                        .iter()
                        .enumerate()
                        .map(|(other, it)| mix[(row, other)] * it)
                        .sum(),
                };
            }
        }
        Ok(slopes)
    }
}
