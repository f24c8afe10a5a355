//! The distributions from which a table's examples are drawn.

use super::design::{Design, Method, TABLE_TOP_HZ};
use super::pitch::PITCHES_HZ;
use super::tone::{Pair, Texture, Tone};
use crate::basic::math::{bipolar, blend, random_bits};

const NOISY_SHARE: f32 = 0.35;
/// Of a noisy example's pairs, those that are nearly sines, as a bell's partials are.
const CLEAR_SHARE: f32 = 0.25;
/// The pairs above the first share out this range: by ratio, but more nearly by hertz below the warp.
const CARRIERS_HZ: (f32, f32) = (250.0, 9000.0);
const WARP_HZ: f32 = 300.0;

pub struct Dice {
    seed: u64,
    pub throws: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { seed, throws: 0 }
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        self.throws += 1;
        blend(low, high, 0.5 + 0.5 * bipolar(random_bits(self.seed, self.throws)))
    }

    /// Most often near the middle.
    pub fn around(&mut self, low: f32, high: f32) -> f32 {
        0.5 * (self.between(low, high) + self.between(low, high))
    }

    fn by_ratio(&mut self, low: f32, high: f32) -> f32 {
        self.between(low.ln(), high.ln()).exp()
    }
}

pub fn draw(design: &Design, dice: &mut Dice) -> Tone {
    let tone = match design.method {
        Method::Perceptual => formants(design.pairs, dice),
        Method::Paper => unconstrained(design.pairs, dice),
    };
    tone.below(TABLE_TOP_HZ)
}

/// The paper's carrier, ratio, index and weight, each drawn by itself. It does not give the
/// distributions; of some twenty that were tried, ones like these served its method best.
fn unconstrained(pairs: usize, dice: &mut Dice) -> Tone {
    let mut tone = Tone::default();
    for pair in &mut tone.pairs[..pairs] {
        let (carrier_hz, ratio) = (dice.by_ratio(60.0, 8000.0), dice.by_ratio(0.25, 4.0));
        let index = dice.between(0.0, 2.0) / ratio;
        let level = dice.between(0.0, 1.0).powi(4);
        *pair = Pair { carrier_hz, modulator_hz: carrier_hz * ratio, index, level };
    }
    tone
}

/// Each pair is a formant in its own part of the spectrum, so that the same pair of two examples
/// does the same job. The first lies on the pitch, or at the foot of a noise.
fn formants(pairs: usize, dice: &mut Dice) -> Tone {
    let is_noisy = dice.between(0.0, 1.0) < NOISY_SHARE;
    // Mostly where voices lie.
    let pitch_hz = if dice.between(0.0, 1.0) < 0.8 {
        dice.around(PITCHES_HZ.0.ln(), 800f32.ln()).exp()
    } else {
        dice.by_ratio(PITCHES_HZ.0, PITCHES_HZ.1)
    };
    let texture = if is_noisy { Texture::Noisy } else { Texture::Pitched { hz: pitch_hz } };
    let mut tone = Tone { texture, ..Tone::default() };
    // The levels scatter about a line that is flat up to a knee and then tilts.
    let tilt_db_per_octave =
        if is_noisy { dice.around(-12.0, 8.0) } else { dice.around(-16.0, 1.0) };
    let foot_hz = if is_noisy { dice.by_ratio(45.0, 400.0) } else { pitch_hz };
    let knee_hz = dice.by_ratio(foot_hz, foot_hz.max(1000.0));
    let lowest_hz = CARRIERS_HZ.0.max(1.5 * foot_hz);
    for (rank, pair) in tone.pairs[..pairs].iter_mut().enumerate() {
        let (carrier_hz, deviation_hz);
        if rank == 0 {
            carrier_hz = foot_hz;
            // With few pairs the first has more of the spectrum to cover.
            let reach_hz = (2000.0 / pairs as f32).max(2.0 * foot_hz);
            deviation_hz = reach_hz * dice.between(0.0, 1.0).powi(2);
        } else {
            let place = (rank as f32 - dice.between(0.0, 1.0)) / (pairs - 1) as f32;
            carrier_hz = blend((lowest_hz + WARP_HZ).ln(), (CARRIERS_HZ.1 + WARP_HZ).ln(), place)
                .exp()
                - WARP_HZ;
            deviation_hz = carrier_hz * dice.between(0.3, 3.0) / pairs as f32;
        }
        let deviation_hz = if is_noisy && dice.between(0.0, 1.0) < CLEAR_SHARE {
            0.03 * deviation_hz
        } else {
            deviation_hz
        };
        let modulator_hz = if is_noisy { dice.by_ratio(40.0, 120.0) } else { pitch_hz };
        let decibels =
            tilt_db_per_octave * (carrier_hz / knee_hz).log2().max(0.0) + dice.around(-10.0, 10.0);
        let level = 10f32.powf(decibels / 20.0);
        *pair = Pair { carrier_hz, modulator_hz, index: deviation_hz / modulator_hz, level };
    }
    tone.tidied()
}
