//! Fits a model by truncated backpropagation through time, and stops on the validation loss.

use std::time::Instant;

use candle_core::{Result, Tensor, Var};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};
use rand::Rng;
use rand::rngs::SmallRng;

use super::lstm::Model;
use crate::console::say;
use crate::tensor::matrix;

const STREAMS: usize = 32;
/// The gradient goes this far back. The state is carried further, as it is on stage.
const STEPS: usize = 24;
/// How many such stretches a stream follows, on average, before it starts somewhere else.
const STRETCHES: f64 = 8.0;
const LEAST_BATCHES: usize = 8;
/// The last part of each sequence is kept to judge by.
const VALIDATION_SHARE: f64 = 0.15;
const VALIDATION_STEPS: usize = 240;
const LEARNING_RATE: f64 = 4e-3;
/// After each so many epochs with no gain the rate is cut to a third; the third time, it stops.
const PATIENCE: u32 = 3;

/// A frame's features and its targets, which are NaN where they are unknown.
#[derive(Clone)]
pub struct Example {
    pub features: Vec<f32>,
    pub targets: Vec<f32>,
}

pub type Sequence = Vec<Example>;

pub struct Course<'a> {
    pub training: Vec<&'a [Example]>,
    pub validation: Vec<&'a [Example]>,
    /// What each target's error is multiplied by.
    pub scales: Vec<f32>,
    /// The most that is added to each feature at random, in its standard deviations.
    pub jitter: Vec<f32>,
    /// The feature that a microphone's gain shifts, and how far in its own unit.
    pub gain: (usize, f32),
}

