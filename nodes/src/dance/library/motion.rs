//! A dance in memory: its poses at 60 a second, stood on the floor in the middle of the stage.

use bunraku_formats::motion::humanoid::*;
use bunraku_formats::motion::{FPS, Pose, Quat, Vec3, nlerp};
use nalgebra::Unit;

use crate::dance::smoothstep;

const FULL_SCALE: f32 = i16::MAX as f32;
/// Captured feet never lie quite level, so the floor is a little above the lowest of them.
const FLOOR_QUANTILE: f32 = 0.2;
/// A foot is planted below the first of each pair and free above the second.
const CONTACT_METRES: (f32, f32) = (0.04, 0.10);
const CONTACT_METRES_PER_SECOND: (f32, f32) = (0.25, 0.75);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub hips: Vec3,
    pub contacts: [f32; 2],
    /// Weight effort: the sum of the body's angular speeds, in radians a second.
    pub effort: f32,
}

#[derive(Debug, PartialEq)]
pub struct Motion {
    pub frames: Vec<Frame>,
    /// For each bone, a rotation for each frame; or just one if it never moves.
    pub tracks: Vec<Vec<[i16; 4]>>,
}

/// Takes in poses one at a time, since all of a long clip's would be large.
pub struct Recorder {
    motion: Motion,
    last: Option<Pose>,
    /// Each frame's ankles and then toes, lowered to the soles.
    soles: Vec<[Vec3; 4]>,
}

impl Recorder {
    pub fn new() -> Self {
        let motion = Motion { frames: Vec::new(), tracks: vec![Vec::new(); BONES] };
        Self { motion, last: None, soles: Vec::new() }
    }

    pub fn push(&mut self, pose: &Pose) {
        let count = self.motion.frames.len();
        for (track, rotation) in self.motion.tracks.iter_mut().zip(&pose.rotations) {
            let packed = <[f32; 4]>::from(rotation.coords)
                .map(|it| (it * FULL_SCALE + 0.5f32.copysign(it)) as i16);
            let is_still =
                matches!(track[..], [first] if (0..4).all(|it| first[it].abs_diff(packed[it]) < 3));
            if !is_still {
                track.resize(count, track.first().copied().unwrap_or(packed));
                track.push(packed);
            }
        }
        let last = self.last.as_ref().unwrap_or(pose);
        let radians =
            |it: usize| 2.0 * (last.rotations[it].inverse() * pose.rotations[it]).imag().norm();
        let effort = (0..BODY_BONES).map(radians).sum::<f32>() * FPS as f32;
        self.motion.frames.push(Frame { hips: pose.hips, contacts: [0.0; 2], effort });
        let places = pose.world::<{ TOES[1] + 1 }>().0;
        let [ankles, toes] = [(FOOT, ANKLE_HEIGHT), (TOES, TOES_HEIGHT)]
            .map(|(pair, height)| pair.map(|it| places[it] - Vec3::y() * height));
        self.soles.push([ankles[0], ankles[1], toes[0], toes[1]]);
        self.last = Some(*pose);
    }

    /// There must have been two poses.
    pub fn finish(self) -> Motion {
        let Self { motion: Motion { mut frames, mut tracks }, soles, .. } = self;
        tracks.iter_mut().for_each(Vec::shrink_to_fit);
        let mut lowest: Vec<_> =
            soles.iter().map(|it| it.iter().map(|it| it.y).fold(f32::MAX, f32::min)).collect();
        let rank = (lowest.len() as f32 * FLOOR_QUANTILE) as usize;
        let floor = *lowest.select_nth_unstable_by(rank, f32::total_cmp).1;
        let ends = (frames[0].hips, frames[0].hips);
        let (low, high) =
            frames.iter().fold(ends, |(low, high), it| (low.inf(&it.hips), high.sup(&it.hips)));
        let origin = Vec3::new((low.x + high.x) / 2.0, floor, (low.z + high.z) / 2.0);

        let last = frames.len() - 1;
        // So far each effort is of the step up to its frame.
        let steps: Vec<_> = frames.iter().map(|it| it.effort).collect();
        for (at, frame) in frames.iter_mut().enumerate() {
            let near = &steps[at.saturating_sub(2).max(1)..=(at + 3).min(last)];
            frame.effort = near.iter().sum::<f32>() / near.len() as f32;
            frame.hips -= origin;
            let (before, after) = (at.saturating_sub(2), (at + 2).min(last));
            let speed = |it: usize| {
                (soles[after][it] - soles[before][it]).norm() * FPS as f32 / (after - before) as f32
            };
            let below =
                |value: f32, (low, high): (f32, f32)| smoothstep((high - value) / (high - low));
            frame.contacts = [0, 1].map(|side| {
                let height = soles[at][side].y.min(soles[at][side + 2].y) - floor;
                below(height, CONTACT_METRES)
                    * below(speed(side).min(speed(side + 2)), CONTACT_METRES_PER_SECOND)
            });
        }
        Motion { frames, tracks }
    }
}

impl Motion {
    pub fn seconds(&self) -> f64 {
        (self.frames.len() - 1) as f64 / FPS
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.frames[..])
            + self.tracks.iter().map(|it| size_of_val(&it[..])).sum::<usize>()
    }

    /// How far from the middle of the stage it goes.
    pub fn reach(&self) -> f32 {
        self.frames.iter().map(|it| it.hips.xz().norm()).fold(0.0, f32::max)
    }

    /// Which way it faces on the whole, in degrees to its left of the audience.
    pub fn heading_degrees(&self) -> f32 {
        let front = |at: usize| self.pose(at as f64 / FPS).rotations[HIPS] * Vec3::z();
        let front: Vec3 = (0..self.frames.len()).step_by(10).map(front).sum();
        front.x.atan2(front.z).to_degrees()
    }

    /// Before its start and after its end, it holds.
    pub fn pose(&self, seconds: f64) -> Pose {
        let at = (seconds * FPS).clamp(0.0, (self.frames.len() - 1) as f64);
        let frame = (at as usize).min(self.frames.len() - 2);
        let (share, [from, to]) =
            ((at - frame as f64) as f32, [frame, frame + 1].map(|it| self.frames[it]));
        // The common scale goes when the blend is normalised.
        let unpacked = |packed: [i16; 4]| Quat::new_unchecked(packed.map(f32::from).into());
        let rotation = |bone: usize| match &self.tracks[bone][..] {
            [only] => Unit::new_normalize(*unpacked(*only)),
            track => nlerp(&unpacked(track[frame]), &unpacked(track[frame + 1]), share),
        };
        Pose {
            hips: from.hips.lerp(&to.hips, share),
            rotations: std::array::from_fn(rotation),
            contacts: [0, 1]
                .map(|it| from.contacts[it] + share * (to.contacts[it] - from.contacts[it])),
        }
    }
}
