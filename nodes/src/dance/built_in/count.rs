//! A notation for choreography: the shape that the body makes on each count.

use std::f32::consts::PI;

use bunraku_formats::motion::humanoid::*;
use bunraku_formats::motion::{Pose, Quat, Vec3, nlerp};
use nalgebra::Rotation3;

use crate::dance::smoothstep;

/// The directions of the upper arm and the forearm: outwards, up and forwards. They must differ.
#[derive(Clone, Copy)]
pub struct Arm(pub [f32; 3], pub [f32; 3]);

/// Lengths are in centimetres and angles in degrees. Pairs are left, then right.
#[derive(Clone, Copy)]
pub struct Count {
    /// To the left, up and forwards.
    feet: [[f32; 3]; 2],
    arms: [Arm; 2],
    /// The share of the weight on the right foot.
    weight: f32,
    sink: f32,
    /// Each is a bow, a turn to the left and a lean to the left.
    hips: [f32; 3],
    chest: [f32; 3],
    head: [f32; 3],
    /// The height of a jump on the way here.
    hop: f32,
}

/// How a dance gets from count to count.
pub struct Style {
    /// How far the body rises between counts, in centimetres.
    pub bounce: f32,
    /// From 0 for flowing to 1 for sharp.
    pub snap: f32,
    /// How far the fingers curl at each joint, in degrees.
    pub grip: f32,
}

/// A count with the feet on the floor, each to the left and forwards.
pub fn stand(
    [left_x, left_z]: [i32; 2],
    [right_x, right_z]: [i32; 2],
    left: Arm,
    right: Arm,
) -> Count {
    let feet = [[left_x, 0, left_z], [right_x, 0, right_z]].map(|foot| foot.map(|it| it as f32));
    Count {
        feet,
        arms: [left, right],
        weight: 0.5,
        sink: 0.0,
        hips: [0.0; 3],
        chest: [0.0; 3],
        head: [0.0; 3],
        hop: 0.0,
    }
}

fn degrees(angles: [i32; 3]) -> [f32; 3] {
    angles.map(|it| it as f32)
}

impl Count {
    pub fn on_left(self) -> Self {
        Self { weight: 0.2, ..self }
    }

    pub fn on_right(self) -> Self {
        Self { weight: 0.8, ..self }
    }

    pub fn lift(mut self, side: usize, height: i32) -> Self {
        self.feet[side][1] = height as f32;
        Self { weight: if side == 0 { 0.95 } else { 0.05 }, ..self }
    }

    pub fn sink(self, depth: i32) -> Self {
        Self { sink: depth as f32, ..self }
    }

    pub fn hop(self, height: i32) -> Self {
        Self { hop: height as f32, ..self }
    }

    pub fn hips(self, bow: i32, turn: i32, lean: i32) -> Self {
        Self { hips: degrees([bow, turn, lean]), ..self }
    }

    pub fn chest(self, bow: i32, turn: i32, lean: i32) -> Self {
        Self { chest: degrees([bow, turn, lean]), ..self }
    }

    pub fn head(self, bow: i32, turn: i32, lean: i32) -> Self {
        Self { head: degrees([bow, turn, lean]), ..self }
    }

    pub fn mirrored(self) -> Self {
        let other_way = |[bow, turn, lean]: [f32; 3]| [bow, -turn, -lean];
        Self {
            feet: [self.feet[1], self.feet[0]].map(|[x, y, z]| [-x, y, z]),
            arms: [self.arms[1], self.arms[0]],
            weight: 1.0 - self.weight,
            hips: other_way(self.hips),
            chest: other_way(self.chest),
            head: other_way(self.head),
            ..self
        }
    }

    fn ankles(&self) -> [Vec3; 2] {
        self.feet.map(|foot| Vec3::from(foot) / 100.0 + Vec3::y() * ANKLE_HEIGHT)
    }

