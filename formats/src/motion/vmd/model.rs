//! A MikuMikuDance model of usual build, 20 units tall and in an A-pose, with its leg IK.

use super::FPS;
use super::keys::{self, Keys};
use crate::motion::humanoid::*;
use crate::motion::rig::{Animation, BoneMap, Joint, Rig, Transform};
use crate::motion::{Quat, Vec3, arc};

const HALF_LEG_UNITS: f32 = 4.7;
const ANKLE: [f32; 3] = [0.9, 1.3, 0.0];
const TOE: [f32; 3] = [0.9, 0.0, 2.1];
const ARM_DROOP_DEGREES: f32 = 37.0;

struct Model {
    joints: Vec<Joint>,
    places: Vec<Vec3>,
    map: BoneMap,
}

/// Indices of joints.
struct Leg {
    thigh: usize,
    shin: usize,
    foot: usize,
    toe: usize,
    ankle_target: usize,
    toe_target: usize,
}

impl Model {
    fn add(
        &mut self,
        name: &str,
        parent: Option<usize>,
        place: Vec3,
        bone: Option<usize>,
    ) -> usize {
        let offset = place - parent.map_or(Vec3::zeros(), |it| self.places[it]);
        bone.into_iter().for_each(|bone| self.map[bone] = Some(self.joints.len()));
        self.joints.push(Joint { name: name.into(), parent, rest: Transform::at(offset) });
        self.places.push(place);
        self.joints.len() - 1
    }

    fn new() -> (Self, [Leg; 2]) {
        let mut model = Self { joints: Vec::new(), places: Vec::new(), map: [None; BONES] };
        let root = model.add("全ての親", None, Vec3::zeros(), None);
        let mut up =
            |name, parent, height, bone| model.add(name, Some(parent), Vec3::y() * height, bone);
        let centre = up("センター", root, 8.0, None);
        let groove = up("グルーブ", centre, 8.2, None);
        let waist = up("腰", groove, 12.0, None);
        let pelvis = up("下半身", waist, 12.4, Some(HIPS));
        let spine = up("上半身", waist, 12.4, Some(SPINE));
        let chest = up("上半身2", spine, 13.6, Some(CHEST));
        let neck = up("首", chest, 16.2, Some(NECK));
        let head = up("頭", neck, 17.0, Some(HEAD));
        let eyes = up("両目", head, 17.7, None);
        let legs = [0, 1].map(|side| {
            let mut add = |name: &str, parent, [x, y, z]: [f32; 3], bone: Option<usize>| {
                let name = format!("{}{name}", ["左", "右"][side]);
                model.add(&name, Some(parent), Vec3::new(SIDES[side] * x, y, z), bone)
            };
            add("目", eyes, [0.4, 17.7, 0.6], Some(EYE[side]));
            arm(side, chest, &mut add);
            let over_ankle = |units| [ANKLE[0], ANKLE[1] + units, ANKLE[2]];
            let thigh = add("足", pelvis, over_ankle(2.0 * HALF_LEG_UNITS), Some(UPPER_LEG[side]));
            let shin = add("ひざ", thigh, over_ankle(HALF_LEG_UNITS), Some(LOWER_LEG[side]));
            let foot = add("足首", shin, ANKLE, Some(FOOT[side]));
            let toe = add("つま先", foot, TOE, None);
            add("足先EX", foot, [TOE[0], 0.4, 1.2], Some(TOES[side]));
            let handle = add("足IK親", root, over_ankle(-ANKLE[1]), None);
            let ankle_target = add("足IK", handle, ANKLE, None);
            let toe_target = add("つま先IK", ankle_target, TOE, None);
            Leg { thigh, shin, foot, toe, ankle_target, toe_target }
        });
        (model, legs)
    }
}

