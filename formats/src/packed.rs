//! Poses and faces as lists of numbers, for code that routes, mixes and prints them without knowing
//! what they hold. All zeros mean that there is none.

use crate::face::{Face, SHAPES};
use crate::motion::humanoid::{BONES, Bone, SKELETON};
use crate::motion::{Pose, Quat, Vec3};

/// Room for any of them, with zeros after the end.
pub type Packed = [f32; 320];

pub struct Packing {
    pub length: usize,
    /// A share of the way from one to a near neighbour.
    pub between: fn(&Packed, &Packed, f32) -> Packed,
    pub json: fn(&Packed) -> String,
}

pub const POSE: Packing = Packing {
    length: 4 * (BONES + 2),
    between: |a, b, share| pose(a).towards(&pose(b), share).pack(),
    json: |packed| {
        let joint = |(bone, at): (&Bone, Vec3)| {
            format!(r#""{}": [{:.5}, {:.5}, {:.5}]"#, bone.name, at.x, at.y, at.z)
        };
        let joints =
            Vec::from_iter(SKELETON.iter().zip(pose(packed).world::<BONES>().0).map(joint));
        format!(r#"{{"joints": {{{}}}}}"#, joints.join(", "))
    },
};

pub const FACE: Packing = Packing {
    length: 1 + size_of::<Face>() / size_of::<f32>(),
    between: |a, b, share| face(a).towards(&face(b), share).pack(),
    json: |packed| {
        let Face { weights, head: [yaw, pitch, roll], .. } = face(packed);
        let weight = |(name, it)| format!(r#""{name}": {it:.4}"#);
        let weights = Vec::from_iter(SHAPES.iter().zip(weights).map(weight)).join(", ");
        format!(r#"{{"weights": {{{weights}}}, "head": [{yaw:.3}, {pitch:.3}, {roll:.3}]}}"#)
    },
};

fn pose(packed: &Packed) -> Pose {
    Pose::unpack(packed).unwrap_or_default()
}

fn face(packed: &Packed) -> Face {
    Face::unpack(packed).unwrap_or_default()
}

impl Pose {
    /// Four numbers for each bone's rotation, then the hips and a 1, and then the contacts.
    pub fn pack(&self) -> Packed {
        let mut packed = [0.0; _];
        let rest = [self.hips.push(1.0).into(), [self.contacts[0], self.contacts[1], 0.0, 0.0]];
        let fours = self.rotations.iter().map(|it| it.coords.into()).chain(rest);
        packed.as_chunks_mut::<4>().0.iter_mut().zip(fours).for_each(|(to, from)| *to = from);
        packed
    }

    pub fn unpack(packed: &Packed) -> Option<Self> {
        let fours = packed.as_chunks::<4>().0;
        let ([x, y, z, is_there], [left, right, ..]) = (fours[BONES], fours[BONES + 1]);
        (is_there != 0.0).then(|| Self {
            hips: Vec3::new(x, y, z),
            rotations: std::array::from_fn(|bone| Quat::new_unchecked(fours[bone].into())),
            contacts: [left, right],
        })
    }
}

impl Face {
    /// A 1, and then its [`numbers`](Self::numbers).
    pub fn pack(&self) -> Packed {
        let mut packed = [0.0; _];
        packed
            .iter_mut()
            .zip([1.0].into_iter().chain(self.numbers()))
            .for_each(|(to, from)| *to = from);
        packed
    }

    pub fn unpack(packed: &Packed) -> Option<Self> {
        let mut face = Self::default();
        face.numbers_mut().zip(&packed[1..]).for_each(|(to, from)| *to = *from);
        (packed[0] != 0.0).then_some(face)
    }
}
