//! An object's modes, laid out for the vector kernels.

use bunraku_node::{BLOCK, Block, Vector};

use crate::modal::model::{Aim, Model};
use crate::modal::scaled;

/// Modes from this share of the rate up take no input and fade out.
pub const HIGHEST_SHARE_OF_RATE: f32 = 0.45;
/// A [`Block`] holds one number for each mode of a group.
pub(super) const GROUP: usize = BLOCK;
/// With no input, a mode ends at -150 dB.
pub(super) const RINGING_FLOOR: f32 = 3e-8;
/// With input, a mode may be building up from very little.
pub(super) const DRIVEN_FLOOR: f32 = 1e-15;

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
pub(super) struct Group {
    pub(super) value: Block,
    pub(super) slope: Block,
    pub(super) carry: Block,
    pub(super) spring: Block,
    pub(super) push: Block,
    /// Multiplies the state once a block, for the part of the decay that is too fine for `carry`.
    pub(super) trim: Block,
    /// The phasor is `value` and `slope * slope_to_real + value * value_to_real`.
    pub(super) slope_to_real: Block,
    pub(super) value_to_real: Block,
}
