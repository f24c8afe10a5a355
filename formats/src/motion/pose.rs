//! One posture of the humanoid.

use nalgebra::{Quaternion, Unit};

use super::humanoid::*;
use super::{Quat, Vec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub hips: Vec3,
    /// Each bone's turn in its parent's frame.
    pub rotations: [Quat; BONES],
    /// How firmly each foot is planted, from 0 to 1.
    pub contacts: [f32; 2],
}

impl Default for Pose {
    /// The T-pose.
    fn default() -> Self {
        Self {
            hips: Vec3::y() * HIPS_HEIGHT,
            rotations: [Quat::identity(); BONES],
            contacts: [1.0; 2],
        }
    }
}

/// The short way from `a` to `b`. Between near neighbours it is as good as slerp.
#[inline]
pub fn nlerp(a: &Quat, b: &Quat, share: f32) -> Quat {
    let towards = if a.dot(b) < 0.0 { -share } else { share };
    Unit::new_normalize(Quaternion::from(a.coords * (1.0 - share) + b.coords * towards))
}

/// The short way from `a` to `b`, at an even pace.
pub(super) fn slerp(a: &Quat, b: &Quat, share: f32) -> Quat {
    a.try_slerp(b, share, 1e-2).unwrap_or_else(|| nlerp(a, b, share))
}

/// The least turn that points `from` along `to`; none if either has no length.
pub fn arc(from: &Vec3, to: &Vec3) -> Quat {
    let (lengths, axis) = (from.norm() * to.norm(), from.cross(to));
    let turn = Quaternion::from_parts(lengths + from.dot(to), axis);
    if turn.norm() > 1e-5 * lengths {
        Unit::new_normalize(turn)
    } else if lengths > 0.0 {
        let aside = if from.z.abs() < 0.9 * from.norm() { Vec3::z() } else { Vec3::y() };
        Unit::new_normalize(Quaternion::from_imag(from.cross(&aside).cross(from)))
    } else {
        Quat::identity()
    }
}

impl Pose {
    /// The world position and rotation of each of the first `N` bones.
    pub fn world<const N: usize>(&self) -> ([Vec3; N], [Quat; N]) {
        let (mut places, mut turns) = ([self.hips; N], [self.rotations[HIPS]; N]);
        for (index, bone) in SKELETON.iter().enumerate().take(N) {
            if let Some(parent) = bone.parent {
                places[index] = places[parent] + turns[parent] * bone.offset;
                turns[index] = turns[parent] * self.rotations[index];
            }
        }
        (places, turns)
    }

    /// The world positions of a leg's hip joint, knee and ankle.
    pub fn leg(&self, side: usize) -> [Vec3; 3] {
        let hip = self.hips + self.rotations[HIPS] * SKELETON[UPPER_LEG[side]].offset;
        let thigh = self.rotations[HIPS] * self.rotations[UPPER_LEG[side]];
        let down = Vec3::new(0.0, -HALF_LEG, 0.0);
        let knee = hip + thigh * down;
        [hip, knee, knee + thigh * (self.rotations[LOWER_LEG[side]] * down)]
    }

    pub fn ankles(&self) -> [Vec3; 2] {
        [0, 1].map(|side| self.leg(side)[2])
    }

    /// Bends and swings a leg to bring its ankle as near to `target` as it can. The foot keeps its
    /// direction in the world.
    pub fn reach(&mut self, side: usize, target: Vec3) {
        let [thigh, shin, foot] = [UPPER_LEG, LOWER_LEG, FOOT].map(|pair| pair[side]);
        let foot_in_hips = self.rotations[thigh] * self.rotations[shin] * self.rotations[foot];
        let wanted = self.rotations[HIPS].inverse() * (target - self.leg(side)[0]) / HALF_LEG;

        // The knee is a hinge about the thigh's X axis; what it does off that axis is left alone.
        let along = self.rotations[shin] * -Vec3::y();
        let radius = along.yz().norm().max(1e-3);
        let bend = |cosine: f32| (cosine / radius).clamp(-0.95, 1.0).acos();
        let more = bend(wanted.norm_squared() / 2.0 - 1.0) - bend(-along.y);
        self.rotations[shin] = Quat::from_axis_angle(&Vec3::x_axis(), more) * self.rotations[shin];

        let ankle = self.rotations[thigh] * (self.rotations[shin] * -Vec3::y() - Vec3::y());
        self.rotations[thigh] = arc(&ankle, &wanted) * self.rotations[thigh];
        self.rotations[foot] =
            (self.rotations[thigh] * self.rotations[shin]).inverse() * foot_in_hips;
    }

    /// A pose part of the way to a near neighbour.
    pub fn towards(&self, other: &Self, share: f32) -> Self {
        Self {
            hips: self.hips.lerp(&other.hips, share),
            rotations: std::array::from_fn(|it| {
                nlerp(&self.rotations[it], &other.rotations[it], share)
            }),
            contacts: [0, 1]
                .map(|it| self.contacts[it] + share * (other.contacts[it] - self.contacts[it])),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leg_reaches_its_target_with_the_knee_forward_and_the_foot_level() {
        for target in [[0.2, 0.3, 0.2], [0.09, 0.2, 0.0], [-0.1, 0.4, -0.4]].map(Vec3::from) {
            let mut pose = Pose::default();
            pose.reach(0, target);
            let (places, turns) = pose.world::<BONES>();
            assert!((places[FOOT[0]] - target).norm() < 1e-4);
            assert!(places[LOWER_LEG[0]].z > target.z / 2.0 && turns[FOOT[0]].angle() < 1e-3);
        }
    }

    #[test]
    fn an_arc_joins_any_two_directions() {
        let axes = [Vec3::x(), Vec3::y(), Vec3::z(), -Vec3::x(), -Vec3::y(), -Vec3::z()];
        for (from, to) in axes.iter().flat_map(|a| axes.iter().map(move |b| (a, b))) {
            assert!((arc(&(from * 3.0), to) * from - to).norm() < 1e-6);
        }
    }
}
