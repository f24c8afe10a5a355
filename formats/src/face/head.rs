//! A face's turn and gaze, as bones of the body.

use super::{FULL_GAZE_RADIANS, Face};
use crate::motion::humanoid::{EYE, HEAD, NECK};
use crate::motion::{Pose, Quat};

/// The neck's part of the head's turn.
const NECK_SHARE: f32 = 0.4;
/// An avatar's eyes are drawn large, and turn less than a person's.
const EYE_SHARE: f32 = 0.35;

fn turn(right: f32, up: f32, roll: f32) -> Quat {
    Quat::from_euler_angles(0.0, -right, 0.0)
        * Quat::from_euler_angles(-up, 0.0, 0.0)
        * Quat::from_euler_angles(0.0, 0.0, roll)
}

impl Face {
    /// `pose` with the head's turn added to its own, and with the eyes aimed.
    pub fn worn_by(&self, mut pose: Pose) -> Pose {
        let [yaw, pitch, roll] = self.head.map(f32::to_radians);
        let [right, up] = self.gaze().map(|it| it * FULL_GAZE_RADIANS * EYE_SHARE);
        let neck = turn(yaw * NECK_SHARE, pitch * NECK_SHARE, roll * NECK_SHARE);
        pose.rotations[NECK] *= neck;
        pose.rotations[HEAD] = neck.inverse() * pose.rotations[HEAD] * turn(yaw, pitch, roll);
        EYE.into_iter().for_each(|eye| pose.rotations[eye] = turn(right, up, 0.0));
        pose
    }
}
