//! Deformation transfer: each triangle of the target takes the gradient of its match on the source.

use nalgebra::Matrix3x2;

use super::face::{Face, STILL};
use super::fit::Fit;
use super::geometry::{Foot, Matrix, Offsets, Triangle, Vector, peak};
use super::markers::Marker;
use super::repertoire::Example;
use super::solver::Solver;

/// How far the gradients prevail over the anchors, as shares of the span: where a face moves
/// freely, and where it hardly does. The second keeps a head on its neck.
const REACHES: [f64; 2] = [0.3, 0.03];
/// The share of the largest movement at which a vertex counts as half free.
const HALF_FREE: f64 = 0.02;

pub struct Rough<'a> {
    source: &'a Face,
    pub target: &'a Face,
    pub fit: Fit,
    pub solver: Solver,
    /// For each vertex of the target, from 0 to 1: how much either face moves it.
    pub mobility: Vec<f64>,
    /// For each part of the target: whether it only slides over the face, as its own shapes do.
    slides: Vec<bool>,
}

impl<'a> Rough<'a> {
    /// The examples and the markers only help to tell which parts must stay still.
    pub fn new(
        [source, target]: [&'a Face; 2],
        fit: Fit,
        examples: &[Example],
        markers: &[Marker],
        still: &[usize],
    ) -> Result<Self, String> {
        let (theirs, ours) = (source.mobility(), target.mobility());
        let corners = |at: usize| match &fit.feet {
            Some(feet) => feet[at].map(|it| it.corners),
            None => Some([at; 3]),
        };
        let peaks = Vec::from_iter(examples.iter().map(|it| peak(&it.source)));
        let should_have_moved = |&at: &usize| {
            let moves = |corner: usize| {
                examples.iter().zip(&peaks).any(|(it, peak)| it.source[corner].norm() > 0.1 * peak)
            };
            corners(at).is_some_and(|it| it.into_iter().all(moves))
        };
        // Glasses, or the flat head behind a drawn face: the artist kept it still where the source moves.
        let mut is_still = Vec::from_iter(target.parts.iter().map(|part| {
            part.iter().all(|&it| ours[it] < STILL) && part.iter().any(should_have_moved)
        }));
        markers.iter().for_each(|it| is_still[target.part_of[it.target]] = false);
        still.iter().for_each(|&it| is_still[target.part_of[it]] = true);

        let mobility =
            Vec::from_iter((0..ours.len()).map(|at| match is_still[target.part_of[at]] {
                true => 0.0,
                false => {
                    corners(at).into_iter().flatten().map(|it| theirs[it]).fold(ours[at], f64::max)
                }
            }));
        let solver = Solver::new(target, |at| {
            let freedom = 1.0 / (1.0 + (HALF_FREE / mobility[at]).powi(2));
            let reach = REACHES[1] + (REACHES[0] - REACHES[1]) * freedom;
            (mobility[at] > 1e-5).then_some(reach * fit.span / fit.similarity.scale)
        })?;
        let depth = fit.similarity.turn.tr_mul(&Vector::z());
        let slides = target.parts.iter().zip(&fit.rides).map(|(part, &rides)| {
            let own =
                || target.shapes.iter().flat_map(|shape| part.iter().map(|&it| shape.offsets[it]));
            rides
                && own().map(|it| it.dot(&depth).powi(2)).sum::<f64>()
                    < 0.01 * own().map(|it| it.norm_squared()).sum::<f64>()
        });
        Ok(Self { source, target, slides: slides.collect(), fit, solver, mobility })
    }

    /// A shape of the source, on the target.
    pub fn transfer(&self, shape: &[Vector]) -> Offsets {
        let Fit { similarity, feet, rides, .. } = &self.fit;
        let turned = |gradient: Matrix| similarity.turn.tr_mul(&gradient) * similarity.turn;
        let Some(feet) = feet else {
            let anchors = Vec::from_iter(shape.iter().map(|it| similarity.back(*it)));
            let gradient = |_, own: &Triangle| match Triangle::new(own.corners, &self.source.rest) {
                Some(theirs) => turned(theirs.gradient(shape)),
                None => own.gradient(&anchors),
            };
            return self.solver.solve(gradient, &anchors);
        };
        let anchors = Vec::from_iter(feet.iter().zip(&self.target.part_of).map(|(foot, &part)| {
            let mut offset = foot.map_or(Vector::zeros(), |it| it.sample(shape));
            // Or a drawn mouth would sink into the head as the jaw swings back.
            if self.slides[part] {
                offset.z = 0.0;
            }
            similarity.back(offset)
        }));
        let gradient = |_, own: &Triangle| match own.corners.map(|it| feet[it]) {
            [Some(a), Some(b), Some(c)] if !rides[self.target.part_of[own.corners[0]]] => {
                turned(self.matched_gradient(own, [a, b, c], shape))
            }
            // A part that rides on the skin may span the lips, where the source has no triangle.
            _ => own.gradient(&anchors),
        };
        self.solver.solve(gradient, &anchors)
    }

    /// The mean gradient under a triangle's corners, corrected by how those three points move. A coarse
    /// triangle covers many of the source's, and three alone could miss the fold of an eyelid.
    fn matched_gradient(&self, own: &Triangle, feet: [Foot; 3], shape: &[Vector]) -> Matrix {
        /// Feet that are nearly in a line say little.
        const DOUBT: f64 = 0.02;
        let edges = |[a, b, c]: [Vector; 3]| Matrix3x2::from_columns(&[b - a, c - a]);
        let mean = feet
            .iter()
            .map(|it| self.source.triangles[it.triangle].gradient(shape))
            .sum::<Matrix>()
            / 3.0;
        let (change, rest) =
            (mean - Matrix::identity(), edges(feet.map(|it| it.sample(&self.source.rest))));
        let missed = edges(feet.map(|it| it.sample(shape))) - change * rest;
        let own = edges(own.of(&self.target.rest)) * self.fit.similarity.scale;
        let inverse =
            (rest.tr_mul(&rest) + own.tr_mul(&own) * DOUBT).try_inverse().unwrap_or_default();
        let correction = missed * inverse * rest.transpose();
        // More than this means that the feet are on different lips.
        let most = 0.5 + change.norm();
        mean + correction * (most / correction.norm()).min(1.0)
    }
}
