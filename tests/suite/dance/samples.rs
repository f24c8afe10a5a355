//! Clips made here from the formats' descriptions, with the poses that they should give.

use nalgebra::{Isometry3, Translation3, Unit, UnitQuaternion};

use super::{Body, JOINTS, Point};

/// Each joint's humanoid name, parent and offset in centimetres. Its build is not the humanoid's.
const JOINT_TABLE: [(&str, usize, [f64; 3]); 21] = [
    ("hips", 0, [0.0, 0.0, 0.0]),
    ("spine", 0, [0.0, 14.0, 0.0]),
    ("chest", 1, [0.0, 20.0, 0.0]),
    ("neck", 2, [0.0, 18.0, 0.0]),
    ("head", 3, [0.0, 8.0, 0.0]),
    ("leftShoulder", 2, [4.0, 14.0, 0.0]),
    ("leftUpperArm", 5, [12.0, 0.0, 0.0]),
    ("leftLowerArm", 6, [31.0, 0.0, 0.0]),
    ("leftHand", 7, [22.0, 0.0, 0.0]),
    ("rightShoulder", 2, [-4.0, 14.0, 0.0]),
    ("rightUpperArm", 9, [-12.0, 0.0, 0.0]),
    ("rightLowerArm", 10, [-31.0, 0.0, 0.0]),
    ("rightHand", 11, [-22.0, 0.0, 0.0]),
    ("leftUpperLeg", 0, [10.0, -4.0, 0.0]),
    ("leftLowerLeg", 13, [0.0, -46.0, 0.0]),
    ("leftFoot", 14, [0.0, -42.0, 0.0]),
    ("leftToes", 15, [0.0, -6.0, 14.0]),
    ("rightUpperLeg", 0, [-10.0, -4.0, 0.0]),
    ("rightLowerLeg", 17, [0.0, -46.0, 0.0]),
    ("rightFoot", 18, [0.0, -42.0, 0.0]),
    ("rightToes", 19, [0.0, -6.0, 14.0]),
];

/// The trunk, then an arm and a leg; `<` is the side's word and `#` its letter.
pub const NAMINGS: [&str; 11] = [
    "Hips,Spine,Spine1,Neck,Head,<Shoulder,<Arm,<ForeArm,<Hand,<UpLeg,<Leg,<Foot,<ToeBase",
    "Hips,Chest,Chest2,Neck,Head,<Collar,<Shoulder,<Elbow,<Wrist,<Hip,<Knee,<Ankle,<Toe",
    "hip,abdomen,chest,neck,head,#Collar,#Shldr,#ForeArm,#Hand,#Thigh,#Shin,#Foot,#Toe",
    "mixamorig:Hips,mixamorig:Spine,mixamorig:Spine1,mixamorig:Neck,mixamorig:Head,mixamorig:<Shoulder,mixamorig:<Arm,mixamorig:<ForeArm,mixamorig:<Hand,mixamorig:<UpLeg,mixamorig:<Leg,mixamorig:<Foot,mixamorig:<ToeBase",
    "Bip01 Pelvis,Bip01 Spine,Bip01 Spine1,Bip01 Neck,Bip01 Head,Bip01 # Clavicle,Bip01 # UpperArm,Bip01 # Forearm,Bip01 # Hand,Bip01 # Thigh,Bip01 # Calf,Bip01 # Foot,Bip01 # Toe0",
    "pelvis,spine_01,spine_02,neck_01,head,clavicle_#,upperarm_#,lowerarm_#,hand_#,thigh_#,calf_#,foot_#,ball_#",
    "root,lowerback,thorax,lowerneck,head,#clavicle,#humerus,#radius,#wrist,#femur,#tibia,#foot,#toes",
    "PELVIS,SPINE1,SPINE2,NECK,HEAD,<_COLLAR,<_SHOULDER,<_ELBOW,<_WRIST,<_HIP,<_KNEE,<_ANKLE,<_FOOT",
    "hips,spine,chest,neck,head,shoulder.#,upper_arm.#,forearm.#,hand.#,thigh.#,shin.#,foot.#,toe.#",
    "spine,spine.001,spine.002,spine.004,spine.006,shoulder.#,upper_arm.#,forearm.#,hand.#,thigh.#,shin.#,foot.#,toe.#",
    "m_avg_Pelvis,m_avg_Spine1,m_avg_Spine2,m_avg_Neck,m_avg_Head,m_avg_#_Collar,m_avg_#_Shoulder,m_avg_#_Elbow,m_avg_#_Wrist,m_avg_#_Hip,m_avg_#_Knee,m_avg_#_Ankle,m_avg_#_Foot",
];
pub const ORDERS: [[usize; 3]; 6] =
    [[2, 0, 1], [0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 1, 0]];
