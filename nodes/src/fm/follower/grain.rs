//! Tones to sound: one grain, and a stream of them by overlap-add.

use std::f32::consts::TAU;

use bunraku_node::{BLOCK, BadState, Block, StateReader, StateWriter};
use fearless_simd::{Level, dispatch};

use super::basis::{hann, level};
use super::sampling::Dice;
use super::tone::{MAX_PAIRS, Texture, Tone};
use crate::fm::operators::{Oscillator, Steady};

/// Each pair's carrier and modulator, in turns.
pub type Phases = [[f64; 2]; MAX_PAIRS];

/// How far a noisy tone's modulators stray in each grain, in octaves, so that no pitch is heard.
const STRAY_OCTAVES: f32 = 0.3;
const TOP_HZ: f32 = 20_000.0;

pub fn render(simd: Level, tone: &Tone, phases: &Phases, rate_hz: f32, out: &mut [f32]) {
    out.fill(0.0);
    for (pair, phases) in tone.pairs.iter().zip(phases).filter(|it| it.0.level > 0.0) {
        let mut oscillators = [(pair.carrier_hz, phases[0]), (pair.modulator_hz, phases[1])]
            .map(|(hz, turns)| Oscillator::at_phase(f64::from(hz) / f64::from(rate_hz), turns));
        dispatch!(simd, simd => {
            let mut steady = Steady::new(simd, &oscillators[1], pair.index / TAU, pair.level);
            for part in out.chunks_mut(BLOCK) {
                let mut block = Block::SILENT;
                steady.add(simd, &mut oscillators, &mut block);
                part.iter_mut().zip(block.iter()).for_each(|(sum, sample)| *sum += sample);
            }
        });
    }
}

pub struct OverlapAdd {
    simd: Level,
    rate_hz: f32,
    hop: usize,
    window: Vec<f32>,
    /// The power of a stream of grains of unit power: if they are unrelated, and if they are in phase.
    powers: (f32, f32),
    /// The oscillators' phases, and the pitch's, halfway between the last grain's centre and the next's.
    phases: Phases,
    pitch_phase: f64,
    dice: Dice,
    grain: Vec<f32>,
    last_grain: Vec<f32>,
    /// From the start of the current hop.
    sum: Vec<f32>,
}

impl OverlapAdd {
    pub fn new(frames: usize, hop: usize, rate_hz: f32) -> Self {
        let window = hann(frames);
        let per_hop = |power| window.iter().map(|it| it.powi(power)).sum::<f32>() / hop as f32;
        Self {
            simd: Level::new(),
            rate_hz,
            hop,
            powers: (per_hop(2), per_hop(1).powi(2).max(per_hop(2))),
            window,
            phases: Phases::default(),
            pitch_phase: 0.0,
            dice: Dice::new(0),
            grain: vec![0.0; frames],
            last_grain: vec![0.0; frames],
            sum: vec![0.0; frames],
        }
    }

    /// The finished sound of the current hop.
    pub fn hop(&self) -> &[f32] {
        &self.sum[..self.hop]
    }

    pub fn window_and_hop_seconds(&self) -> f32 {
        (self.window.len() + self.hop) as f32 / self.rate_hz
    }

    pub fn clear(&mut self) {
        self.sum.fill(0.0);
        self.last_grain.fill(0.0);
    }

    /// Moves on a hop, and starts a grain of a tone at an RMS level.
    pub fn advance(&mut self, sound: Option<(Tone, f32)>) {
        let kept = self.sum.len() - self.hop;
        self.sum.copy_within(self.hop.., 0);
        self.sum[kept..].fill(0.0);
        let Some((mut tone, wanted_level)) = sound else { return self.last_grain.fill(0.0) };

        let phases = self.join(&mut tone);
        let tone = tone.below(TOP_HZ.min(0.48 * self.rate_hz));
        render(self.simd, &tone, &phases, self.rate_hz, &mut self.grain);
        // Less than a cycle of a very low tone can seem to have no level at all.
        let least = 0.2 * tone.pairs.iter().map(|it| it.level).fold(1e-9, f32::max);
        let own_level = level(&self.grain, &self.window).max(least);
        let power = self.powers.0 + self.likeness() * (self.powers.1 - self.powers.0);
        let gain = wanted_level / (own_level * power.sqrt());
        for ((sum, sample), share) in self.sum.iter_mut().zip(&self.grain).zip(&self.window) {
            *sum += gain * share * sample;
        }
        std::mem::swap(&mut self.grain, &mut self.last_grain);
    }

