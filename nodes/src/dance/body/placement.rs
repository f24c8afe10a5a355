//! Where on the stage a motion is danced, and the slow way back to where it belongs.

use std::f32::consts::{PI, TAU};

use bunraku_formats::motion::humanoid::HIPS;
use bunraku_formats::motion::{Pose, Quat, Vec3};
use bunraku_node::{BadState, StateReader, StateWriter};

/// For each metre that the feet travel, how far the dancer may be led aside or round.
const METRES_PER_METRE: f32 = 0.15;
const RADIANS_PER_METRE: f32 = 0.4;
const HOMING_SECONDS: f32 = 1.0;
/// Even a dancer who only sways gets home, by a small step now and then.
const LEAST_METRES_PER_SECOND: f32 = 0.1;
const MOST_METRES_PER_SECOND: f32 = 2.0;
const PACE_SECONDS: f32 = 0.3;
/// The share of the stage's radius within which nothing holds the dancer back.
const FREE_SHARE: f32 = 0.75;

/// A turn about the vertical, and then a move along the floor.
#[derive(Clone, Copy, Default)]
pub struct Placement {
    pub yaw: f32,
    pub shift: Vec3,
}

fn wrap(radians: f32) -> f32 {
    if radians.abs() <= PI { radians } else { (radians + PI).rem_euclid(TAU) - PI }
}

fn flat(vector: Vec3) -> Vec3 {
    Vec3::new(vector.x, 0.0, vector.z)
}

impl Placement {
    /// The one that gives `pose` the floor position and heading of `target`.
    pub fn aligning(pose: &Pose, target: &Pose) -> Self {
        let between = target.rotations[HIPS] * pose.rotations[HIPS].inverse();
        Self::turning(wrap(2.0 * between.j.atan2(between.w)), pose.hips, target.hips)
    }

    /// The one with this turn that takes `from` to under or over `to`.
    pub fn turning(yaw: f32, from: Vec3, to: Vec3) -> Self {
        let turn = Self { yaw, shift: Vec3::zeros() };
        Self { yaw, shift: flat(to - turn.rotation() * from) }
    }

    pub fn rotation(self) -> Quat {
        Quat::from_axis_angle(&Vec3::y_axis(), self.yaw)
    }

    pub fn place(self, pose: &mut Pose) {
        let rotation = self.rotation();
        pose.hips = rotation * pose.hips + self.shift;
        pose.rotations[HIPS] = rotation * pose.rotations[HIPS];
    }

    /// This one and then `next`.
    pub fn then(self, next: Self) -> Self {
        Self { yaw: wrap(self.yaw + next.yaw), shift: next.rotation() * self.shift + next.shift }
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put((self.yaw, <[f32; 3]>::from(self.shift)));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        (self.yaw, self.shift) = state.get::<(f32, [f32; 3])>().map(|it| (it.0, it.1.into()))?;
        Ok(())
    }
}

/// Aligning one dance to another leaves the dancer a little further off each time. Homing takes
/// that back while the feet are stepping anyway, and keeps the dancer on the stage.
#[derive(Clone, Copy, Default)]
pub struct Homing {
    /// Of the feet, in metres a second.
    pace: f32,
    last_radius: Option<f32>,
}

impl Homing {
    /// The correction for one step of `seconds`, in which the faster foot went `stride` metres.
    /// The dancer is at `hips`, belongs at `home`, and is turned `yaw` too far.
    pub fn steer(
        &mut self,
        hips: Vec3,
        home: Vec3,
        yaw: f32,
        stride: f32,
        radius: f32,
        seconds: f32,
    ) -> Placement {
        let least = if stride > 0.0 { LEAST_METRES_PER_SECOND } else { 0.0 };
        let pace = (stride / seconds).clamp(least, MOST_METRES_PER_SECOND);
        self.pace += (pace - self.pace) * seconds / PACE_SECONDS;
        let metres = if self.pace > 0.01 { self.pace * seconds } else { 0.0 };
        self.pace = self.pace.max(1e-6);
        let turn = (yaw * seconds / HOMING_SECONDS)
            .clamp(-RADIANS_PER_METRE * metres, RADIANS_PER_METRE * metres);
        let way = (flat(home - hips) * seconds / HOMING_SECONDS)
            .cap_magnitude(METRES_PER_METRE * metres + f32::MIN_POSITIVE);

        let wanted = flat(hips + way);
        let (now, last) = (wanted.norm(), self.last_radius.unwrap_or(wanted.norm().min(radius)));
        let room = ((radius - last) / (radius * (1.0 - FREE_SHARE))).clamp(0.0, 1.0);
        // A stage that has just been made smaller is walked back onto.
        let allowed = match last > radius {
            true => now.min(last - MOST_METRES_PER_SECOND * METRES_PER_METRE * seconds),
            false => now.min(last + (now - last).max(0.0) * room).min(radius),
        };
        self.last_radius = Some(allowed);
        Placement::turning(
            -turn,
            hips,
            if allowed < now { wanted * (allowed / now) } else { wanted },
        )
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put((self.pace, self.last_radius));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        (self.pace, self.last_radius) = state.get()?;
        Ok(())
    }
}
