//! The modes of an object and of the tool that touches it, joined at one point.
//!
//! A sample is a push and then a free swing. The push, with the damping, is taken at the mean of the
//! velocities before and after it, so the work done is exactly force times speed. The swing is a
//! rotation, so every mode keeps its pitch.

use std::f64::consts::TAU;

use crate::modal::Model;

pub const MODES_EACH: usize = 12;
const MODES: usize = 2 * MODES_EACH;
/// Sums are kept in so many parts, so that they can be added side by side.
const LANES: usize = 4;
/// Modes fade out between these shares of the sample rate.
const FADE: (f64, f64) = (0.40, 0.45);
/// In metres a second; far under -200 dB.
const STILL: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Object,
    Tool,
}

/// How a model becomes a body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// The root's.
    pub hz: f64,
    pub t60: f64,
    pub kilograms: f64,
    /// The power that the modes' ratios to the root are raised to.
    pub stretch: f64,
    /// The power of those ratios that the gains are multiplied by.
    pub tilt: f64,
    pub position: f32,
}

#[derive(Default)]
pub struct Bodies {
    step_seconds: f64,
    /// Each mode's velocity, and its displacement times its angular frequency.
    velocity: [f64; MODES],
    stretch: [f64; MODES],
    cos: [f64; MODES],
    sin: [f64; MODES],
    /// The share of its velocity that is left halfway through a push.
    keep: [f64; MODES],
    /// What a newton adds to that.
    give: [f64; MODES],
    /// How much the point of contact moves with it; negative for the object's.
    coupling: [f64; MODES],
    /// What a newton takes from the speed at the contact, for each body.
    mobility: [f64; 2],
}

fn sum(terms: &[f64]) -> f64 {
    let mut lanes = [0.0; LANES];
    for part in terms.as_chunks::<LANES>().0 {
        lanes = std::array::from_fn(|lane| lanes[lane] + part[lane]);
    }
    lanes.iter().sum()
}

/// Of the mode nearest to the model's pitch.
pub fn root_t60(model: &Model) -> f32 {
    let off_root = |hz: f32| (hz / model.root_hz).ln().abs();
    let root = model.modes.iter().min_by(|a, b| off_root(a.hz).total_cmp(&off_root(b.hz)));
    root.map_or(1.0, |it| it.t60)
}

impl Bodies {
    pub fn new(rate_hz: f64) -> Self {
        Self { step_seconds: rate_hz.recip(), ..Self::default() }
    }

    /// `model` has at most [`MODES_EACH`] modes.
    pub fn shape(&mut self, side: Side, model: &Model, shape: Shape) {
        let decay_scale = f64::from(root_t60(model)) / shape.t60;
        let (mut weights, mut strongest) = ([0.0; MODES_EACH], f64::MIN_POSITIVE);
        let first = side as usize * MODES_EACH;
        let modes = model.modes.iter().zip(model.gains_at(shape.position));
        for ((at, weight), (mode, gain)) in (first..).zip(&mut weights).zip(modes) {
            let ratio = f64::from(mode.hz / model.root_hz).powf(shape.stretch);
            let turns = (shape.hz * ratio * self.step_seconds).min(FADE.1);
            (self.sin[at], self.cos[at]) = (TAU * turns).sin_cos();
            let decay = f64::from(mode.decay_per_s()) * decay_scale * self.step_seconds;
            self.keep[at] = 1.0 / (1.0 + decay.tanh());
            *weight = f64::from(gain.abs()) * ratio.powf(shape.tilt);
            strongest = strongest.max(*weight);
            *weight *= ((FADE.1 - turns) / (FADE.1 - FADE.0)).min(1.0);
        }
        let sign = if side == Side::Object { -1.0 } else { 1.0 };
        self.mobility[side as usize] = 0.0;
        for (at, weight) in (first..).zip(weights) {
            // A model's gain is what goes in times what comes out.
            self.coupling[at] = sign * (weight / strongest).sqrt();
            self.give[at] =
                -self.coupling[at] * self.keep[at] * self.step_seconds / (2.0 * shape.kilograms);
            self.mobility[side as usize] -= self.coupling[at] * self.give[at];
        }
    }