    /// All but the legs.
    fn pose(&self, style: &Style) -> Pose {
        let turn = |angles: [f32; 3], share: f32| {
            let [bow, turn, lean] = angles.map(|it| it.to_radians() * share);
            Quat::from_euler_angles(0.0, turn, 0.0) * Quat::from_euler_angles(bow, 0.0, -lean)
        };
        let (mut pose, ankles) = (Pose::default(), self.ankles());
        pose.rotations[HIPS] = turn(self.hips, 1.0);
        pose.rotations[SPINE..=UPPER_CHEST].fill(turn(self.chest, 1.0 / 3.0));
        pose.rotations[NECK..=HEAD].fill(turn(self.head, 0.5));
        for (side, Arm(upper, fore)) in self.arms.into_iter().enumerate() {
            let sign = SIDES[side];
            let [upper, fore] =
                [upper, fore].map(|[x, y, z]| Vec3::new(sign * x, y, z).normalize());
            let shrug = Quat::from_euler_angles(0.0, 0.0, sign * 0.3 * upper.y.max(0.0));
            let (along, bend) = (upper * sign, (fore - upper * fore.dot(&upper)).normalize());
            pose.rotations[SHOULDER[side]] = shrug;
            pose.rotations[UPPER_ARM[side]] = shrug.inverse()
                * Quat::from(Rotation3::from_basis_unchecked(&[along, bend.cross(&along), bend]));
            pose.rotations[LOWER_ARM[side]] =
                Quat::from_euler_angles(0.0, -sign * upper.angle(&fore), 0.0);
            pose.rotations[FINGERS[side] + 3..][..12].fill(Quat::from_euler_angles(
                0.0,
                0.0,
                -sign * style.grip.to_radians(),
            ));
        }
        let over = ankles[0].lerp(&ankles[1], self.weight);
        pose.hips = Vec3::new(over.x, HIPS_HEIGHT, over.z + 0.02 - self.sink / 300.0);
        // Low enough for both legs to reach, even at the top of the bounce.
        let excess = |side: usize| {
            let leg = pose.leg(side)[0] - ankles[side];
            leg.y - ((1.97 * HALF_LEG).powi(2) - leg.xz().norm_squared()).sqrt()
        };
        pose.hips.y -= excess(0).max(excess(1)) + (self.sink + style.bounce) / 100.0;
        pose
    }
}

impl Style {
    /// The body comes to rest on each count, which is what makes it the beat.
    pub fn between(&self, from: &Count, to: &Count, share: f32) -> Pose {
        let (flowing, swell) = (smoothstep(share), (PI * share).sin().powi(2));
        let eased = flowing + self.snap * (smoothstep(flowing) - flowing);
        let mut pose = from.pose(self).towards(&to.pose(self), eased);
        let hop = to.hop / 100.0 * swell;
        pose.hips.y += self.bounce / 100.0 * swell + hop;
        for (side, (start, end)) in from.ankles().into_iter().zip(to.ankles()).enumerate() {
            let stride = (end - start).xz().norm();
            let lift = (0.5 * stride).min(0.07) * swell;
            let mut ankle = start.lerp(&end, smoothstep(flowing));
            ankle.y = start.y + (end.y - start.y) * flowing + lift.max(hop);
            pose.rotations[UPPER_LEG[side]] = Quat::from_euler_angles(0.0, SIDES[side] * 0.15, 0.0);
            pose.reach(side, ankle);
            // The sole stays level, and the toes drop when it is high.
            let leg = pose.world::<{ TOES[1] }>().1[LOWER_LEG[side]];
            let heading = Quat::from_euler_angles(0.0, SIDES[side] * 0.2, 0.0);
            let pointed = heading * Quat::from_euler_angles(0.7, 0.0, 0.0);
            pose.rotations[FOOT[side]] = leg.inverse()
                * nlerp(&heading, &pointed, smoothstep((ankle.y - ANKLE_HEIGHT) / 0.3));
        }
        pose
    }
}
