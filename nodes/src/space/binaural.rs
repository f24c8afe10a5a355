//! `Binaural`: one source, placed round the listener.

use std::f32::consts::FRAC_PI_4;
use std::sync::Arc;

use bunraku_formats::sofa::direction;
use bunraku_node::{
    BLOCK, Block, Build, BuildError, Io, Kind, Node, Param, PointsView, Port, Ramp, Setting,
    Timing, table,
};
use nalgebra::Vector3;

use super::pose::{DirectionSmoother, seen_from_head};
use super::{Hrtf, Spatialiser, library};

const HELP: &str = "\
Places a sound anywhere round a listener who wears headphones.

It filters the sound as a head and its ears would from that direction, with a set of measured \
responses (an HRTF). Use a node for each source; those that name the same set share it. Stereo \
sound is averaged to mono first. On a PA, switch `speakers` on, and it pans.

Angles may go round any number of times, and the sound always takes the shortest way to a new \
direction. Over OSC, `/*/head_yaw 30` turns the head for every source at once, and `/*/speakers 1` \
moves a whole patch to loudspeakers. [Sound in space](space.md) has the rest.";

/// Nearer than this, a source gets no louder.
const NEAREST_M: f32 = 0.25;
const SPEAKERS_FADE_SECONDS: f32 = 0.02;

const fn angle(name: &'static str, knob: f32, help: &'static str) -> Param {
    // The node glides the direction, and not its angles.
    Param::new(name, 0.0, -36_000.0, 36_000.0, help).unit("deg").knob(-knob, knob).glide_ms(0.0)
}

table!(INPUTS: Port { IN = Port::mono("in", "The sound to place.") });
table!(OUTPUTS: Port { OUT = Port::stereo("out", "What the left and the right ear hear.") });
table!(PARAMS: Param {
    AZIMUTH = angle("azimuth", 180.0, "The direction: 0 is ahead, 90 left, 180 behind, -90 right."),
    ELEVATION = angle("elevation", 90.0, "The height: 0 is level with the ears, and 90 overhead."),
    DISTANCE = Param::new(
        "distance",
        1.0,
        0.0,
        10_000.0,
        "Twice as far is 6 dB quieter. At 1 the level is the set's own, and under 0.25 it rises \
         no more.",
    )
    .unit("m")
    .log(NEAREST_M, 16.0),
    GAIN = Param::gain(1.0),
    SPEAKERS = Param::toggle(
        "speakers",
        false,
        "For loudspeakers: pans between left and right at equal power, with no filter, and ignores \
         the head.",
    ),
    HEAD_YAW = angle("head_yaw", 180.0, "How far the listener has turned to the left."),
    HEAD_PITCH = angle("head_pitch", 90.0, "How far the listener then looks up."),
    HEAD_ROLL = angle("head_roll", 90.0, "How far the listener then leans to the right."),
    SMOOTH = Param::new(
        "smooth",
        0.008,
        0.0,
        10.0,
        "The time in which the sound goes two thirds of the way to a new direction. Raise it for \
         a tracker that sends seldom.",
    )
    .unit("s")
    .knob(0.0, 0.2)
    .glide_ms(0.0),
});
table!(SETTINGS: Setting {
    HRTF = Setting::file(
        "hrtf",
        library::BUILT_INS,
        "The listener: a SOFA file of the convention SimpleFreeFieldHRIR, at any rate.",
    ),
    TAPS = Setting::integer(
        "taps",
        0,
        0,
        Hrtf::MAX_TAPS as i64,
        "The filters' length at the engine's rate. With 0, or enough for the set, its responses \
         play as they were measured. With fewer they are made minimum phase and cut, which is \
         cheaper: 128 suits most sets.",
    ),
});

pub const KIND: Kind = Kind::new("Binaural", build)
    .help(HELP)
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

/// In the picture the head is at the centre, the ring is 1 m from it, and the edge infinitely far.
const RING: f32 = 0.7;

fn picture() -> PointsView {
    let (ahead, right, up) = ([1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]);
    let above = &[("▲", [0.0, 0.0]), ("ahead", [0.0, 1.0]), ("L", [-1.0, 0.0]), ("R", [1.0, 0.0])];
    let beside = &[("►", [0.0, 0.0]), ("up", [0.0, 1.0]), ("ahead", [1.2, 0.0])];
    PointsView::new("Sources", &[RING], vec![String::new()])
        .seen("from above", [right, ahead], above)
        .seen("from the side", [ahead, up], beside)
}

