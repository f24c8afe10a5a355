//! Recordings at their places: the targets that they set, and the model that takes after them.

use bunraku_formats::Problem;
use bunraku_nodes::modal::{Mode, Model};

use super::cost::{Targets, balance, strongest};
use super::plan::{Placement, Plan};
use crate::modal::Examples;
use crate::object::instrument;
use crate::object::solid::Solid;
use crate::object::solver::Modes;

/// A mode this weak against a point's strongest is not worth muting there.
const FAINT: f64 = 0.02;

pub struct Goal {
    pub placements: Vec<Placement>,
    pub targets: Targets,
    examples: Examples,
    /// For each placement, which of the examples it has.
    example_of: Vec<usize>,
}

impl Goal {
    /// There must be a placement.
    pub fn new(plan: &Plan, placements: &[Placement]) -> Result<Self, Problem> {
        let mut sounds = Vec::from_iter(placements.iter().map(|it| it.sound));
        sounds.sort_unstable();
        sounds.dedup();
        let examples = Examples::fit(
            &Vec::from_iter(sounds.iter().map(|&it| plan.sounds[it].clone())),
            plan.modes,
        )?;
        let example_of = Vec::from_iter(
            placements.iter().map(|it| sounds.partition_point(|&sound| sound < it.sound)),
        );
        let targets = Targets {
            hz: examples.model.modes.iter().map(|it| it.hz.into()).collect(),
            spots: placements.iter().map(|it| it.spot).collect(),
            amplitudes: example_of.iter().map(|&it| balance(&gains(&examples.model, it))).collect(),
        };
        Ok(Self { placements: placements.into(), targets, examples, example_of })
    }

    /// How strongly a blow excites each mode that has a target.
    pub fn amplitudes(&self, solid: &Solid, modes: &Modes, spot: usize) -> Vec<f64> {
        let mut amplitudes = solid.amplitudes(&modes.shapes, spot);
        amplitudes.truncate(self.targets.hz.len());
        let (_, most) = strongest(&amplitudes);
        amplitudes.iter().map(|it| it / most).collect()
    }

    /// The object's frequencies and amplitudes, with the recordings' dampings and residuals.
    pub fn model(&self, solid: &Solid, modes: &Modes, spots: &[usize]) -> Model {
        let Examples { model: fitted, residuals } = &self.examples;
        let shares = Vec::from_iter(spots.iter().map(|&it| self.shares(solid, it)));
        let touches = self.touches(solid, modes);
        let struck = Vec::from_iter(spots.iter().zip(&shares).map(|(&spot, shares)| {
            let mut amplitudes = self.amplitudes(solid, modes, spot);
            for (mode, amplitude) in amplitudes.iter_mut().enumerate() {
                let touched = shares.iter().zip(&touches).map(|(share, touch)| {
                    let [factor, lack] = touch[mode];
                    share * (factor * amplitude.abs() + lack)
                });
                *amplitude = touched.sum::<f64>().copysign(*amplitude);
            }
            amplitudes
        }));
        let mut ringing = Vec::from_iter(
            self.targets.scaled_hz(modes).into_iter().zip(&fitted.modes).enumerate().map(
                |(index, (hz, target))| {
                    instrument::mode(
                        hz,
                        target.decay_per_s().into(),
                        struck.iter().map(|it| it[index]),
                    )
                },
            ),
        );
        let root_hz =
            ringing[fitted.modes.iter().position(|it| it.hz == fitted.root_hz).unwrap_or(0)].hz;

        for (example, residual) in residuals.iter().enumerate() {
            let heard = Vec::from_iter(shares.iter().map(|shares| {
                let own = shares.iter().zip(&self.example_of).filter(|it| *it.1 == example);
                own.map(|it| it.0).sum::<f64>()
            }));
            let (_, most) = strongest(&gains(fitted, example));
            ringing.extend(residual.iter().map(|mode: &Mode| {
                let gains = heard.iter().map(|it| it * f64::from(mode.gains[0]) / most);
                instrument::mode(mode.hz.into(), mode.decay_per_s().into(), gains)
            }));
        }
        instrument::finish(solid, spots, ringing, root_hz)
    }

    /// For each placement and mode, a factor and an addend that bring it to its target there. The
    /// cost makes little of one mode's error, but a metal's longest decides how long a blow rings.
    fn touches(&self, solid: &Solid, modes: &Modes) -> Vec<Vec<[f64; 2]>> {
        let touch = |(own, wanted): (&f64, &f64)| {
            [((wanted + FAINT) / own.abs()).min(1.0), (wanted - own.abs()).max(0.0)]
        };
        let touches = self.placements.iter().zip(&self.targets.amplitudes).map(|(at, wanted)| {
            self.amplitudes(solid, modes, at.spot).iter().zip(wanted).map(touch).collect()
        });
        touches.collect()
    }

    /// How much a spot takes after each placement: most after the nearest.
    fn shares(&self, solid: &Solid, spot: usize) -> Vec<f64> {
        let shares = Vec::from_iter(self.placements.iter().map(|it| {
            let apart_m = (solid.spots[spot].place_m - solid.spots[it.spot].place_m).norm();
            (apart_m / solid.unit_m() + 1e-3).powi(-4)
        }));
        let sum: f64 = shares.iter().sum();
        shares.iter().map(|it| (1e3 * it / sum).round() / 1e3).collect()
    }
}

fn gains(model: &Model, point: usize) -> Vec<f64> {
    model.modes.iter().map(|it| it.gains[point].into()).collect()
}