pub const FRAMES: usize = 60;

#[derive(Clone, Copy)]
pub struct Bvh {
    pub naming: usize,
    /// The root's rotation order; each joint has the next.
    pub order: usize,
    pub units_per_cm: f64,
    /// Whether every other joint has position channels too, among its rotations.
    pub has_positions: bool,
    pub arm_droop_degrees: f64,
    pub is_z_up: bool,
    pub has_t_pose: bool,
}

pub const PLAIN: Bvh = Bvh {
    naming: 0,
    order: 0,
    units_per_cm: 1.0,
    has_positions: false,
    arm_droop_degrees: 0.0,
    is_z_up: false,
    has_t_pose: false,
};

impl Bvh {
    fn name(self, joint: usize) -> String {
        let (at, side) = match joint {
            0..9 => (joint, "Left"),
            9..13 => (joint - 4, "Right"),
            13..17 => (joint - 4, "Left"),
            _ => (joint - 8, "Right"),
        };
        let name = NAMINGS[self.naming].split(',').nth(at).unwrap();
        let letter = if [4, 8, 9, 10].contains(&self.naming) {
            side[..1].into()
        } else {
            side[..1].to_lowercase()
        };
        name.replace('<', side).replace('#', &letter)
    }

    /// From the audience's space to the file's.
    fn basis(self) -> UnitQuaternion<f64> {
        UnitQuaternion::from_euler_angles(
            if self.is_z_up { 90f64.to_radians() } else { 0.0 },
            0.0,
            0.0,
        )
    }

    fn offset(self, joint: usize) -> Point {
        let (name, _, offset) = JOINT_TABLE[joint];
        let droops = name.ends_with("LowerArm") || name.ends_with("Hand");
        let droop =
            if droops { -self.arm_droop_degrees.to_radians() * offset[0].signum() } else { 0.0 };
        self.basis()
            * UnitQuaternion::from_euler_angles(0.0, 0.0, droop)
            * Point::from(offset)
            * self.units_per_cm
    }

    /// The axes in the order of the channels, each with its degrees.
    fn turns(self, joint: usize, frame: usize) -> [(usize, f64); 3] {
        let reach = if joint > 4 { 35.0 } else { 12.0 };
        ORDERS[(self.order + joint) % 6]
            .map(|axis| (axis, reach * (0.05 * frame as f64 + (7 * joint + 2 * axis) as f64).sin()))
    }

    fn place(self, frame: usize) -> Point {
        self.basis() * Point::new(frame as f64 / 2.0, 100.0, 0.0) * self.units_per_cm
    }

