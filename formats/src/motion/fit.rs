//! How a skeleton's rest pose lies against the humanoid's T-pose.

use nalgebra::Rotation3;

use super::humanoid::*;
use super::rig::{BoneMap, Rig, Transform};
use super::{Quat, Vec3, arc};

/// The bones whose directions are matched, each with the next. Trunks, hands and feet differ in
/// build, not in posture, so they are taken as they rest.
const LIMBS: [[[usize; 2]; 2]; 4] =
    [[UPPER_LEG, LOWER_LEG], [LOWER_LEG, FOOT], [UPPER_ARM, LOWER_ARM], [LOWER_ARM, HAND]];

/// A rig with its bones known.
pub(super) struct Mapped {
    pub rig: Rig,
    pub map: BoneMap,
    /// The joint at the far end of each limb bone.
    ends: BoneMap,
    /// All the joints that bear on the bones.
    pub joints: Vec<usize>,
}

pub(super) struct Fit {
    /// Turns the rest pose upright and to the front.
    pub basis: Quat,
    /// For each bone, what to put after its joint's world rotation to get its own.
    pub offsets: [Quat; BONES],
    /// Metres of the humanoid for each unit of the file.
    pub scale: f32,
}

impl Mapped {
    pub fn new(rig: Rig, map: BoneMap) -> Result<Self, String> {
        let mut ends = [None; BONES];
        for ([bone, next], side) in LIMBS.into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
            let Some(joint) = map[bone[side]] else { continue };
            let child = || rig.joints.iter().position(|it| it.parent == Some(joint));
            ends[bone[side]] = map[next[side]].or_else(child);
        }
        let legs = [UPPER_LEG, LOWER_LEG];
        if map[HIPS].is_none() || legs.as_flattened().iter().any(|&it| ends[it].is_none()) {
            return Err("its hips and legs cannot be told from the names of its bones".into());
        }
        let joints = rig.closure(map.iter().chain(&ends).flatten().copied());
        Ok(Self { rig, map, ends, joints })
    }

    pub fn rest(&self) -> Vec<Transform> {
        let mut world = self.rig.rest();
        self.rig.to_world(&self.joints, &mut world);
        world
    }

    /// From a limb bone's joint to its far end.
    pub fn span(&self, world: &[Transform], bone: usize) -> Option<Vec3> {
        Some(world[self.ends[bone]?].translation - world[self.map[bone]?].translation)
    }

    /// The hip joints, which [`new`](Self::new) has made sure of.
    pub fn hip_joints(&self, world: &[Transform]) -> [Vec3; 2] {
        UPPER_LEG.map(|it| self.map[it].map_or(Vec3::zeros(), |it| world[it].translation))
    }

    pub fn ankles(&self, world: &[Transform]) -> [Vec3; 2] {
        LOWER_LEG.map(|it| self.ends[it].map_or(Vec3::zeros(), |it| world[it].translation))
    }

    /// From between the ankles to between the hip joints, and from there to the top of the trunk.
    pub fn uprights(&self, world: &[Transform]) -> [Vec3; 2] {
        let middle = |[left, right]: [Vec3; 2]| (left + right) / 2.0;
        let pelvis = middle(self.hip_joints(world));
        let legs = pelvis - middle(self.ankles(world));
        let top = (SPINE..=HEAD).rev().find_map(|it| self.map[it]);
        [legs, top.map_or(legs, |it| world[it].translation - pelvis)]
    }

    /// Some files rest with every bone along one axis, which is no posture at all.
    pub fn stands(&self, world: &[Transform]) -> bool {
        let [legs, trunk] = self.uprights(world);
        legs.dot(&trunk) > 0.7 * legs.norm() * trunk.norm()
    }

    pub fn is_t_pose(&self, world: &[Transform]) -> bool {
        let [left, right] = self.hip_joints(world);
        let is_out = |bone: usize, sign: f32| {
            self.span(world, bone).is_some_and(|it| it.angle(&((left - right) * sign)) < 0.5)
        };
        self.stands(world)
            && (0..2).all(|it| is_out(UPPER_ARM[it], SIDES[it]) && is_out(LOWER_ARM[it], SIDES[it]))
    }

    /// `rest` holds the world transforms of a standing pose.
    pub fn fit(&self, rest: &[Transform]) -> Result<Fit, String> {
        let length = |bone: &usize| self.span(rest, *bone).map_or(0.0, |it| it.norm());
        let scale =
            4.0 * HALF_LEG / [UPPER_LEG, LOWER_LEG].as_flattened().iter().map(length).sum::<f32>();
        let (up, [left, right]) =
            (nearest_axis(self.uprights(rest).iter().sum()), self.hip_joints(rest));
        let across = (left - right).cross(&up) * scale;
        let (true, Some(front)) = (scale.is_normal(), across.try_normalize(1e-3)) else {
            return Err("its legs have no length, or start from one point".into());
        };
        let front = if front.amax() > 0.99 { nearest_axis(front) } else { front };
        let basis =
            Quat::from(Rotation3::from_basis_unchecked(&[up.cross(&front), up, front])).inverse();

        // What turns each bone of the T-pose to where it rests here, as in an A-pose.
        let mut swings = [Quat::identity(); BONES];
        for (index, bone) in SKELETON.iter().enumerate() {
            let inherited = bone.parent.map_or(Quat::identity(), |it| swings[it]);
            swings[index] = match self.span(rest, index) {
                Some(span) => {
                    arc(&(inherited * SKELETON[index + 1].offset), &(basis * span)) * inherited
                }
                // Splayed legs roll the feet with them, but a leaning shin does not tip them.
                None if FOOT.contains(&index) => {
                    let shin = inherited * Vec3::y();
                    arc(&Vec3::y(), &Vec3::new(shin.x, shin.y, 0.0))
                }
                None => inherited,
            };
        }
        let offsets = std::array::from_fn(|bone| {
            let joint = self.map[bone].map_or(Quat::identity(), |it| rest[it].rotation);
            (basis * joint).inverse() * swings[bone]
        });
        Ok(Fit { basis, offsets, scale })
    }
}

pub(super) fn nearest_axis(direction: Vec3) -> Vec3 {
    let axis = direction.iamax();
    Vec3::ith(axis, direction[axis].signum())
}