struct Binaural {
    spatialiser: Spatialiser,
    view: Arc<PointsView>,
    block_seconds: f32,
    /// The angles of the source and of the head, and the direction that they give.
    aim: Option<([f32; 5], Vector3<f64>)>,
    follower: DirectionSmoother,
    /// `smooth`, and the share of the way that it lets the follower go in a block.
    smoothing: (f32, f64),
    /// At the end of the last block.
    mix: Option<Mix>,
}

/// The levels of the filtered sound, and of the plain sound on each side.
#[derive(Clone, Copy)]
struct Mix {
    /// From 0 on headphones to 1 on loudspeakers.
    speakers: f32,
    panned: [f32; 2],
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let most_taps = match build.integer(TAPS) {
        0 => Hrtf::MAX_TAPS,
        taps => taps as usize,
    };
    let hrtf = library::load(build, HRTF, most_taps)?;
    build.claim(Spatialiser::bytes(&hrtf))?;
    let view = Arc::new(picture());
    build.publish(view.clone());
    Ok(Box::new(Binaural {
        spatialiser: Spatialiser::new(hrtf),
        view,
        block_seconds: BLOCK as f32 / build.rate_hz(),
        aim: None,
        follower: DirectionSmoother::default(),
        smoothing: (0.0, 1.0),
        mix: None,
    }))
}

impl Binaural {
    /// Where the source is heard at the end of this block.
    fn direction(&mut self, io: &Io, on_speakers: bool) -> Vector3<f64> {
        let head = [HEAD_YAW, HEAD_PITCH, HEAD_ROLL]
            .map(|it| if on_speakers { 0.0 } else { io.value(it) });
        let angles = [io.value(AZIMUTH), io.value(ELEVATION), head[0], head[1], head[2]];
        let target = match self.aim {
            Some((former, target)) if former == angles => target,
            _ => seen_from_head(direction(angles[0].into(), angles[1].into()).into(), head),
        };
        self.aim = Some((angles, target));
        let smooth = io.value(SMOOTH);
        if self.smoothing.0 != smooth {
            self.smoothing = (smooth, -f64::from(-self.block_seconds / smooth.abs()).exp_m1());
        }
        self.follower.follow(target, self.smoothing.1)
    }

    /// The mix at the start of this block, and at its end.
    fn mix(&mut self, on_speakers: bool, leftness: f32) -> [Mix; 2] {
        let (wanted, step) = (f32::from(on_speakers), self.block_seconds / SPEAKERS_FADE_SECONDS);
        let speakers =
            self.mix.map_or(wanted, |it| wanted.clamp(it.speakers - step, it.speakers + step));
        let pan = |side: f32| speakers * ((1.0 + side * leftness) * FRAC_PI_4).sin().max(0.0);
        let mix =
            Mix { speakers, panned: if speakers > 0.0 { [pan(1.0), pan(-1.0)] } else { [0.0; 2] } };
        [self.mix.replace(mix).unwrap_or(mix), mix]
    }
}

impl Node for Binaural {
    fn process(&mut self, io: &mut Io) {
        let on_speakers = io.is_on(SPEAKERS);
        let direction = self.direction(io, on_speakers);
        let [from, to] = self.mix(on_speakers, direction.y as f32);
        let (input, gain, distance) = (io.mono(IN), io.param(GAIN), io.param(DISTANCE));
        let out = io.stereo_out(OUT);

        if from.speakers.min(to.speakers) < 1.0 {
            self.spatialiser.render(input, direction.into(), out);
        } else {
            self.spatialiser.pass_over(input);
            *out = [Block::SILENT; 2];
        }
        for (side, out) in out.iter_mut().enumerate() {
            if from.speakers.max(to.speakers) > 0.0 {
                for at in 0..BLOCK {
                    let line =
                        |from: f32, to: f32| from + (to - from) * (at + 1) as f32 / BLOCK as f32;
                    out[at] = out[at] * (1.0 - line(from.speakers, to.speakers))
                        + input[at] * line(from.panned[side], to.panned[side]);
                }
            }
            match (gain, distance) {
                (Ramp::Steady(gain), Ramp::Steady(distance)) => {
                    Ramp::Steady(gain / distance.max(NEAREST_M)).scale(out);
                }
                _ => (0..BLOCK)
                    .for_each(|at| out[at] *= gain.at(at) / distance.at(at).max(NEAREST_M)),
            }
        }

        let radius = distance.last() / (distance.last() + RING.recip() - 1.0);
        self.view.place(0, (direction.cast() * radius).into());
    }

    fn reset(&mut self) {
        self.spatialiser.reset();
    }

    fn timing(&self, _: &[f32]) -> Timing {
        Timing::tail(self.spatialiser.reach_frames() as f32 * self.block_seconds / BLOCK as f32)
    }
}
