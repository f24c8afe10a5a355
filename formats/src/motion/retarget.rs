//! Brings any skeleton's animation to the humanoid, through the rest poses of the two.

use super::fit::{Fit, Mapped, nearest_axis};
use super::humanoid::*;
use super::rig::{Animation, BoneMap, Rig, Sampler, Transform};
use super::sidecar::Sidecar;
use super::{FPS, Pose, Quat, Vec3, arc, check_length, names};
use crate::problem::{quoted, suggestion};

/// No stage is this large, and a float still holds a millimetre here.
const MAX_METRES: f32 = 1000.0;

/// A clip that is ready to give its poses.
pub struct Import {
    mapped: Mapped,
    sample: Sampler,
    fit: Fit,
    /// Turns the file's world so that Y is up.
    upright: Quat,
    /// Seconds of the file, as it counts them, for each true second.
    pace: f64,
    /// Until then, by the file's count, the pose is held.
    settled_seconds: f64,
    /// What was dropped from the start: a T-pose frame, or nothing.
    pub dropped_seconds: f64,
    pub frames: usize,
    /// The file's bones that move nothing.
    pub unmapped: Vec<String>,
    /// The humanoid's main bones that nothing moves.
    pub missing: Vec<&'static str>,
}

impl Import {
    pub(super) fn new(animation: Animation, sidecar: &Sidecar) -> Result<Self, String> {
        let Animation { rig, seconds, step_seconds, sample, .. } = animation;
        let pace = sidecar.fps.map_or(1.0, |fps| fps * step_seconds);
        check_length(seconds / pace)?;
        let map = bone_map(&rig, sidecar)?;
        let (missing, mut unmapped) = (names::missing(&map), animation.strays);
        // A joint between two bones passes its motion on, unless it is itself the missing bone.
        let used = match missing.is_empty() {
            true => rig.closure(map.into_iter().flatten()),
            false => map.into_iter().flatten().collect(),
        };
        let unused = animation.animated.iter().filter(|it| !used.contains(it));
        unmapped.extend(unused.map(|&it| rig.joints[it].name.clone()));
        let mapped = Mapped::new(rig, map).map_err(|cause| {
            let known: Vec<_> = unmapped.iter().take(12).map(|it| quoted(it)).collect();
            format!(
                "{cause} ({}); name them under \"bones\" in a RON file beside it",
                known.join(", ")
            )
        })?;

        let at = |seconds: f64| {
            let mut world = mapped.rig.rest();
            sample(seconds, &mapped.joints, &mut world);
            mapped.rig.to_world(&mapped.joints, &mut world);
            world
        };
        let (rest, first) = (mapped.rest(), at(0.0));
        let is_t_pose = mapped.is_t_pose(&first);
        let could_be_added =
            step_seconds < 0.11 && (is_t_pose || change(&mapped, &rest, &first) < 0.01);
        let frame = |number: usize| at(number as f64 * step_seconds);
        let unsettled = if could_be_added {
            unsettled(&mapped, frame, (seconds / step_seconds).round() as usize)
        } else {
            0
        };
        let uses_first =
            (unsettled > 0 && is_t_pose && animation.has_nominal_rest) || !mapped.stands(&rest);
        let fit = mapped.fit(if uses_first { &first } else { &rest })?;

        // The motion may have another axis up than the rest pose has.
        let stances = (0..32).map(|it| mapped.uprights(&at(seconds * f64::from(it) / 31.0)));
        let up = stances.flatten().filter_map(|it| it.try_normalize(0.0)).sum::<Vec3>() / 64.0;
        let up = if up.amax() > 0.85 { nearest_axis(up) } else { fit.basis.inverse() * Vec3::y() };
        let turn = Quat::from_axis_angle(&Vec3::y_axis(), sidecar.turn_degrees.to_radians() as f32);
        let upright = turn * arc(&(fit.basis * up), &Vec3::y()) * fit.basis;

        let dropped_seconds = if unsettled > 0 { step_seconds / pace } else { 0.0 };
        let frames = (((seconds / pace - dropped_seconds) * FPS + 1.01) as usize).max(2);
        let settled_seconds = unsettled as f64 * step_seconds;
        Ok(Self {
            mapped,
            sample,
            fit,
            upright,
            pace,
            settled_seconds,
            dropped_seconds,
            frames,
            unmapped,
            missing,
        })
    }

