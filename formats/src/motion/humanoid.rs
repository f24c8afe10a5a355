//! The VRM 1.0 humanoid, in a T-pose with no rest rotations. A bone is its index; parents come
//! first. Pairs are left, then right.

use std::sync::LazyLock;

use super::Vec3;

pub const BONES: usize = 55;
/// The bones before this one are the trunk and the limbs.
pub const BODY_BONES: usize = 22;

pub const HIPS: usize = 0;
pub const SPINE: usize = 1;
pub const CHEST: usize = 2;
pub const UPPER_CHEST: usize = 3;
pub const NECK: usize = 4;
pub const HEAD: usize = 5;
pub const UPPER_LEG: [usize; 2] = [6, 10];
pub const LOWER_LEG: [usize; 2] = [7, 11];
pub const FOOT: [usize; 2] = [8, 12];
pub const TOES: [usize; 2] = [9, 13];
pub const SHOULDER: [usize; 2] = [14, 18];
pub const UPPER_ARM: [usize; 2] = [15, 19];
pub const LOWER_ARM: [usize; 2] = [16, 20];
pub const HAND: [usize; 2] = [17, 21];
pub const EYE: [usize; 2] = [22, 23];
pub const JAW: usize = 24;
/// Five fingers of three bones each follow, from the thumb.
pub const FINGERS: [usize; 2] = [25, 40];

/// Which way along X each side lies.
pub const SIDES: [f32; 2] = [1.0, -1.0];
pub const HIPS_HEIGHT: f32 = 0.95;
/// The length of the thigh, and of the shin.
pub const HALF_LEG: f32 = 0.41;
/// Above the floor, with the foot flat on it.
pub const ANKLE_HEIGHT: f32 = 0.08;
pub const TOES_HEIGHT: f32 = 0.02;

pub struct Bone {
    pub name: String,
    pub parent: Option<usize>,
    /// From the parent, at rest.
    pub offset: Vec3,
}

pub static SKELETON: LazyLock<Vec<Bone>> = LazyLock::new(|| {
    let mut bones = Vec::with_capacity(BONES);
    let mut chain = |side: Option<usize>, from: Option<usize>, links: &[(&str, [f32; 3])]| {
        for (at, &(name, [x, y, z])) in links.iter().enumerate() {
            bones.push(Bone {
                name: side.map_or("", |side| ["left", "right"][side]).to_string() + name,
                parent: if at == 0 { from } else { Some(bones.len() - 1) },
                offset: Vec3::new(side.map_or(0.0, |side| SIDES[side] * x), y, z),
            });
        }
    };
    let up = |metres| [0.0, metres, 0.0];
    let out = |metres| [metres, 0.0, 0.0];
    let trunk = [
        ("hips", up(HIPS_HEIGHT)),
        ("spine", up(0.10)),
        ("chest", up(0.12)),
        ("upperChest", up(0.12)),
        ("neck", up(0.15)),
        ("head", up(0.09)),
    ];
    let leg = [
        ("UpperLeg", [0.09, ANKLE_HEIGHT + 2.0 * HALF_LEG - HIPS_HEIGHT, 0.0]),
        ("LowerLeg", up(-HALF_LEG)),
        ("Foot", up(-HALF_LEG)),
        ("Toes", [0.0, TOES_HEIGHT - ANKLE_HEIGHT, 0.13]),
    ];
    let arm = [
        ("Shoulder", [0.03, 0.10, 0.0]),
        ("UpperArm", out(0.14)),
        ("LowerArm", out(0.27)),
        ("Hand", out(0.25)),
    ];
    chain(None, None, &trunk);
    (0..2).for_each(|side| chain(Some(side), Some(HIPS), &leg));
    (0..2).for_each(|side| chain(Some(side), Some(UPPER_CHEST), &arm));
    (0..2).for_each(|side| chain(Some(side), Some(HEAD), &[("Eye", [0.03, 0.07, 0.08])]));
    chain(None, Some(HEAD), &[("jaw", [0.0, 0.01, 0.03])]);
    for (side, hand) in HAND.into_iter().enumerate() {
        let thumb = [
            ("ThumbMetacarpal", [0.02, -0.01, 0.02]),
            ("ThumbProximal", [0.025, 0.0, 0.025]),
            ("ThumbDistal", [0.02, 0.0, 0.02]),
        ];
        chain(Some(side), Some(hand), &thumb);
        for (finger, z) in
            [("Index", 0.025), ("Middle", 0.005), ("Ring", -0.015), ("Little", -0.035)]
        {
            let [a, b, c] =
                ["Proximal", "Intermediate", "Distal"].map(|it| format!("{finger}{it}"));
            chain(
                Some(side),
                Some(hand),
                &[(&a, [0.085, 0.0, z]), (&b, out(0.035)), (&c, out(0.022))],
            );
        }
    }
    bones
});

/// A bone by its VRM 1.0 name, in any letter case.
pub fn find(name: &str) -> Option<usize> {
    SKELETON.iter().position(|bone| bone.name.eq_ignore_ascii_case(name))
}

/// A bone's name in VRM 0.x and, with a capital, in Unity. Only the thumbs differ.
pub fn old_name(bone: usize) -> String {
    let name = SKELETON[bone].name.replace("ThumbProximal", "ThumbIntermediate");
    name.replace("ThumbMetacarpal", "ThumbProximal")
}
