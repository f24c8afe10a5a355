//! A VRM or humanoid glTF whole, for a program that draws it.

use std::path::Path;

use super::gltf::Model;
use super::humanoid::BONES;
use super::{Avatar, MAX_BYTES, Pose, Quat, Transform, gltf};
use crate::{Problem, file};

pub struct Character {
    pub bytes: Vec<u8>,
    /// The buffers and pictures that lie beside it, each under its URI.
    pub parts: Vec<(String, Vec<u8>)>,
    /// The glTF node that plays each bone.
    pub nodes: [Option<usize>; BONES],
    /// What makes the file's scene face the front, and gives it the humanoid's hip height.
    pub turn: Quat,
    pub scale: f32,
    avatar: Avatar,
    is_turned: bool,
}

impl Character {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let bytes = file::read(path, MAX_BYTES)?;
        let Model { skeleton, parts } = gltf::model(path, &bytes)?;
        let avatar = Avatar::new(skeleton.rig).map_err(|cause| Problem::in_file(path, cause))?;
        let node_of = |joint| skeleton.joints.iter().position(|it| *it == joint);
        let nodes = avatar.mapped.map.map(|joint| node_of(joint?));
        let is_turned = skeleton.is_turned;
        let turn = if is_turned { avatar.fit.basis * gltf::HALF_TURN } else { avatar.fit.basis };
        Ok(Self { bytes, parts, nodes, turn, scale: avatar.size.recip(), avatar, is_turned })
    }

    /// Each bone that it has, with its node's transform as the file would write it.
    pub fn pose(&self, pose: &Pose) -> impl Iterator<Item = (usize, Transform)> {
        let as_written = |local| if self.is_turned { gltf::turned(local) } else { local };
        self.avatar.pose(pose).into_iter().map(move |(bone, local)| (bone, as_written(local)))
    }
}
