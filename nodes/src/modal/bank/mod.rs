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
#[cfg(test)]
mod tests;

use bunraku_node::{BLOCK, Block, Vector};
use fearless_simd::{Level, dispatch};

use super::model::{Aim, Model};
use super::scaled;

/// Modes from this share of the rate up take no input and fade out.
pub const HIGHEST_SHARE_OF_RATE: f32 = 0.45;
/// A [`Block`] holds one number for each mode of a group.
const GROUP: usize = BLOCK;
/// Quieter input counts as none, so that another node's denormals cannot slow the bank.
const QUIETEST_INPUT: f32 = 1e-18;
/// With no input, a mode ends at -150 dB.
const RINGING_FLOOR: f32 = 3e-8;
/// With input, a mode may be building up from very little.
const DRIVEN_FLOOR: f32 = 1e-15;

/// What a bank is tuned from: a column per property, padded to whole groups with mute modes.
#[derive(Clone, Debug)]
pub struct Modes {
    pub hz: Vec<f32>,
    pub decay_per_s: Vec<f32>,
    /// The amplitude after a unit sample. It weights the input, so it can change with no click.
    pub gain: Vec<f32>,
    /// Growth against the other modes in nepers per block, within about 0.7. It shifts the
    /// balance of what already rings, smoothly and at the same energy in all.
    pub swell: Vec<f32>,
}

impl Modes {
    /// A model at its first strike point.
    pub fn of(model: &Model) -> Self {
        let length = model.modes.len().next_multiple_of(GROUP);
        let column = |padding: f32, values: &mut dyn Iterator<Item = f32>| -> Vec<f32> {
            values.chain(std::iter::repeat(padding)).take(length).collect()
        };
        Self {
            hz: column(model.root_hz, &mut model.modes.iter().map(|mode| mode.hz)),
            decay_per_s: column(1.0, &mut model.modes.iter().map(|mode| mode.decay_per_s())),
            gain: column(0.0, &mut model.gains_at(0.0)),
            swell: vec![0.0; length],
        }
    }

    /// Takes the frequencies and decays of `wired`, or with none of `model`. The others stay as
    /// they are, so that they ring out.
    pub fn retune(&mut self, model: &Model, wired: Option<&Vector>) {
        let own =
            model.modes.iter().filter(|_| wired.is_none()).map(|it| (it.hz, it.decay_per_s()));
        let wired =
            wired.into_iter().flat_map(|it| scaled::unscale(it)).map(|[hz, decay, _]| (hz, decay));
        for (to, from) in self.hz.iter_mut().zip(&mut self.decay_per_s).zip(own.chain(wired)) {
            (*to.0, *to.1) = from;
        }
    }

    /// The same for the gains, at a strike position. The others take no input.
    pub fn place(&mut self, model: &Model, wired: Option<&Vector>, aim: Aim) {
        let own = model.gains(aim).take(if wired.is_none() { usize::MAX } else { 0 });
        let wired = wired.into_iter().flat_map(|it| scaled::unscale(it)).map(|[.., gain]| gain);
        let gains = own.chain(wired).chain(std::iter::repeat(0.0));
        self.gain.iter_mut().zip(gains).for_each(|(to, from)| *to = from);
    }

    pub fn bytes(count: usize) -> usize {
        4 * count.next_multiple_of(GROUP) * size_of::<f32>()
    }
}

/// What changes all modes alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub hz_scale: f32,
    pub decay_scale: f32,
    /// A damper: no mode decays more slowly.
    pub least_decay_per_s: f32,
    pub gain_scale: f32,
    /// Whether [`Modes::swell`] applies. Tune again after each block in which it does.
    pub swelling: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            hz_scale: 1.0,
            decay_scale: 1.0,
            least_decay_per_s: 0.0,
            gain_scale: 1.0,
            swelling: false,
        }
    }
}

#[derive(Clone)]
struct Group {
    value: Block,
    slope: Block,
    carry: Block,
    spring: Block,
    push: Block,
    /// Multiplies the state once a block, for the part of the decay that is too fine for `carry`.
    trim: Block,
    /// The phasor is `value` and `slope * slope_to_real + value * value_to_real`.
    slope_to_real: Block,
    value_to_real: Block,
}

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
