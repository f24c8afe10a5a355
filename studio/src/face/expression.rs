//! The paper's model: three LSTMs that give the weights of a few basic expressions.

use bunraku_nodes::face::{FEATURES, OUTPUTS, POWER_FEATURE, SONG_FEATURES};
use nalgebra::DMatrix;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::lstm::Model;
use super::nmf;
use super::training::{Course, Sequence};
use crate::console::{Failure, Outcome};
use crate::tensor::matrix;

/// The turn of the head that counts as much as a whole shape.
const HEAD_DEGREES: f32 = 30.0;
pub const SHAPES: usize = OUTPUTS - 3;
const LEAST_FRAMES: usize = 240;
const MOST_FRAMES_TO_FACTORISE: usize = 8000;
/// The detail of a voice's timbre would only tell the model which take it is.
const VOICE_JITTER: f32 = 1.5;
const JITTER: f32 = 0.05;
/// The stage's level will not be the studio's.
const GAIN_BELS: f32 = 0.6;

#[derive(Clone, Copy)]
pub struct Recipe {
    /// How many of the features it is shown, from the first.
    pub features: usize,
    /// `None` for no NMF: each output is a component by itself.
    pub components: Option<usize>,
    pub epochs: u32,
}

pub fn train(takes: &[Sequence], recipe: Recipe, shows_progress: bool) -> Outcome<Model> {
    let scales =
        Vec::from_iter((0..OUTPUTS).map(|it| if it < SHAPES { 1.0 } else { HEAD_DEGREES.recip() }));
    let jitter =
        (0..FEATURES).map(|it| if it < SONG_FEATURES.start { VOICE_JITTER } else { JITTER });
    let course = Course::new(takes, scales.clone(), jitter.collect(), (POWER_FEATURE, GAIN_BELS));
    let known = Vec::from_iter(course.examples().filter(|it| !it.targets[0].is_nan()));
    if known.len() < LEAST_FRAMES {
        return Err(Failure::new(
            "there are under 5 s of face with sound to train on; check --audio-offset",
        ));
    }
    let known =
        Vec::from_iter(known.iter().step_by(known.len().div_ceil(MOST_FRAMES_TO_FACTORISE)));
    let data =
        DMatrix::from_fn(known.len(), OUTPUTS, |frame, at| known[frame].targets[at] * scales[at]);
    // The head turns both ways, so each output counts from its lowest.
    let floors = Vec::from_iter(data.column_iter().map(|it| it.min()));
    let data = data.map_with_location(|_, at, it| it - floors[at]);

    let mut random = SmallRng::seed_from_u64(0);
    let [weights, basis] = match recipe.components {
        Some(components) => nmf::factorise(&data, components, &mut random),
        None => {
            let reaches = data.compress_rows_tr(|it| it.max().max(1e-6));
            [data.map_with_location(|_, at, it| it / reaches[at]), DMatrix::from_diagonal(&reaches)]
        }
    };
    // A weight is (tanh + 1) / 2, which keeps it within what the takes had.
    let bias =
        weights.column_iter().map(|it| (2.0 * it.mean().clamp(0.01, 0.99) - 1.0).atanh()).collect();
    let halves = basis.map_with_location(|_, at, it| it / scales[at] / 2.0);
    let offset = halves
        .column_iter()
        .enumerate()
        .map(|(at, it)| it.sum() + floors[at] / scales[at])
        .collect();
    let expansion =
        [matrix(halves.transpose().as_slice().into(), OUTPUTS)?, matrix(offset, OUTPUTS)?];
    let model = Model::new(course.normal(recipe.features), bias, expansion, &mut random)?;
    Ok(course.fit(model, recipe.epochs, shows_progress, &mut random)?)
}
