//! One frame of motion as OSC bundles.

use std::sync::Arc;

use bunraku_formats::face::{self, Face};
use bunraku_formats::motion::humanoid::{self, EYE, HEAD, NECK};
use bunraku_formats::motion::{Avatar, Pose, Quat, Vec3};
use rosc::OscType;

use crate::osc::packet;
use crate::osc::senders::{Courier, Destination};

/// An Ethernet frame less the headers of IPv6 and UDP.
const MAX_DATAGRAM_BYTES: usize = 1452;
/// With the time tag that means now.
const BUNDLE: &[u8] = b"#bundle\0\0\0\0\0\0\0\0\x01";

pub struct Moment {
    /// The show's time.
    pub seconds: f32,
    pub pose: Option<Pose>,
    pub face: Option<Face>,
    pub has_arkit: bool,
    pub has_presets: bool,
}

pub struct Performer {
    pub avatar: Arc<Avatar>,
}

/// Unity is left-handed: its X runs the other way.
fn placed(address: &str, name: String, at: Vec3, turn: Quat) -> Vec<u8> {
    let numbers = [-at.x, at.y, at.z, turn.i, -turn.j, -turn.k, turn.w];
    packet::write(address, [name.into()].into_iter().chain(numbers.map(OscType::Float)).collect())
}

/// Under VRM 0.x's names, which receivers expect for any model.
fn presets(face: &Face) -> impl Iterator<Item = (&'static str, f32)> {
    let values =
        face.vowels.into_iter().chain(face.emotions).chain(face::BLINK.map(|it| face.weights[it]));
    ["A", "I", "U", "E", "O", "Joy", "Sorrow", "Angry", "Blink_L", "Blink_R"]
        .into_iter()
        .zip(values)
}

impl Courier for Performer {
    type Item = Moment;

    fn deliver(
        &mut self,
        Moment { seconds, pose, face, has_arkit, has_presets }: Moment,
        to: &mut Destination,
    ) {
        let opening = [
            packet::write("/VMC/Ext/OK", vec![1.into()]),
            packet::write("/VMC/Ext/T", vec![seconds.into()]),
            placed("/VMC/Ext/Root/Pos", "root".into(), Vec3::zeros(), Quat::identity()),
        ];
        // With no body, the rest is left to the receiver, which would otherwise show a T-pose.
        let is_sent = |bone: usize| pose.is_some() || [NECK, HEAD, EYE[0], EYE[1]].contains(&bone);
        let whole = face.iter().fold(pose.unwrap_or_default(), |pose, face| face.worn_by(pose));
        let bones =
            self.avatar.pose(&whole).into_iter().filter(|it| is_sent(it.0)).map(|(bone, local)| {
                let mut name = humanoid::old_name(bone);
                name[..1].make_ascii_uppercase();
                placed("/VMC/Ext/Bone/Pos", name, local.translation, local.rotation)
            });
        let shapes = face.iter().flat_map(|face| {
            let arkit = face::SHAPES.into_iter().zip(face.weights).filter(|_| has_arkit);
            let values = arkit.chain(presets(face).filter(|_| has_presets));
            let values = values.map(|(name, it)| {
                packet::write("/VMC/Ext/Blend/Val", vec![name.into(), it.into()])
            });
            values.chain([packet::write("/VMC/Ext/Blend/Apply", Vec::new())])
        });
        let mut bundle = BUNDLE.to_vec();
        for message in opening.into_iter().chain(bones).chain(shapes) {
            if bundle.len() + 4 + message.len() > MAX_DATAGRAM_BYTES {
                to.send(&bundle);
                bundle.truncate(BUNDLE.len());
            }
            bundle.extend((message.len() as u32).to_be_bytes().into_iter().chain(message));
        }
        to.send(&bundle);
    }
}