    /// How fast the tool would move past the object in this sample, if no force came between.
    #[inline(always)]
    pub fn free_speed(&self) -> f64 {
        let terms: [f64; MODES] =
            std::array::from_fn(|at| self.coupling[at] * self.keep[at] * self.velocity[at]);
        sum(&terms)
    }

    /// What each newton takes from that speed.
    pub fn mobility(&self) -> f64 {
        self.mobility[0] + self.mobility[1]
    }

    /// Pulls the object on and the tool back for a sample, and gives each one's speed at the contact.
    #[inline(always)]
    pub fn push(&mut self, newtons: f64) -> [f64; 2] {
        let mut speeds = [0.0; MODES];
        for (at, speed) in speeds.iter_mut().enumerate() {
            let mean = self.keep[at] * self.velocity[at] + self.give[at] * newtons;
            let (velocity, stretch) = (2.0 * mean - self.velocity[at], self.stretch[at]);
            self.velocity[at] = self.cos[at] * velocity - self.sin[at] * stretch;
            self.stretch[at] = self.sin[at] * velocity + self.cos[at] * stretch;
            *speed = self.coupling[at] * mean;
        }
        [-sum(&speeds[..MODES_EACH]), sum(&speeds[MODES_EACH..])]
    }

    /// Stops the modes that are too faint to matter, and tells whether any still moves.
    pub fn settle(&mut self) -> bool {
        let mut is_moving = false;
        for (velocity, stretch) in self.velocity.iter_mut().zip(&mut self.stretch) {
            match velocity.abs() + stretch.abs() < STILL {
                true => (*velocity, *stretch) = (0.0, 0.0),
                false => is_moving = true,
            }
        }
        is_moving
    }

    pub fn silence(&mut self) {
        (self.velocity, self.stretch) = Default::default();
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::basic::math::random_bits;
    use crate::modal::{NEPERS_IN_T60, built_in};

    /// Numbers spread evenly by ratio between two ends.
    pub fn dice(seed: u64) -> impl FnMut(f64, f64) -> f64 {
        let mut throws = 0..;
        move |low, high| {
            let share = f64::from(random_bits(seed, throws.next().unwrap())) / f64::from(u32::MAX);
            low * (high / low).powf(share)
        }
    }

    /// Each with its mass.
    pub fn any_bodies(rate_hz: f64, roll: &mut impl FnMut(f64, f64) -> f64) -> (Bodies, [f64; 2]) {
        let mut bodies = Bodies::new(rate_hz);
        let masses = [Side::Object, Side::Tool].map(|side| {
            let mut model = built_in::model(["glass", "wood", "bar"][roll(1.0, 3.99) as usize - 1]);
            model.keep_most_heard(MODES_EACH);
            let shape = Shape {
                hz: roll(1.0, 20_000.0),
                t60: roll(0.001, 100.0),
                kilograms: roll(1e-4, 100.0),
                stretch: roll(0.1, 2.0),
                tilt: roll(0.1, 3.0) - 1.5,
                position: roll(0.01, 1.0) as f32,
            };
            bodies.shape(side, &model, shape);
            shape.kilograms
        });
        (bodies, masses)
    }

    impl Bodies {
        pub fn joules(&self, masses: [f64; 2]) -> f64 {
            let each = |at: usize| self.velocity[at].powi(2) + self.stretch[at].powi(2);
            (0..MODES).map(|at| 0.5 * masses[at / MODES_EACH] * each(at)).sum()
        }
    }

    #[test]
    fn a_tapped_mode_rings_as_a_mass_on_a_spring_does() {
        let (mut model, mut bodies) = (built_in::model("bar"), Bodies::new(48_000.0));
        model.modes.truncate(1);
        let shape =
            Shape { hz: 700.0, t60: 0.5, kilograms: 0.02, stretch: 1.0, tilt: 0.0, position: 0.0 };
        bodies.shape(Side::Object, &model, shape);
        bodies.push(0.02 * 48_000.0);
        for seconds in (1..9600).map(|frame| f64::from(frame) / 48_000.0) {
            let envelope = (-f64::from(NEPERS_IN_T60) * seconds / 0.5).exp();
            let speed = bodies.push(0.0)[0];
            assert!((speed - envelope * (TAU * 700.0 * seconds).cos()).abs() < 0.01 * envelope);
        }
    }
}
