//! The Virtual Motion Capture protocol, which avatar programs take their motion from.

mod frame;

use std::time::Instant;

use bunraku_engine::clock::shifted;
use bunraku_formats::face::Face;
use bunraku_formats::motion::{Avatar, FPS, Pose};
use bunraku_node::*;
use rtrb::Producer;

use crate::osc::senders::outlet;
use frame::{Moment, Performer};

pub(crate) const FAMILY: &[&Kind] = &[&KIND];

table!(INPUTS: Port {
    POSE = Port::pose("pose", "The body to send."),
    FACE = Port::face("face", "The face to send. Its head's turn is added to the body's."),
});
table!(PARAMS: Param {
    OFFSET = Param::new("offset", 0.0, -500.0, 1000.0, "How long after its moment is heard each frame leaves. It can be early by at most the sound card's latency; a deck's `lead` goes further.")
        .unit("ms")
        .knob(-50.0, 250.0),
    NAMES = Param::choice("names", &["Both", "Arkit", "Presets"], "What a face is sent as. An avatar that has both sets would move twice as far, so give it one."),
});
table!(SETTINGS: Setting {
    TO = Setting::text("to", "127.0.0.1:39539", "The host and UDP port of the receiver."),
    AVATAR = Setting::file("avatar", &["humanoid"], "The VRM or humanoid glTF that the receiver shows, whose own bone offsets are then sent."),
});

const KIND: Kind = Kind::new("VmcOut", build)
    .help(
        "Sends a pose and a face to VSeeFace, Warudo, Unity or Blender over the VMC protocol.

It sends 60 frames a second. A render sends nothing. See [Dancing](dance.md#showing-the-dancer).",
    )
    .inputs(INPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

/// Frames that can wait: more than the longest offset holds back.
const RING: usize = 128;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let read =
        |path: &_, bytes: &_| Avatar::read(path, bytes).map_err(|problem| vec![problem].into());
    let avatar = build.load(AVATAR, |_| Avatar::default(), read)?;
    let ring = outlet(build, TO, RING, Performer { avatar })?;
    Ok(Box::new(VmcOut { ring, frames: Default::default(), rate_hz: build.rate_hz() }))
}

struct VmcOut {
    ring: Producer<(Instant, Moment)>,
    frames: (VideoSampler<Pose>, VideoSampler<Face>),
    rate_hz: f32,
}

impl Node for VmcOut {
    fn process(&mut self, io: &mut Io) {
        let clock = io.clock();
        let pose = self.frames.0.next(
            clock.frame,
            self.rate_hz,
            Pose::unpack(&io.packed(POSE)),
            Pose::towards,
        );
        let face = self.frames.1.next(
            clock.frame,
            self.rate_hz,
            Face::unpack(&io.packed(FACE)),
            |a, b, share| a.towards(b, share),
        );
        if let (Some(heard_at), Some(number)) =
            (clock.heard_at, pose.map(|it| it.0).or(face.map(|it| it.0)))
        {
            let seconds = number as f64 / FPS;
            let late = seconds - clock.frame as f64 / f64::from(self.rate_hz)
                + f64::from(io.value(OFFSET)) / 1000.0;
            let (pose, face, names) = (pose.map(|it| it.1), face.map(|it| it.1), io.value(NAMES));
            let moment = Moment {
                seconds: seconds as f32,
                pose,
                face,
                has_arkit: names != 2.0,
                has_presets: names != 1.0,
            };
            // A frame that finds no room is dropped; the next says all that it did.
            let _ = self.ring.push((shifted(heard_at, late), moment));
        }
    }

    fn reset(&mut self) {}
}
