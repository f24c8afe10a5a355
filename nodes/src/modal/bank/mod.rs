//! A bank of ringing modes that can be retuned at every block.
//!
//! Each mode is a two-pole resonator kept as a value and its last change:
//!
//! ```text
//! value' = value + slope
//! slope' = carry * slope - spring * value + push * input
//! ```
//!
//! That takes three multiplications, as the direct form does, but `spring` shrinks with the
//! square of the frequency, so low modes stay in tune in `f32`. Retuning goes through the mode's
//! phasor, which keeps its amplitude and phase as a complex rotation would.

mod kernel;
mod modes;
#[cfg(test)]
mod tests;

use bunraku_node::Block;
use fearless_simd::{Level, dispatch};

use super::scaled;
use modes::{DRIVEN_FLOOR, GROUP, Group, RINGING_FLOOR};

pub use modes::{HIGHEST_SHARE_OF_RATE, Modes, Tuning};

/// Quieter input counts as none, so that another node's denormals cannot slow the bank.
const QUIETEST_INPUT: f32 = 1e-18;

#[derive(Clone)]
pub struct Bank {
    level: Level,
    rate_hz: f32,
    count: usize,
    groups: Vec<Group>,
    energy: f32,
}

impl Bank {
    /// Mute until it is tuned.
    pub fn new(level: Level, count: usize, rate_hz: f32) -> Self {
        let zeros = Block::SILENT;
        let group = Group {
            value: zeros,
            slope: zeros,
            carry: zeros,
            spring: zeros,
            push: zeros,
            trim: zeros,
            slope_to_real: zeros,
            value_to_real: zeros,
        };
        Self { level, rate_hz, count, groups: vec![group; count.div_ceil(GROUP)], energy: 0.0 }
    }

    pub fn bytes(count: usize) -> usize {
        count.div_ceil(GROUP) * size_of::<Group>()
    }

    /// Lets it ring as many modes as a wire can bring.
    pub fn open_to_wired_modes(&mut self) {
        self.count = self.count.max(scaled::MAX_MODES);
    }

    /// Takes effect at the next block. What rings keeps its amplitude and phase.
    pub fn tune(&mut self, modes: &Modes, tuning: Tuning) {
        let (groups, rate_hz) = (&mut self.groups[..], self.rate_hz);
        dispatch!(self.level, simd => kernel::tune(simd, groups, modes, tuning, rate_hz));
    }

    /// Adds one block to `out`. Input at one frame is first heard at the next, since a sine
    /// starts from zero.
    pub fn ring(&mut self, input: Option<&Block>, out: &mut Block) {
        if input.is_none() && !self.is_ringing() {
            return;
        }
        let (groups, count) = (&mut self.groups[..], self.count);
        self.energy = dispatch!(self.level, simd => match input {
            Some(input) => kernel::ring::<_, true>(simd, groups, count, input, out),
            None => kernel::ring::<_, false>(simd, groups, count, &Block::SILENT, out),
        });
    }

    /// The sum of the modes' squared amplitudes.
    pub fn energy(&self) -> f32 {
        self.energy
    }

    pub fn is_ringing(&self) -> bool {
        self.energy != 0.0
    }

    pub fn silence(&mut self) {
        for group in &mut self.groups {
            (group.value, group.slope) = (Block::SILENT, Block::SILENT);
        }
        self.energy = 0.0;
    }
}

/// `input`, if there is enough of it to drive a bank.
pub fn audible(input: &Block) -> Option<&Block> {
    // No early exit, so that it vectorises.
    let quiet = input.iter().fold(true, |all, sample| all & (sample.abs() < QUIETEST_INPUT));
    (!quiet).then_some(input)
}