    /// The poses at [`FPS`], where the file puts them: its floor may be at any height.
    pub fn poses(&self) -> impl Iterator<Item = Result<Pose, String>> {
        let Mapped { rig, joints, .. } = &self.mapped;
        let mut world = rig.rest();
        (0..self.frames).map(move |frame| {
            let seconds = self.dropped_seconds + frame as f64 / FPS;
            (self.sample)((seconds * self.pace).max(self.settled_seconds), joints, &mut world);
            rig.to_world(joints, &mut world);
            let pose = self.pose(&world);
            let is_sound = pose.hips.iter().all(|it| it.abs() < MAX_METRES)
                && pose.rotations.iter().all(|it| it.w.is_finite());
            match is_sound {
                true => Ok(pose),
                false => Err(format!("at {seconds:.2} s the dancer is over {MAX_METRES} m away")),
            }
        })
    }

    fn pose(&self, world: &[Transform]) -> Pose {
        let (mut pose, mut turns) = (Pose::default(), [Quat::identity(); BONES]);
        for (index, bone) in SKELETON.iter().enumerate() {
            let parent = bone.parent.map_or(Quat::identity(), |it| turns[it]);
            turns[index] = parent;
            if let Some(joint) = self.mapped.map[index] {
                turns[index] = self.upright * world[joint].rotation * self.fit.offsets[index];
                pose.rotations[index] = parent.inverse() * turns[index];
            }
        }
        // Legs differ in their proportions. The hips give way, so that the feet stay where they were.
        let stance =
            |[a, b]: [Vec3; 2]| Vec3::new((a.x + b.x) / 2.0, a.y.min(b.y), (a.z + b.z) / 2.0);
        let theirs = self.mapped.ankles(world).map(|it| self.upright * it * self.fit.scale);
        pose.hips += stance(theirs) - stance(pose.ankles());
        pose
    }
}

fn bone_map(rig: &Rig, sidecar: &Sidecar) -> Result<BoneMap, String> {
    let mut map = rig.bones.unwrap_or([None; BONES]);
    for (bone, name) in &sidecar.bones {
        let names = || rig.joints.iter().map(|it| it.name.as_str());
        let joint = names().position(|it| it.to_lowercase() == name.to_lowercase());
        let unknown = || {
            format!(
                "has no bone {}, which its RON file names{}",
                quoted(name),
                suggestion(name, names())
            )
        };
        map[*bone] = Some(joint.ok_or_else(unknown)?);
    }
    Ok(if rig.bones.is_some() { map } else { names::guess(rig, map) })
}

/// How many frames at the start are a T-pose that was added, and the leap from it into the dance.
/// Some converters smear that leap over several.
fn unsettled(mapped: &Mapped, frame: impl Fn(usize) -> Vec<Transform>, last: usize) -> usize {
    const MOST: usize = 8;
    let frames: Vec<_> = (0..=last.min(2 * MOST)).map(frame).collect();
    let mut steps: Vec<_> = frames.windows(2).map(|it| change(mapped, &it[0], &it[1])).collect();
    let most = if steps.len() == 2 * MOST { MOST } else { 1 };
    let Some((opening, later)) = steps.split_at_mut_checked(most).filter(|it| !it.1.is_empty())
    else {
        return 0;
    };
    let usual = *later.select_nth_unstable_by(later.len() / 2, f32::total_cmp).1;
    let count = opening.iter().take_while(|&&step| step > 0.02 + 3.0 * usual).count();
    let is_leap = count < MOST && change(mapped, &frames[0], &frames[count]) > 0.1;
    if is_leap { count } else { 0 }
}

/// The mean angle in radians between the limbs of two postures.
fn change(mapped: &Mapped, a: &[Transform], b: &[Transform]) -> f32 {
    let angle = |bone| Some(mapped.span(a, bone)?.angle(&mapped.span(b, bone)?));
    let angles: Vec<_> = (0..BODY_BONES).filter_map(angle).collect();
    angles.iter().sum::<f32>() / angles.len() as f32
}