fn arm(
    side: usize,
    chest: usize,
    add: &mut impl FnMut(&str, usize, [f32; 3], Option<usize>) -> usize,
) {
    let (sine, cosine) = ARM_DROOP_DEGREES.to_radians().sin_cos();
    let along = |units: f32| [1.3 + units * cosine, 15.7 - units * sine, 0.0];
    let collar = add("肩P", chest, [0.2, 15.9, 0.0], None);
    let mut hand = add("肩", collar, [0.2, 15.9, 0.0], Some(SHOULDER[side]));
    for (name, units, bone) in [
        ("腕", 0.0, Some(UPPER_ARM[side])),
        ("腕捩", 1.5, None),
        ("ひじ", 2.9, Some(LOWER_ARM[side])),
        ("手捩", 4.2, None),
        ("手首", 5.5, Some(HAND[side])),
    ] {
        hand = add(name, hand, along(units), bone);
    }
    for (finger, name) in ["親指", "人指", "中指", "薬指", "小指"].into_iter().enumerate()
    {
        (0..3).fold(hand, |parent, link| {
            let name = format!("{name}{}", link + finger.min(1));
            add(
                &name,
                parent,
                along(6.4 + 0.3 * link as f32),
                Some(FINGERS[side] + 3 * finger + link),
            )
        });
    }
}

pub(super) fn animate(Keys { mut bones, mut ik_switches }: Keys) -> Animation {
    let (Model { joints, map, .. }, legs) = Model::new();
    let tracks: Vec<_> =
        joints.iter().map(|it| bones.remove(&it.name).unwrap_or_default()).collect();
    let switches: Vec<_> =
        joints.iter().map(|it| ik_switches.remove(&it.name).unwrap_or_default()).collect();
    let last_frame = tracks.iter().filter_map(|it| Some(it.last()?.frame)).max().unwrap_or(0);
    // A model's every bone has a key at the start; only those that go on to move are missed.
    bones.retain(|_, track| {
        track.iter().any(|it| (it.shift, it.rotation) != (track[0].shift, track[0].rotation))
    });
    let frame: Vec<_> = joints.iter().map(|joint| (joint.parent, joint.rest)).collect();

    let sample = move |seconds: f64, _: &[usize], out: &mut [Transform]| {
        let at = seconds * FPS;
        for ((local, (_, rest)), track) in out.iter_mut().zip(&frame).zip(&tracks) {
            let (shift, rotation) = keys::sample(track, at);
            *local = Transform { translation: rest.translation + shift, rotation, scale: 1.0 };
        }
        let world = |out: &[Transform], joint: usize| {
            let ancestors = std::iter::successors(frame[joint].0, |&it| frame[it].0);
            ancestors.fold(out[joint], |child, parent| out[parent] * child)
        };
        // Motion from capture has no keys for the targets, and would be pinned to the floor by them.
        let is_on = |target: usize| {
            let passed = switches[target].partition_point(|it| f64::from(it.0) <= at);
            !tracks[target].is_empty() && switches[target][..passed].last().is_none_or(|it| it.1)
        };
        // Where a target lies as a joint sees it.
        let seen = |out: &[Transform], joint: usize, target: usize| {
            let from = world(out, joint);
            from.rotation.inverse() * (world(out, target).translation - from.translation)
        };
        for leg in legs.iter().filter(|leg| is_on(leg.ankle_target)) {
            let wanted = seen(out, leg.thigh, leg.ankle_target);
            let bend = 2.0 * (wanted.norm() / (2.0 * HALF_LEG_UNITS)).min(1.0).acos();
            out[leg.shin].rotation = Quat::from_axis_angle(&Vec3::x_axis(), bend);
            let swing = arc(&seen(out, leg.thigh, leg.foot), &wanted);
            out[leg.thigh].rotation *= swing;
            if tracks[leg.toe_target].is_empty() || is_on(leg.toe_target) {
                let swing = arc(&out[leg.toe].translation, &seen(out, leg.foot, leg.toe_target));
                out[leg.foot].rotation *= swing;
            }
        }
    };
    Animation {
        rig: Rig { joints, bones: Some(map) },
        seconds: f64::from(last_frame) / FPS,
        step_seconds: FPS.recip(),
        animated: Vec::new(),
        strays: bones.into_keys().collect(),
        has_nominal_rest: false,
        sample: Box::new(sample),
    }
}