    pub fn text(self) -> String {
        let spell = |point: Point| format!("{:.6} {:.6} {:.6}", point.x, point.y, point.z);
        let moves = |joint: usize| joint == 0 || (self.has_positions && joint.is_multiple_of(2));
        let (mut text, mut open) = (String::from("HIERARCHY\n"), Vec::new());
        for (joint, &(_, parent, _)) in JOINT_TABLE.iter().enumerate() {
            while open.pop_if(|it| *it != parent).is_some() {
                text += "}\n";
            }
            let mut channels = Vec::from(
                self.turns(joint, 0).map(|(axis, _)| format!("{}rotation", ["X", "Y", "Z"][axis])),
            );
            channels.extend(moves(joint).then(|| "Xposition Yposition Zposition".into()));
            channels.rotate_right(usize::from(joint == 0));
            let (keyword, count) =
                (if joint == 0 { "ROOT" } else { "JOINT" }, if moves(joint) { 6 } else { 3 });
            text += &format!(
                "{keyword} {}\n{{\nOFFSET {}\n",
                self.name(joint),
                spell(self.offset(joint))
            );
            text += &format!("CHANNELS {count} {}\n", channels.join(" "));
            if JOINT_TABLE.iter().all(|it| it.1 != joint) {
                text += &format!("End Site\n{{\nOFFSET {}\n}}\n", spell(self.offset(joint) / 4.0));
            }
            open.push(joint);
        }
        text += &"}\n".repeat(open.len());
        text += &format!(
            "MOTION\nFrames: {}\nFrame Time: 0.0166667\n",
            FRAMES + usize::from(self.has_t_pose)
        );
        for (frame, share) in
            self.has_t_pose.then_some((0, 0.0)).into_iter().chain((0..FRAMES).map(|it| (it, 1.0)))
        {
            let values = (0..JOINT_TABLE.len()).map(|joint| {
                let mut values =
                    Vec::from(self.turns(joint, frame).map(|it| format!("{:.4}", it.1 * share)));
                values.extend(moves(joint).then(|| {
                    spell(if joint == 0 { self.place(frame) } else { self.offset(joint) })
                }));
                values.rotate_right(usize::from(joint == 0));
                values.join(" ")
            });
            text += &(Vec::from_iter(values).join(" ") + "\n");
        }
        text
    }

    pub fn body(self, frame: usize) -> Body {
        let mut world: Vec<Isometry3<f64>> = Vec::new();
        for (joint, &(_, parent, _)) in JOINT_TABLE.iter().enumerate() {
            let turn = |(axis, degrees): (usize, f64)| {
                UnitQuaternion::from_axis_angle(
                    &Unit::new_normalize(Point::ith(axis, 1.0)),
                    degrees.to_radians(),
                )
            };
            let [a, b, c] = self.turns(joint, frame).map(turn);
            let above = if joint == 0 {
                self.basis().inverse() * Translation3::from(self.place(frame))
            } else {
                world[parent]
            };
            world.push(above * Translation3::from(self.offset(joint)) * a * b * c);
        }
        Body(JOINTS.map(|name| {
            world[JOINT_TABLE.iter().position(|it| it.0 == name).unwrap()].translation.vector
        }))
    }
}

pub const CENTRE: &[u8] = b"\x83\x5a\x83\x93\x83\x5e\x81\x5b";
pub const LEFT_ARM: &[u8] = b"\x8d\xb6\x98\x72";
/// With a full-width ＩＫ, as MikuMikuDance writes it.
pub const LEFT_FOOT_IK: &[u8] = b"\x8d\xb6\x91\xab\x82\x68\x82\x6a";
pub const RIGHT_FOOT_IK: &[u8] = b"\x89\x45\x91\xab\x82\x68\x82\x6a";
pub const LINEAR: [u8; 4] = [20, 20, 107, 107];

