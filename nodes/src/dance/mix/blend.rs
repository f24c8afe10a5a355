//! Two poses as one. The roots are blended by their motion, not their places: after each step both
//! dances are put where the blend has got to, so neither can pull the dancer across the stage.

use bunraku_formats::motion::humanoid::BONES;
use bunraku_formats::motion::{Pose, Quat, Vec3};
use bunraku_node::{BadState, StateReader, StateWriter};
use nalgebra::{Quaternion, Unit};

use crate::dance::body::{Feet, Footfall, Homing, Placement};

/// No dancer's hips go faster. An input that does has been cut, and is not followed.
const LEAP_METRES_PER_SECOND: f32 = 15.0;
/// How far the long way round a joint may be taken, as the cosine of half the angle.
const LONGEST_WAY: f32 = -0.7;

#[derive(Clone, Copy, Default)]
struct Side {
    placement: Placement,
    /// Its hips and ankles a step ago, unplaced.
    last: Option<(Vec3, [Vec3; 2])>,
}

pub struct Blend {
    sides: [Side; 2],
    /// Each joint's turn from one pose to the other, as it last was.
    ways: [Quaternion<f32>; BONES],
    last: Option<Pose>,
    homing: Homing,
    feet: Feet,
}

impl Default for Blend {
    fn default() -> Self {
        let (sides, last, homing, feet) = Default::default();
        Self { sides, ways: [Quaternion::identity(); BONES], last, homing, feet }
    }
}

impl Blend {
    pub fn is_sound(&self) -> bool {
        self.last.iter().all(crate::dance::is_finite) && self.feet.is_finite()
    }

    /// `share` is that of the second pose.
    pub fn step(&mut self, inputs: [Pose; 2], share: f32, stage_metres: f32, seconds: f32) -> Pose {
        let (shares, ankles) = ([1.0 - share, share], inputs.each_ref().map(Pose::ankles));
        let (mut placed, mut travel) = (inputs, [[Vec3::zeros(); 2]; 2]);
        for (at, side) in self.sides.iter_mut().enumerate() {
            let before = side.last.replace((inputs[at].hips, ankles[at]));
            match before
                .filter(|it| (inputs[at].hips - it.0).norm() < LEAP_METRES_PER_SECOND * seconds)
            {
                Some((_, before)) => {
                    travel[at] =
                        [0, 1].map(|it| side.placement.rotation() * (ankles[at][it] - before[it]))
                }
                None => self
                    .last
                    .iter()
                    .for_each(|last| side.placement = Placement::aligning(&inputs[at], last)),
            }
            side.placement.place(&mut placed[at]);
        }
        let mut pose = self.slerp(&placed, share);

        let falls = [0, 1].map(|foot| {
            // A foot that one dance has planted goes more by that dance.
            let [a, b] = [0, 1].map(|at| shares[at] * (inputs[at].contacts[foot] + 0.05));
            Footfall {
                travel: travel[0][foot].lerp(&travel[1][foot], b / (a + b)),
                height: shares[0] * ankles[0][foot].y + shares[1] * ankles[1][foot].y,
            }
        });
        let home = inputs[0].hips.lerp(&inputs[1].hips, share);
        let yaw = shares[0] * self.sides[0].placement.yaw + shares[1] * self.sides[1].placement.yaw;
        let stride = falls[0].travel.norm().max(falls[1].travel.norm());
        let correction = self.homing.steer(pose.hips, home, yaw, stride, stage_metres, seconds);
        correction.place(&mut pose);
        for (at, side) in self.sides.iter_mut().enumerate() {
            side.placement = match shares[at] {
                1.0 => side.placement.then(correction),
                _ => Placement::aligning(&inputs[at], &pose),
            };
        }
        self.last = Some(pose);
        self.feet.plant(&mut pose, falls, seconds);
        pose
    }

    /// When two joints pass through being opposite, the short way between them flips. Keeping to
    /// the way that was taken before keeps the limb from flipping too.
    fn slerp(&mut self, [a, b]: &[Pose; 2], share: f32) -> Pose {
        if share == 0.0 || share == 1.0 {
            self.ways = [Quaternion::identity(); BONES];
            return if share == 0.0 { *a } else { *b };
        }
        let mut pose = a.towards(b, share);
        for (bone, last) in self.ways.iter_mut().enumerate() {
            let way = *(a.rotations[bone].inverse() * b.rotations[bone]);
            let way = if way.dot(last) < 0.0 { -way } else { way };
            *last = if way.w < LONGEST_WAY { -way } else { way };
            if let Some((axis, sine)) = Unit::try_new_and_get(last.imag(), 1e-2) {
                pose.rotations[bone] = a.rotations[bone]
                    * Quat::from_axis_angle(&axis, 2.0 * share * sine.atan2(last.w));
            }
        }
        pose
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put(self.last.map(|it| it.pack()));
        self.homing.save(state);
        self.feet.save(state);
        for Side { placement, last } in &self.sides {
            placement.save(state);
            state.put(last.map(|(hips, [left, right])| [hips, left, right].map(<[f32; 3]>::from)));
        }
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.last = state.get::<Option<_>>()?.and_then(|it| Pose::unpack(&it));
        self.homing.restore(state)?;
        self.feet.restore(state)?;
        for Side { placement, last } in &mut self.sides {
            placement.restore(state)?;
            let places = state.get::<Option<[[f32; 3]; 3]>>()?.map(|it| it.map(Vec3::from));
            *last = places.map(|[hips, left, right]| (hips, [left, right]));
        }
        Ok(())
    }
}
