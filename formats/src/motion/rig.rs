//! A file's own skeleton and its animation, before they are brought to the humanoid.

use std::ops::Mul;

use super::humanoid::BONES;
use super::pose::slerp;
use super::{Quat, Vec3};

pub(super) const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: f32,
}

impl Transform {
    pub(super) fn at(translation: Vec3) -> Self {
        Self { translation, rotation: Quat::identity(), scale: 1.0 }
    }

    pub(super) fn towards(&self, other: &Self, share: f32) -> Self {
        Self {
            translation: self.translation.lerp(&other.translation, share),
            rotation: slerp(&self.rotation, &other.rotation, share),
            scale: self.scale,
        }
    }
}

impl Mul for Transform {
    type Output = Self;

    fn mul(self, child: Self) -> Self {
        Self {
            translation: self.translation + self.rotation * (child.translation * self.scale),
            rotation: self.rotation * child.rotation,
            scale: self.scale * child.scale,
        }
    }
}

pub(super) struct Joint {
    /// Empty for the tip of a chain.
    pub name: String,
    /// It comes earlier in the list.
    pub parent: Option<usize>,
    pub rest: Transform,
}

/// The joint that plays each humanoid bone.
pub(super) type BoneMap = [Option<usize>; BONES];

pub(super) struct Rig {
    pub joints: Vec<Joint>,
    /// If the file says which joint is which bone.
    pub bones: Option<BoneMap>,
}

impl Rig {
    /// From a joint's parent up to its root.
    pub fn ancestors(&self, joint: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.joints[joint].parent, |&it| self.joints[it].parent)
    }

    pub fn is_under(&self, joint: usize, ancestor: usize) -> bool {
        self.ancestors(joint).any(|it| it == ancestor)
    }

    /// These joints and all their ancestors, in order.
    pub fn closure(&self, joints: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let chains = joints.into_iter().flat_map(|it| self.ancestors(it).chain([it]));
        chains.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    pub fn rest(&self) -> Vec<Transform> {
        self.joints.iter().map(|joint| joint.rest).collect()
    }

    /// Turns the local transforms of a [`closure`](Self::closure) into world ones.
    pub fn to_world(&self, joints: &[usize], transforms: &mut [Transform]) {
        for &joint in joints {
            if let Some(parent) = self.joints[joint].parent {
                transforms[joint] = transforms[parent] * transforms[joint];
            }
        }
    }
}

/// Writes the local transforms of at least the listed joints at a time in seconds.
pub(super) type Sampler = Box<dyn Fn(f64, &[usize], &mut [Transform])>;

pub(super) struct Animation {
    pub rig: Rig,
    pub seconds: f64,
    /// From the first frame to the second.
    pub step_seconds: f64,
    /// The joints that the file has motion for.
    pub animated: Vec<usize>,
    /// The names of tracks that belong to no joint.
    pub strays: Vec<String>,
    /// Whether the rest pose is only what zero angles give, so that a T-pose frame is the better one.
    pub has_nominal_rest: bool,
    pub sample: Sampler,
}
