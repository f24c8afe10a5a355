//! Modes as numbers from 0 to 1 in which equal steps sound about equal: for each, its frequency in
//! Bark, the logarithm of its damping, and its gain in dB.

use bunraku_node::Vector;

use super::hearing::bark;
use super::model::{Mode, Model, NEPERS_IN_T60};

/// A bank always has room for so many.
pub const MAX_MODES: usize = 64;
const HZ: (f32, f32) = (10.0, 20_000.0);
/// The paper divides by 5, which stops at a T60 of 47 ms. Wood needs shorter ones.
const DAMPING_SPAN: f32 = 7.0;
const GAIN_SPAN_DB: f32 = 160.0;

/// The `count` modes that are heard most at the first strike point. Silent ones make up the number.
pub fn scale(model: &Model, count: usize) -> Vector {
    let mut model = model.clone();
    model.modes.iter_mut().for_each(|mode| mode.gains.truncate(1));
    model.keep_most_heard(count);
    let top = &model.modes[model.modes.len() - 1];
    // They rise on from the top mode, so that a morph towards them is a fade and not a leap.
    let fillers = (1..).map(|step| Mode {
        hz: top.hz * (1.0 + 0.04 * step as f32),
        t60: top.t60,
        gains: vec![0.0],
    });
    let [low, high] = [HZ.0, HZ.1].map(bark);
    let numbers = model.modes.iter().cloned().chain(fillers).take(count).flat_map(|mode| {
        [
            (bark(mode.hz) - low) / (high - low),
            mode.decay_per_s().ln_1p() / DAMPING_SPAN,
            1.0 + 20.0 * mode.gains[0].abs().log10() / GAIN_SPAN_DB,
        ]
    });
    numbers.map(|it| it.clamp(0.0, 1.0)).collect()
}

/// Each mode's frequency, decay a second, and gain.
pub fn unscale(numbers: &[f32]) -> impl Iterator<Item = [f32; 3]> {
    let [low, high] = [HZ.0, HZ.1].map(bark);
    numbers.as_chunks::<3>().0.iter().take(MAX_MODES).map(move |mode| {
        let [pitch, damping, gain] = mode.map(|it| it.clamp(0.0, 1.0));
        let bark = low + pitch * (high - low);
        [
            1960.0 * (bark + 0.53) / (26.28 - bark),
            (DAMPING_SPAN * damping).exp_m1().max(NEPERS_IN_T60 / 1000.0),
            10f32.powf((gain - 1.0) * GAIN_SPAN_DB / 20.0),
        ]
    })
}

pub fn to_model(numbers: &[f32]) -> Model {
    let modes = Vec::from_iter(unscale(numbers).map(|[hz, decay, gain]| Mode {
        hz,
        t60: NEPERS_IN_T60 / decay,
        gains: vec![gain],
    }));
    Model { root_hz: modes.iter().map(|it| it.hz).fold(HZ.1, f32::min), modes, points: Vec::new() }
}
