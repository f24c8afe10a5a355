//! A VRM or humanoid glTF character's skeleton, posed as the humanoid is.

use std::path::Path;

use super::fit::{Fit, Mapped};
use super::humanoid::*;
use super::rig::{Joint, Rig, Transform};
use super::{Pose, Quat, gltf, names};
use crate::Problem;

pub struct Avatar {
    pub(super) mapped: Mapped,
    pub(super) fit: Fit,
    /// The avatar's hip height over the humanoid's, which scales its travel.
    pub(super) size: f32,
}

impl Default for Avatar {
    /// The humanoid itself.
    fn default() -> Self {
        let joints = SKELETON.iter().map(|bone| Joint {
            name: bone.name.clone(),
            parent: bone.parent,
            rest: Transform::at(bone.offset),
        });
        Self::new(Rig { joints: joints.collect(), bones: Some(std::array::from_fn(Some)) })
            .expect("the humanoid has legs")
    }
}

impl Avatar {
    pub fn read(path: &Path, bytes: &[u8]) -> Result<Self, Problem> {
        Self::new(gltf::rig(path, bytes)?).map_err(|cause| Problem::in_file(path, cause))
    }

    pub(super) fn new(rig: Rig) -> Result<Self, String> {
        let map = rig.bones.unwrap_or_else(|| names::guess(&rig, [None; BONES]));
        let mapped = Mapped::new(rig, map)?;
        let rest = mapped.rest();
        let fit = mapped.fit(&rest)?;
        let height = map[HIPS].map_or(0.0, |it| (fit.basis * rest[it].translation).y);
        // A model whose origin is not at its feet is sized by its legs.
        let stands_on_origin = (0.5..2.0).contains(&(height * fit.scale / HIPS_HEIGHT));
        let size = if stands_on_origin { height / HIPS_HEIGHT } else { fit.scale.recip() };
        Ok(Self { mapped, fit, size })
    }

    /// Each bone that the avatar has, with its transform from its parent node. Those that it lacks
    /// pass their rotations on to their children.
    pub fn pose(&self, pose: &Pose) -> Vec<(usize, Transform)> {
        let Mapped { rig, map, joints, .. } = &self.mapped;
        let (turns, into_file) = (pose.world::<BONES>().1, self.fit.basis.inverse());
        let (mut world, mut posed) = (rig.rest(), Vec::with_capacity(BONES));
        for &joint in joints {
            let origin = Transform::at(Default::default());
            let parent = rig.joints[joint].parent.map_or(origin, |it| world[it]);
            let mut local = world[joint];
            if let Some(bone) = map.iter().position(|it| *it == Some(joint)) {
                let unturn: Quat = parent.rotation.inverse();
                local.rotation =
                    unturn * into_file * turns[bone] * self.fit.offsets[bone].inverse();
                if bone == HIPS {
                    let place = into_file * pose.hips * self.size;
                    local.translation = unturn * (place - parent.translation) / parent.scale;
                }
                posed.push((bone, local));
            }
            world[joint] = parent * local;
        }
        posed
    }
}
