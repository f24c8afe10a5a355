mod network;

use bunraku_node::{BLOCK, Build, BuildError, Io, Kind, Node, Param, Port, Timing, table};

use super::cubic::Stereo;
use super::line::{Line, Tap};
use super::math::blend;
use network::{Network, Room};

pub const KIND: Kind = Kind::new("Reverb", build)
    .help(
        "Puts sound in a room or a hall.

The reverberation is about as loud as what goes in, however long `t60` is, and is wide even \
from a mono source. To share one reverb among several sounds, set `mix` to 1 and wire them both \
to it and past it. Everything can be changed while it rings.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS);

const LONGEST_PREDELAY_SECONDS: f32 = 0.5;

table!(INPUTS: Port { IN = Port::stereo("in", "The dry sound.") });
table!(OUTPUTS: Port { OUT = Port::stereo("out", "The dry sound and the room, by `mix`.") });
table!(PARAMS: Param {
    T60 = Param::new(
        "t60",
        2.0,
        0.2,
        60.0,
        "The time in which the bass and the middle fade by 60 dB.",
    )
    .unit("s")
    .log(0.2, 20.0),
    MIX = Param::new("mix", 0.3, 0.0, 1.0, "From only the dry sound (0) to only the room (1)."),
    DAMPING = Param::new(
        "damping",
        0.4,
        0.0,
        1.0,
        "How much sooner the treble fades: with the rest (0), or up to six times as fast (1).",
    ),
    PREDELAY = Param::new(
        "predelay",
        0.02,
        0.0,
        LONGEST_PREDELAY_SECONDS,
        "The gap before the room answers. Some keeps attacks clear.",
    )
    .unit("s")
    .knob(0.0, 0.2)
    .glide_ms(0.0),
    SIZE = Param::new(
        "size",
        0.5,
        0.0,
        1.0,
        "From a small room with close echoes (0) to a large hall (1). Long tails are smoother in \
        a large one.",
    )
    .glide_ms(0.0),
});

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let rate_hz = build.rate_hz();
    let early_frames = (LONGEST_PREDELAY_SECONDS * rate_hz) as usize + 2;
    build.claim(early_frames * size_of::<Stereo>() + Network::bytes(rate_hz))?;
    Ok(Box::new(Reverb {
        rate_hz,
        early: Line::new(early_frames),
        predelay: Tap::new(rate_hz),
        network: Network::new(rate_hz),
    }))
}

struct Reverb {
    rate_hz: f32,
    early: Line<Stereo>,
    predelay: Tap<usize>,
    network: Network,
}

impl Node for Reverb {
    fn process(&mut self, io: &mut Io) {
        let ([left, right], mix) = (io.stereo(IN), io.param(MIX));
        let age = (io.value(PREDELAY) * self.rate_hz).round() as usize + 1;
        let mut sound = [[0.0; 2]; BLOCK];
        for (at, frame) in sound.iter_mut().enumerate() {
            self.early.push([left[at], right[at]]);
            let (age, leaving) = self.predelay.advance(age);
            let (old_age, share) = leaving.unwrap_or((age, 0.0));
            let (new, old) = (self.early.read(age), self.early.read(old_age));
            *frame = [0, 1].map(|side| blend(new[side], old[side], share));
        }
        let room = Room { t60: io.value(T60), damping: io.value(DAMPING), size: io.value(SIZE) };
        self.network.reverberate(&mut sound, room);
        for (side, (out, dry)) in io.stereo_out(OUT).iter_mut().zip([left, right]).enumerate() {
            for at in 0..BLOCK {
                out[at] = blend(dry[at], sound[at][side], mix.at(at));
            }
        }
    }

    fn reset(&mut self) {
        self.early.clear();
        self.network.clear();
    }

    fn timing(&self, params: &[f32]) -> Timing {
        // The longest line of the largest room.
        const ROOM_SECONDS: f32 = 0.22;
        Timing::tail(params[PREDELAY] + ROOM_SECONDS + Timing::decay(params[T60]).tail_seconds)
    }
}