/// A bone, a frame, a position and a quaternion, and one curve for all four.
pub type VmdKey = (&'static [u8], u32, [f32; 7], [u8; 4]);

/// It ends after its morphs, of which it has none.
pub fn vmd(keys: &[VmdKey]) -> Vec<u8> {
    let field = |text: &[u8], length: usize| {
        Vec::from_iter(text.iter().copied().chain([0]).chain(std::iter::repeat(0xFD)).take(length))
    };
    let mut bytes = [field(b"Vocaloid Motion Data 0002", 30), field(b"model", 20)].concat();
    bytes.extend((keys.len() as u32).to_le_bytes());
    for (name, frame, numbers, curve) in keys {
        bytes.extend(
            field(name, 15)
                .into_iter()
                .chain(frame.to_le_bytes())
                .chain(numbers.iter().flat_map(|it| it.to_le_bytes())),
        );
        bytes.extend(curve.map(|it| [it; 4]).as_flattened().repeat(4));
    }
    [bytes, vec![0; 4]].concat()
}

/// The plain sample's skeleton as a GLB. Every joint rests turned, as those from a modelling program
/// do. With keys, its left upper arm is animated by these quaternions, given in the world's axes.
pub fn glb(
    vrm_version: Option<u8>,
    interpolation: &str,
    times: &[f32],
    turns: &[[f32; 4]],
) -> Vec<u8> {
    use serde_json::{Value, json};
    let is_old = vrm_version == Some(0);
    let facing = UnitQuaternion::from_euler_angles(
        0.0,
        if is_old { std::f64::consts::PI } else { 0.0 },
        0.0,
    );
    let rest = |joint: usize| {
        UnitQuaternion::from_scaled_axis(
            Point::new(0.3, 0.5, 0.7) * if is_old { 0.0 } else { joint as f64 },
        )
    };
    let nodes = JOINT_TABLE.iter().enumerate().map(|(joint, &(_, parent, offset))| {
        let offset =
            facing * (Point::from(offset) / 100.0 + Point::y() * f64::from(u8::from(joint == 0)));
        let children = (1..JOINT_TABLE.len()).filter(|&it| JOINT_TABLE[it].1 == joint);
        json!({
            "name": vrm_version.map_or(PLAIN.name(joint), |_| format!("part {joint}")),
            "translation": (rest(parent).inverse() * offset).as_slice(),
            "rotation": (rest(parent).inverse() * rest(joint)).coords.as_slice(),
            "children": Vec::from_iter(children),
        })
    });
    let local = |turn: &[f32; 4]| {
        *rest(5).inverse() * nalgebra::Quaternion::from(turn.map(f64::from)) * *rest(6)
    };
    let numbers = times
        .iter()
        .copied()
        .chain(turns.iter().flat_map(|it| <[f64; 4]>::from(local(it).coords).map(|it| it as f32)));
    let binary = Vec::from_iter(numbers.flat_map(f32::to_le_bytes));
    let bones = JOINT_TABLE.iter().enumerate();
    let extensions = match vrm_version {
        Some(0) => {
            json!({"VRM": {"humanoid": {"humanBones": Value::from_iter(bones.map(|(at, it)| json!({"bone": it.0, "node": at})))}}})
        }
        Some(_) => {
            json!({"VRMC_vrm": {"humanoid": {"humanBones": Value::from_iter(bones.map(|(at, it)| (it.0, json!({"node": at}))))}}})
        }
        None => json!({}),
    };
    let mut text = json!({
        "asset": {"version": "2.0"},
        "nodes": Value::from_iter(nodes),
        "meshes": [{}],
        "extensions": extensions,
        "buffers": [{"byteLength": binary.len()}],
        "bufferViews": [{"buffer": 0, "byteLength": binary.len()}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "type": "SCALAR", "count": times.len()},
            {"bufferView": 0, "componentType": 5126, "type": "VEC4", "count": turns.len(), "byteOffset": 4 * times.len()},
        ],
        "animations": [{
            "channels": [{"sampler": 0, "target": {"node": 6, "path": "rotation"}}],
            "samplers": [{"input": 0, "output": 1, "interpolation": interpolation}],
        }],
    })
    .to_string();
    text += &" ".repeat(text.len().next_multiple_of(4) - text.len());
    let word = |it: usize| (it as u32).to_le_bytes();
    let (total, json_length) = (word(28 + text.len() + binary.len()), word(text.len()));
    [
        b"glTF",
        &word(2)[..],
        &total,
        &json_length,
        b"JSON",
        text.as_bytes(),
        &word(binary.len()),
        b"BIN\0",
        &binary,
    ]
    .concat()
}
