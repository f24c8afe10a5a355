//! What all voices of a `Modal` share: the model as the strike point and `brightness` shape it.

use std::sync::Arc;

use bunraku_node::Vector;

use super::bank::Modes;
use super::model::{Aim, Model};
use super::scaled::MAX_MODES;

/// The power of the frequency that `brightness` tilts by at either end: 9 dB an octave.
const MOST_TILT: f32 = 1.5;
/// The tilt levels off this many octaves from the root, so that it cannot lift a far mode from
/// nothing to a roar.
const TILTED_OCTAVES: f32 = 5.0;
/// The most that `brightness` moves in a block while anything rings.
const BRIGHTNESS_STEP: f32 = 1.0 / 16.0;
/// Weak strike points are made up to full level, down to this share of the strongest.
const WEAKEST_POINT: f32 = 0.1;
/// Keeps a model whose gains are all zero from dividing by zero.
const LEAST_SUM: f32 = 1e-30;

pub struct Body {
    pub model: Arc<Model>,
    /// The gains' magnitudes sum to 1.
    pub modes: Modes,
    /// 1, unless the object hardly responds at this position.
    pub strength: f32,
    /// Whether `modes` has swells for this block.
    pub swelling: bool,
    /// Changes whenever `modes` does.
    pub revision: u64,
    /// The modes on a wire, in the model's place.
    pub wired: Option<Vector>,
    /// How many of `modes` have a gain.
    count: usize,
    /// The logarithm of each mode's ratio to the root.
    distances: Vec<f32>,
    /// The least sum of gains that counts as full strength.
    full_sum: f32,
    aim: Aim,
    brightness: f32,
}

impl Body {
    pub fn new(model: Arc<Model>) -> Self {
        let mut point_sums = vec![0.0; model.point_count()];
        for mode in &model.modes {
            point_sums.iter_mut().zip(&mode.gains).for_each(|(sum, gain)| *sum += gain.abs());
        }
        let modes = Modes::of(&model);
        let mut body = Self {
            distances: vec![0.0; modes.hz.len()],
            modes,
            wired: None,
            count: 0,
            strength: 1.0,
            swelling: false,
            revision: 0,
            full_sum: WEAKEST_POINT * point_sums.into_iter().fold(LEAST_SUM, f32::max),
            aim: Aim::Along(0.0),
            brightness: 0.5,
            model,
        };
        body.retune();
        body
    }

    /// Each mode's frequency, decay a second and gain.
    pub fn each_mode(&self) -> impl Iterator<Item = [f32; 3]> {
        (0..self.count)
            .map(|at| [self.modes.hz[at], self.modes.decay_per_s[at], self.modes.gain[at]])
    }

    pub fn follow(&mut self, wired: Option<Vector>) {
        if wired != self.wired {
            self.wired = wired;
            self.retune();
            self.revision += 1;
        }
    }

    fn retune(&mut self) {
        self.modes.retune(&self.model, self.wired.as_ref());
        self.count = self.wired.map_or(self.model.modes.len(), |it| MAX_MODES.min(it.len() / 3));
        let reach = TILTED_OCTAVES.exp2();
        for (distance, hz) in self.distances.iter_mut().zip(&self.modes.hz).take(self.count) {
            *distance = (hz / self.model.root_hz).clamp(reach.recip(), reach).ln();
        }
        self.place_gains();
    }

    pub fn bytes(count: usize) -> usize {
        Modes::bytes(count) + count * size_of::<f32>()
    }

    /// Call once a block. Whatever is `ringing` swells and shrinks to the new brightness.
    pub fn shape(&mut self, aim: Aim, brightness: f32, ringing: bool) {
        if (aim, brightness) == (self.aim, self.brightness) && !self.swelling {
            return;
        }
        let (before, step) = (self.brightness, if ringing { BRIGHTNESS_STEP } else { 1.0 });
        self.swelling = ringing && brightness != before;
        (self.aim, self.brightness) = (aim, brightness.clamp(before - step, before + step));
        let change = tilt(self.brightness) - tilt(before);
        for (swell, distance) in self.modes.swell.iter_mut().zip(&self.distances) {
            *swell = change * distance;
        }
        self.place_gains();
        self.revision += 1;
    }

    fn place_gains(&mut self) {
        let (tilt, mut plain_sum, mut sum) = (tilt(self.brightness), 0.0, 0.0);
        self.modes.place(&self.model, self.wired.as_ref(), self.aim);
        for (gain, distance) in self.modes.gain.iter_mut().zip(&self.distances).take(self.count) {
            plain_sum += gain.abs();
            *gain *= (tilt * distance).exp();
            sum += gain.abs();
        }
        self.modes.gain.iter_mut().for_each(|gain| *gain /= sum.max(LEAST_SUM));
        self.strength =
            if self.wired.is_some() { 1.0 } else { (plain_sum / self.full_sum).min(1.0) };
    }
}

/// The power of the frequency that gains are multiplied by.
fn tilt(brightness: f32) -> f32 {
    2.0 * MOST_TILT * (brightness - 0.5)
}
