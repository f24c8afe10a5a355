//! Keeps planted feet planted. A blend or a turn would drag them; here the legs give way instead,
//! until the foot is lifted or takes a small step of its own.

use std::f32::consts::PI;

use bunraku_formats::motion::humanoid::HALF_LEG;
use bunraku_formats::motion::{Pose, Vec3};
use bunraku_node::{BadState, StateReader, StateWriter};
use nalgebra::Vector2;

use crate::dance::smoothstep;

/// A foot steps at once when it is the first distance from its place in the dance, and after a
/// while when it is the second.
const STRAINED_METRES: f32 = 0.18;
const UNEASY_METRES: f32 = 0.03;
const PATIENCE_SECONDS: f32 = 0.8;
const MOST_METRES: f32 = 0.35;
const STEP_SECONDS: f32 = 0.3;
const STEP_HEIGHT_METRES: f32 = 0.05;
/// How soon a lifted foot is back in its place.
const RELEASE_SECONDS: f32 = 0.12;

/// What the dance itself has an ankle do in one step of time.
#[derive(Clone, Copy)]
pub struct Footfall {
    pub travel: Vec3,
    pub height: f32,
}

#[derive(Clone, Copy, Default)]
struct Foot {
    /// Where the uncorrected ankle was.
    last: Option<Vector2<f32>>,
    offset: Vector2<f32>,
    uneasy_seconds: f32,
    /// From 0 to 1, while it takes a step.
    step: Option<f32>,
}

#[derive(Clone, Copy, Default)]
pub struct Feet([Foot; 2]);

impl Feet {
    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|it| (it.offset + it.last.unwrap_or_default()).sum().is_finite())
    }

    /// A pose whose ankles do just what `falls` says is left as it is.
    pub fn plant(&mut self, pose: &mut Pose, falls: [Footfall; 2], seconds: f32) {
        for (side, fall) in falls.into_iter().enumerate() {
            let may_step = self.0[1 - side].step.is_none();
            let (foot, [hip, _, ankle]) = (&mut self.0[side], pose.leg(side));
            let slip = foot
                .last
                .replace(ankle.xz())
                .map_or(Vector2::zeros(), |last| ankle.xz() - last - fall.travel.xz());
            let lift = foot.advance(slip, pose.contacts[side], may_step, seconds);
            pose.contacts[side] *= 1.0 - lift;

            let height = fall.height + lift * STEP_HEIGHT_METRES;
            let wanted = Vec3::new(ankle.x + foot.offset.x, height, ankle.z + foot.offset.y) - hip;
            if (hip + wanted - ankle).norm() > 1e-5 {
                let length = leg_length((ankle - hip).norm(), wanted.norm());
                pose.reach(side, hip + wanted * (length / wanted.norm().max(1e-3)));
            }
        }
    }

    pub fn save(&self, state: &mut StateWriter) {
        for foot in &self.0 {
            state.put((foot.last.map(<[f32; 2]>::from), <[f32; 2]>::from(foot.offset)));
            state.put((foot.uneasy_seconds, foot.step));
        }
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        for foot in &mut self.0 {
            let (last, offset) = state.get::<(Option<[f32; 2]>, [f32; 2])>()?;
            (foot.last, foot.offset) = (last.map(Into::into), offset.into());
            (foot.uneasy_seconds, foot.step) = state.get()?;
        }
        Ok(())
    }
}

/// As near to `wanted` as the knee can go without a snap: near straight, the least change of length
/// swings it far.
fn leg_length(now: f32, wanted: f32) -> f32 {
    const STRAIGHT: f32 = 2.0 * HALF_LEG;
    const MOST_RADIANS_PER_METRE: f32 = 14.0;
    if wanted > now {
        let slack = 0.8 * (STRAIGHT - now).max(1e-5);
        return now + slack * ((wanted - now) / slack).tanh();
    }
    let half_bend =
        (now / STRAIGHT).min(1.0).acos() + MOST_RADIANS_PER_METRE * (now - wanted) / 2.0;
    wanted.max(STRAIGHT * half_bend.min(PI).cos())
}

impl Foot {
    /// Gives how high it is in a step, from 0 to 1.
    fn advance(&mut self, slip: Vector2<f32>, contact: f32, may_step: bool, seconds: f32) -> f32 {
        let lift = self.step.map_or(0.0, |it| (PI * it).sin().powi(2));
        self.offset = (self.offset - slip * contact * (1.0 - lift)).cap_magnitude(MOST_METRES);
        self.offset *= 1.0 - (1.0 - contact).powi(2) * seconds / RELEASE_SECONDS;
        let distance = self.offset.norm();
        if distance < 1e-9 {
            self.offset = Vector2::zeros();
        }
        let is_down = contact > 0.7;
        self.uneasy_seconds =
            if distance > UNEASY_METRES && is_down { self.uneasy_seconds + seconds } else { 0.0 };
        let wants_step =
            is_down && (distance > STRAINED_METRES || self.uneasy_seconds > PATIENCE_SECONDS);
        self.step = match self.step {
            None => (wants_step && may_step).then_some(0.0),
            Some(done) => {
                let next = done + seconds / STEP_SECONDS;
                // It moves only while it is off the floor.
                let left = |done: f32| 1.0 - smoothstep((done - 0.1) / 0.8);
                self.offset *= if left(done) > 0.0 { left(next) / left(done) } else { 1.0 };
                self.uneasy_seconds = 0.0;
                (next < 1.0).then_some(next)
            }
        };
        lift
    }
}