impl<'a> Course<'a> {
    pub fn new(
        sequences: &'a [Sequence],
        scales: Vec<f32>,
        jitter: Vec<f32>,
        gain: (usize, f32),
    ) -> Self {
        let split = |it: &'a Sequence| {
            it.split_at(it.len() - (it.len() as f64 * VALIDATION_SHARE) as usize)
        };
        let (training, validation): (_, Vec<_>) = sequences.iter().map(split).unzip();
        let validation =
            validation.into_iter().flat_map(|it| it.chunks(VALIDATION_STEPS)).collect();
        Self { training, validation, scales, jitter, gain }
    }

    pub fn examples(&self) -> impl Iterator<Item = &'a Example> + Clone {
        self.training.iter().flat_map(|it| it.iter())
    }

    /// The first `used` features are brought to unit variance. The others, and any that never
    /// change, are ignored by the model for good.
    pub fn normal(&self, used: usize) -> [Vec<f32>; 2] {
        let count = self.examples().count() as f64;
        let of = |at: usize| {
            let values = self.examples().map(|it| f64::from(it.features[at]));
            let mean = values.clone().sum::<f64>() / count;
            let deviation = (values.map(|it| (it - mean).powi(2)).sum::<f64>() / count).sqrt();
            (
                mean as f32,
                if at < used && deviation > 1e-3 {
                    deviation.max(0.05).recip() as f32
                } else {
                    0.0
                },
            )
        };
        <(Vec<_>, Vec<_>)>::from_iter((0..self.training[0][0].features.len()).map(of)).into()
    }

    /// The mean squared error over stretches, which may be of different lengths.
    fn loss(
        &self,
        model: &Model,
        stretches: &[&[Example]],
        state: &mut super::lstm::State,
        mut disturb: impl FnMut(usize, &mut [f32]),
    ) -> Result<Tensor> {
        let (width, length) =
            (model.normal[0].len(), stretches.iter().map(|it| it.len()).max().unwrap_or(0));
        let (mut steps, mut targets, mut scales) = (Vec::new(), Vec::new(), Vec::new());
        for step in 0..length {
            let mut features = vec![0.0; stretches.len() * width];
            for (stream, row) in features.chunks_mut(width).enumerate() {
                let example = stretches[stream].get(step);
                row.iter_mut()
                    .zip(example.into_iter().flat_map(|it| model.normalised(&it.features)))
                    .for_each(|(to, it)| *to = it);
                disturb(stream, row);
                for (at, scale) in self.scales.iter().enumerate() {
                    let target = example.map(|it| it.targets[at]).filter(|it| !it.is_nan());
                    targets.push(target.unwrap_or(0.0));
                    scales.push(target.map_or(0.0, |_| *scale));
                }
            }
            steps.push(matrix(features, width)?);
        }
        let known = scales.iter().filter(|it| **it != 0.0).count().max(1);
        let [targets, scales] = [targets, scales].map(|it| matrix(it, self.scales.len()));
        ((model.forward(&steps, state)? - targets?)? * scales?)?.sqr()?.sum_all()? / known as f64
    }

    fn validate(&self, model: &Model) -> Result<f32> {
        self.loss(model, &self.validation, &mut model.start(self.validation.len())?, |_, _| {})?
            .to_scalar()
    }

    /// What is left of a sequence from a frame that is drawn from all of them alike.
    fn somewhere(&self, frames: usize, random: &mut SmallRng) -> &'a [Example] {
        let mut at = random.random_range(0..frames);
        let holds_it =
            |sequence: &&&[Example]| at.checked_sub(sequence.len()).map(|rest| at = rest).is_none();
        self.training.iter().find(holds_it).map_or(&[], |it| &it[at..])
    }

    /// Gives the model as it was at its best, which may be before any training.
    pub fn fit(
        &self,
        mut model: Model,
        epochs: u32,
        shows_progress: bool,
        random: &mut SmallRng,
    ) -> Result<Model> {
        let variables =
            model.layers.iter().flatten().map(Var::from_tensor).collect::<Result<Vec<_>>>()?;
        model
            .layers
            .iter_mut()
            .flatten()
            .zip(&variables)
            .for_each(|(tensor, it)| *tensor = it.as_tensor().clone());
        let mut optimiser = AdamW::new(
            variables,
            ParamsAdamW { lr: LEARNING_RATE, weight_decay: 0.05, ..Default::default() },
        )?;
        let (frames, started) = (self.examples().count(), Instant::now());
        let batches = (frames / (STREAMS * STEPS)).max(LEAST_BATCHES);
        let (mut streams, mut state) = ([(&[][..], 0.0); STREAMS], model.start(STREAMS)?);
        // The mean of the latest epochs' weights wanders less than any one step's, and does better.
        let (mut best, mut averaged) = (model.frozen()?, model.frozen()?);
        let (mut least, mut idle_epochs, mut cuts) = (self.validate(&best)?, 0, 0);
        for epoch in 1..=epochs {
            let mut sum = 0.0;
            for _ in 0..batches {
                let goes_on = streams.each_mut().map(|stream| {
                    let goes_on = !stream.0.is_empty() && !random.random_bool(STRETCHES.recip());
                    if !goes_on {
                        *stream = (self.somewhere(frames, random), random.random_range(-1.0..1.0));
                    }
                    f32::from(goes_on)
                });
                let goes_on = matrix(goes_on.into(), 1)?;
                for tensor in state.iter_mut().flatten() {
                    *tensor = tensor.detach().broadcast_mul(&goes_on)?;
                }
                let stretches = streams
                    .each_mut()
                    .map(|it| it.0.split_off(..STEPS.min(it.0.len())).unwrap_or_default());
                let loss = self.loss(&model, &stretches, &mut state, |stream, features| {
                    for ((feature, scale), jitter) in
                        features.iter_mut().zip(&model.normal[1]).zip(&self.jitter)
                    {
                        *feature += if *scale == 0.0 {
                            0.0
                        } else {
                            jitter * random.random_range(-1.0..1.0)
                        };
                    }
                    let (at, reach) = self.gain;
                    features[at] += streams[stream].1 * reach * model.normal[1][at];
                })?;
                optimiser.backward_step(&loss)?;
                averaged = averaged.towards(
                    &model,
                    (1.0 / batches as f64).max(4.0 / (f64::from(epoch) * batches as f64)),
                )?;
                sum += loss.to_scalar::<f32>()?;
            }
            let loss = self.validate(&averaged)?;
            idle_epochs = if loss < 0.995 * least { 0 } else { idle_epochs + 1 };
            if shows_progress {
                let (trained, mark) =
                    ((sum / batches as f32).sqrt(), if loss < least { "  best" } else { "" });
                say(format!(
                    "epoch {epoch:>3}  {:>4} s  error {trained:.4}, on held-back frames {:.4}{mark}",
                    started.elapsed().as_secs(),
                    loss.sqrt()
                ));
            }
            if loss < least {
                (best, least) = (averaged.clone(), loss);
            }
            if idle_epochs == PATIENCE {
                (idle_epochs, cuts) = (0, cuts + 1);
                optimiser.set_learning_rate(optimiser.learning_rate() / 3.0);
            }
            if cuts == 3 {
                break;
            }
        }
        Ok(best)
    }
}
