//! A deck's body: it follows the platter, and stays whole through every jump.

use bunraku_formats::motion::humanoid::BODY_BONES;
use bunraku_formats::motion::{FPS, Pose, Vec3};
use bunraku_node::{BadState, StateReader, StateWriter};

use crate::dance::body::{Ease, Feet, Footfall, Homing, Placement};
use crate::dance::library::Clip;

/// How far beyond its own reach a looping dance may stray.
const SPARE_METRES: f32 = 1.0;

/// A moment of a clip that is passing at some rate.
#[derive(Clone, Copy)]
pub struct Head<'a> {
    pub clip: &'a Clip,
    pub seconds: f64,
    pub rate: f64,
}

impl Head<'_> {
    /// The poses at two times from now, in frames.
    pub fn poses(self, frames: [f64; 2]) -> [Pose; 2] {
        frames.map(|it| self.clip.motion().pose(self.seconds + it * self.rate / FPS))
    }
}

#[derive(Clone, Copy, Default)]
pub struct Dancer {
    placement: Placement,
    ease: Ease,
    homing: Homing,
    feet: Feet,
    /// Where the clip had them, unplaced.
    ankles: Option<[Vec3; 2]>,
}

impl Dancer {
    /// Goes on from `old`, the last two frames of what it was dancing, to `new`.
    pub fn cut(&mut self, mut old: [Pose; 2], new: Head) {
        let (is_at_start, mut new) = (new.seconds < FPS.recip(), new.poses([0.0, 1.0]));
        old.iter_mut().for_each(|pose| self.placement.place(pose));
        self.placement = Placement::aligning(&new[0], &old[1]);
        new.iter_mut().for_each(|pose| self.placement.place(pose));
        // A clip that was made to loop goes on at the speed that its maker gave it.
        let [before, after] = [&old[1], &new[0]].map(|it| it.world::<BODY_BONES>().0);
        let is_made_so =
            is_at_start && before.iter().zip(after).all(|(a, b)| (a - b).norm() < 0.02);
        self.ease.cut(&old, &new, (!is_made_so).then_some(FPS.recip() as f32));
        self.ankles = None;
    }

    pub fn dance(&mut self, clip: &Clip, seconds: f64, step: f32) -> Pose {
        let mut pose = clip.motion().pose(seconds);
        let (home, ankles, turn) = (pose.hips, pose.ankles(), self.placement.rotation());
        let last = self.ankles.replace(ankles).unwrap_or(ankles);
        let travel = [0, 1].map(|it| turn * (ankles[it] - last[it]));
        let (hips, stride) =
            (turn * home + self.placement.shift, travel[0].norm().max(travel[1].norm()));
        let radius = 2.0 * clip.reach_metres + SPARE_METRES;
        self.placement = self.placement.then(self.homing.steer(
            hips,
            home,
            self.placement.yaw,
            stride,
            radius,
            step,
        ));
        self.placement.place(&mut pose);
        let heights = self.ease.apply(&mut pose);
        self.ease.advance(step);
        self.feet.plant(
            &mut pose,
            [0, 1].map(|it| Footfall { travel: travel[it], height: heights[it] }),
            step,
        );
        pose
    }

    pub fn save(&self, state: &mut StateWriter) {
        self.placement.save(state);
        self.homing.save(state);
        self.feet.save(state);
        state.put(self.ankles.map(|it| it.map(<[f32; 3]>::from)));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.placement.restore(state)?;
        self.homing.restore(state)?;
        self.feet.restore(state)?;
        self.ankles = state.get::<Option<[[f32; 3]; 2]>>()?.map(|it| it.map(Into::into));
        Ok(())
    }
}
