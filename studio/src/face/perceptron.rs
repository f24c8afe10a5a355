//! Fits the mouth's network in candle, and gives its weights as the node reads them.

use bunraku_nodes::face::{CUES, HIDDEN_UNITS, LEVEL_CUES, MOUTH_OUTPUTS};
use candle_core::{Result, Tensor, Var};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};
use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::console::say;
use crate::tensor::{matrix, random_matrix, values};

const LEARNING_RATE: f64 = 3e-3;
const WEIGHT_DECAY: f64 = 0.3;
/// The most that is added to a cue at random. Timbre differs from voice to voice, so the network
/// must not lean on its detail.
const LEVEL_JITTER: f32 = 0.1;
const TIMBRE_JITTER: f32 = 0.4;
const SHOWN_STEPS: u32 = 500;

pub struct Frame {
    pub cues: [f32; CUES],
    /// NaN where they are unknown.
    pub targets: [f32; MOUTH_OUTPUTS],
}

/// Frames of one kind.
pub struct Pool {
    pub frames: Vec<Frame>,
    pub per_batch: usize,
    /// What each target's error is multiplied by.
    pub scales: [f32; MOUTH_OUTPUTS],
}

/// The hidden layer's weights and biases, and then the output layer's.
fn forward(layers: &[Tensor], cues: &Tensor) -> Result<Tensor> {
    let hidden = cues.matmul(&layers[0])?.broadcast_add(&layers[1])?.relu()?;
    hidden.matmul(&layers[2])?.broadcast_add(&layers[3])
}

fn batch_loss(
    layers: &[Tensor],
    pools: &[Pool],
    means: &[f32; CUES],
    random: &mut SmallRng,
) -> Result<Tensor> {
    let (mut cues, mut targets, mut scales) = (Vec::new(), Vec::new(), Vec::new());
    for pool in pools {
        for _ in 0..pool.per_batch {
            let Some(frame) = pool.frames.choose(random) else { break };
            cues.extend((0..CUES).map(|at| {
                let jitter = if at < LEVEL_CUES { LEVEL_JITTER } else { TIMBRE_JITTER };
                frame.cues[at] - means[at] + random.random_range(-jitter..jitter)
            }));
            for (target, scale) in frame.targets.into_iter().zip(pool.scales) {
                targets.push(if target.is_nan() { 0.0 } else { target });
                scales.push(if target.is_nan() { 0.0 } else { scale });
            }
        }
    }
    let outputs = forward(layers, &matrix(cues, CUES)?)?;
    let targets = matrix(targets, MOUTH_OUTPUTS)?;
    // The node clips at zero, so below it is no error for a shape that is at rest.
    let shown = targets.le(1e-4)?.where_cond(&outputs.relu()?, &outputs)?;
    ((shown - targets)? * matrix(scales, MOUTH_OUTPUTS)?)?.sqr()?.mean_all()
}

/// The cues are centred on the first pool's.
pub fn fit(pools: &[Pool], steps: u32, random: &mut SmallRng) -> Result<Vec<u8>> {
    let frames = pools.first().map_or(&[][..], |it| &it.frames);
    let means = std::array::from_fn(|at| {
        frames.iter().map(|it| it.cues[at]).sum::<f32>() / frames.len().max(1) as f32
    });

    let mut averaged = [
        random_matrix([CUES, HIDDEN_UNITS], (4.0 / CUES as f32).sqrt(), random)?,
        matrix(vec![0.0; HIDDEN_UNITS], HIDDEN_UNITS)?,
        random_matrix([HIDDEN_UNITS, MOUTH_OUTPUTS], 0.003, random)?,
        // Above zero, where every output has a gradient.
        matrix(vec![0.02; MOUTH_OUTPUTS], MOUTH_OUTPUTS)?,
    ];
    let variables = averaged.iter().map(Var::from_tensor).collect::<Result<Vec<_>>>()?;
    let layers = Vec::from_iter(variables.iter().map(|it| it.as_tensor().clone()));
    let mut optimiser = AdamW::new(
        variables,
        ParamsAdamW { lr: LEARNING_RATE, weight_decay: WEIGHT_DECAY, ..Default::default() },
    )?;
    let mut sum = 0.0;
    for step in 1..=steps {
        let loss = batch_loss(&layers, pools, &means, random)?;
        optimiser.backward_step(&loss)?;
        // The mean of the later steps' weights wanders less than any one step's.
        let share = (4.0 / f64::from(step)).min(1.0);
        for (mean, now) in averaged.iter_mut().zip(&layers) {
            *mean = ((&*mean * (1.0 - share))? + (now.detach() * share)?)?;
        }
        sum += loss.to_scalar::<f32>()?;
        if step % SHOWN_STEPS == 0 {
            say(format!("step {step:>5}  error {:.4}", (sum / SHOWN_STEPS as f32).sqrt()));
            sum = 0.0;
        }
    }
    // The node gives the cues as they are, so the biases take over their centring.
    averaged[1] = (&averaged[1] - matrix(means.into(), CUES)?.matmul(&averaged[0])?)?;
    let mut bytes = Vec::new();
    for tensor in averaged {
        bytes.extend(values(&tensor)?.into_iter().flat_map(f32::to_le_bytes));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use bunraku_nodes::face::Perceptron;
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_nodes_network_gives_what_was_taught_and_unknown_targets_teach_nothing() {
        let frame = |level: f32, is_known: bool| {
            let mut frame = Frame { cues: [3.0; _], targets: [f32::NAN; _] };
            frame.cues[0] = level;
            // No line fits this.
            frame.targets[7] = if is_known { (level - 5.0).abs() / 4.0 } else { f32::NAN };
            frame
        };
        let pools = [true, false].map(|is_known| Pool {
            frames: [3.0, 5.0, 7.0].map(|it| frame(it, is_known)).into(),
            per_batch: 6,
            scales: [1.0; _],
        });
        let bytes = fit(&pools, 200, &mut SmallRng::seed_from_u64(0)).unwrap();
        let network = Perceptron::from_bytes(bytes[..].try_into().unwrap());
        for frame in &pools[0].frames {
            let given = network.run(&frame.cues)[7].max(0.0);
            assert!((given - frame.targets[7]).abs() < 0.08, "{given} {}", frame.targets[7]);
        }
    }
}
