//! Hides a cut. The body keeps the posture and speed that it had, as an offset from the new motion
//! that dies away. Unlike a crossfade it needs nothing more of the old motion, so one cut can
//! follow another at once.

use bunraku_formats::motion::humanoid::{ANKLE_HEIGHT, BONES};
use bunraku_formats::motion::{Pose, Quat, Vec3};

const SECONDS: f32 = 0.4;
/// After the bones' rotation vectors: the hips' position, the ankles' heights and the contacts.
const HIPS: usize = BONES;
const HEIGHTS: usize = BONES + 1;
const CONTACTS: usize = BONES + 2;

type Offsets = [Vec3; BONES + 3];

#[derive(Clone, Copy)]
pub struct Ease {
    start: Offsets,
    /// A second.
    speed: Offsets,
    /// From 0 to 1.
    done: f32,
}

impl Default for Ease {
    fn default() -> Self {
        Self { start: [Vec3::zeros(); _], speed: [Vec3::zeros(); _], done: 1.0 }
    }
}

/// What takes `from` to `to`.
fn difference(to: &Pose, from: &Pose) -> Offsets {
    let (high, low) = (to.ankles(), from.ankles());
    std::array::from_fn(|it| match it {
        HIPS => to.hips - from.hips,
        HEIGHTS => Vec3::new(high[0].y - low[0].y, high[1].y - low[1].y, 0.0),
        CONTACTS => {
            Vec3::new(to.contacts[0] - from.contacts[0], to.contacts[1] - from.contacts[1], 0.0)
        }
        bone => (to.rotations[bone] * from.rotations[bone].inverse()).scaled_axis(),
    })
}

impl Ease {
    /// Eases from `old`, which is the old motion as it was `apart` seconds ago and as it is now, to
    /// `new`, as it is now and will be. With no `apart`, their speeds are taken to be the same.
    pub fn cut(&mut self, old: &[Pose; 2], new: &[Pose; 2], apart: Option<f32>) {
        let (mut shown, t) = (old[1], self.done);
        let heights = self.apply(&mut shown);
        let [old_step, new_step] = [old, new].map(|[first, second]| difference(second, first));
        for at in 0..CONTACTS {
            let own = self.start[at] * 6.0 * t * (t - 1.0) / SECONDS
                + self.speed[at] * (1.0 - t) * (1.0 - 3.0 * t);
            // A glitch in the capture must not fling a limb.
            let most = if at < BONES { 8.0 } else { 2.0 };
            self.speed[at] = apart
                .map_or(own, |it| own + (old_step[at] - new_step[at]) / it)
                .cap_magnitude(most);
        }
        self.start = difference(&shown, &new[0]);
        let ankles = new[0].ankles();
        self.start[HEIGHTS] = Vec3::new(heights[0] - ankles[0].y, heights[1] - ankles[1].y, 0.0);
        self.done = 0.0;
    }

    pub fn advance(&mut self, seconds: f32) {
        self.done = (self.done + seconds / SECONDS).min(1.0);
    }

    /// Gives the heights that the ankles should have, which eased angles alone would not keep.
    pub fn apply(&self, pose: &mut Pose) -> [f32; 2] {
        let (t, heights) = (self.done, pose.ankles().map(|it| it.y));
        if t >= 1.0 {
            return heights;
        }
        // Hermite's curves, which end at rest.
        let offset = |at: usize| {
            (self.start[at] * (1.0 + 2.0 * t) + self.speed[at] * t * SECONDS) * (1.0 - t).powi(2)
        };
        for (bone, rotation) in pose.rotations.iter_mut().enumerate() {
            *rotation = Quat::from_scaled_axis(offset(bone)) * *rotation;
        }
        pose.hips += offset(HIPS);
        pose.contacts = [0, 1].map(|it| (pose.contacts[it] + offset(CONTACTS)[it]).clamp(0.0, 1.0));
        // Speed carried over must not push a foot through the floor.
        let lowest = |it: usize| {
            heights[it] + (self.start[HEIGHTS][it] * (1.0 + 2.0 * t) * (1.0 - t).powi(2)).min(0.0)
        };
        [0, 1].map(|it| (heights[it] + offset(HEIGHTS)[it]).max(lowest(it).min(ANKLE_HEIGHT)))
    }
}