    /// The phases at which a grain must start to be in step with the last where they cross.
    fn join(&mut self, tone: &mut Tone) -> Phases {
        let rate_hz = f64::from(self.rate_hz);
        let (hop, lead) = (self.hop as f64, (self.window.len() - self.hop) as f64 / 2.0);
        let mut starts = Phases::default();
        let texture = tone.texture;
        for ((pair, phases), starts) in tone.pairs.iter_mut().zip(&mut self.phases).zip(&mut starts)
        {
            match texture {
                Texture::Free => {}
                Texture::Pitched { hz } => {
                    *phases = [pair.carrier_hz, pair.modulator_hz]
                        .map(|it| f64::from((it / hz).round()) * self.pitch_phase);
                }
                Texture::Noisy => {
                    let stray = self.dice.between(-STRAY_OCTAVES, STRAY_OCTAVES).exp2();
                    pair.modulator_hz *= stray;
                    pair.index /= stray;
                    phases[1] = self.dice.between(0.0, 1.0).into();
                }
            }
            for (side, hz) in [pair.carrier_hz, pair.modulator_hz].into_iter().enumerate() {
                let step = f64::from(hz) / rate_hz;
                starts[side] = phases[side] - step * lead;
                phases[side] = (phases[side] + step * hop).fract();
            }
        }
        self.pitch_phase = match texture {
            Texture::Pitched { hz } => (self.pitch_phase + f64::from(hz) / rate_hz * hop).fract(),
            Texture::Free | Texture::Noisy => self.phases[0][0],
        };
        starts
    }

    /// The correlation of this grain with the last, from 0 to 1. After silence it is taken as 1,
    /// so that an onset does not overshoot.
    fn likeness(&self) -> f32 {
        let (mut both, mut new, mut old) = (0.0, 0.0, 0.0);
        for (a, b) in self.grain.iter().zip(&self.last_grain[self.hop..]) {
            (both, new, old) = (both + a * b, new + a * a, old + b * b);
        }
        let scale = f32::sqrt(new * old);
        if scale > 0.0 { (both / scale).clamp(0.0, 1.0) } else { 1.0 }
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put((self.phases, (self.pitch_phase, self.dice.throws)));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        (self.phases, (self.pitch_phase, self.dice.throws)) = state.get()?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::tone::Pair;
    use super::*;

    #[test]
    fn grains_of_one_tone_join_into_that_tone() {
        for (texture, hop) in [(Texture::Free, 480), (Texture::Pitched { hz: 217.0 }, 240)] {
            let mut tone = Tone { texture, ..Tone::default() };
            tone.pairs[0] =
                Pair { carrier_hz: 2170.0, modulator_hz: 217.0, index: 2.0, level: 1.0 };
            let (mut grains, mut sound) = (OverlapAdd::new(960, hop, 48_000.0), Vec::new());
            for _ in 0..20 {
                grains.advance(Some((tone, 0.5f32.sqrt())));
                sound.extend_from_slice(grains.hop());
            }
            for (at, sample) in sound.iter().enumerate().skip(960) {
                let turns = 217.0 * (at - (960 - hop) / 2) as f32 / 48_000.0;
                let exact = (10.0 * TAU * turns + 2.0 * (TAU * turns).sin()).sin();
                assert!((sample - exact).abs() < 0.01, "{texture:?} at {at}");
            }
        }
    }
}
