use std::f32::consts::TAU;

use bunraku_node::{
    BLOCK, Build, BuildError, Io, Kind, Node, Param, Port, Ramp, Setting, Timing, table,
};

use super::beat::exact_beats;
use super::cubic::{self, Stereo};
use super::line::{Line, Tap};
use super::math::{blend, ease, flush};

pub const KIND: Kind = Kind::new("Delay", build)
    .help(
        "Plays sound again later, once or as fading echoes.

As it comes, it gives only the late sound, unchanged, to the nearest frame. For an echo, try \
`Delay(beats: 0.75, feedback: 0.4, mix: 0.3)`. A new time crossfades in with no change of pitch. \
A slow `Lfo` wired to `seconds` bends the pitch instead, for a chorus or a flanger.

Every loop of wires needs a `Delay`. Inside a loop the shortest delay is one block (64 frames), \
and the dry sound cannot pass: `mix` sets only the level of the late sound.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .breaks_loops();

/// Both the end of the range of `seconds` and the default room, so that any time that a patch
/// is allowed to ask for fits.
const LONGEST_SECONDS: f32 = 10.0;

table!(INPUTS: Port { IN = Port::stereo("in", "The sound to delay.") });
table!(OUTPUTS: Port { OUT = Port::stereo("out", "The dry and the late sound, by `mix`.") });
table!(PARAMS: Param {
    SECONDS = Param::new(
        "seconds",
        0.25,
        0.0,
        LONGEST_SECONDS,
        "The delay, while `beats` is 0. It is at least one frame.",
    )
    .unit("s")
    .log(0.001, 2.0)
    .glide_ms(0.0),
    BEATS = Param::new(
        "beats",
        0.0,
        0.0,
        256.0,
        "The delay in beats, following the tempo; 0 uses `seconds`. One longer than `max_seconds` \
        is halved until it fits, and so stays in time.",
    )
    .unit("beats")
    .knob(0.0, 4.0)
    .glide_ms(0.0),
    FEEDBACK = Param::new(
        "feedback",
        0.0,
        -1.0,
        1.0,
        "The level of each echo against the last. At 1 they never fade.",
    )
    .knob(0.0, 0.95),
    MIX =
        Param::new("mix", 1.0, 0.0, 1.0, "From only the dry sound (0) to only the late sound (1)."),
    DAMPING = Param::new(
        "damping",
        0.0,
        0.0,
        1.0,
        "Makes each echo after the first duller than the last.",
    ),
});
table!(SETTINGS: Setting {
    MAX_SECONDS = Setting::number(
        "max_seconds",
        LONGEST_SECONDS as f64,
        0.01,
        300.0,
        "The longest delay, at 0.4 MB a second. The default holds any `seconds`. \
        Raise it for many `beats`; if you lower it to save memory, `seconds` stops there.",
    ),
});

/// The fastest change of delay, in frames a frame, that bends the pitch and does not crossfade.
const FASTEST_SLIDE: f64 = 0.5;
/// Stops feedback that modulation pushes past 1 from growing without end.
const LOUDEST_ECHO: f32 = 1e4;
const ENTRY_SECONDS: f32 = 0.005;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let rate_hz = build.rate_hz();
    let longest = (build.number(MAX_SECONDS) * f64::from(rate_hz)).ceil().max(2.0 * BLOCK as f64);
    // The interpolator reads two frames further.
    let length = longest as usize + 2;
    build.claim(length * size_of::<Stereo>())?;
    Ok(Box::new(Delay {
        rate_hz,
        longest,
        line: Line::new(length),
        tap: Tap::new(rate_hz),
        swept_to: None,
        seconds: 0.0,
        dulled: [0.0; 2],
        entry: 0.0,
        played: [[0.0; 2]; BLOCK],
        unwritten: None,
    }))
}

struct Delay {
    rate_hz: f32,
    /// In frames, like the tap's place.
    longest: f64,
    line: Line<Stereo>,
    tap: Tap<f64>,
    /// Where a sweep of `seconds` stood in the block before.
    swept_to: Option<f32>,
    /// The delay that was last asked for.
    seconds: f32,
    /// The state of the damping filter.
    dulled: Stereo,
    /// A delay that starts in mid-show fades its input in. The edge would otherwise come out
    /// later as a click, after the engine's own crossfade is over.
    entry: f32,
    /// In a loop: the last block's late sound, and its feedback and damping pole. They are written
    /// once its input has come.
    played: [Stereo; BLOCK],
    unwritten: Option<(f32, f32)>,
}

/// The delay asked for in one block.
#[derive(Clone, Copy)]
enum Time<'a> {
    Frames(f64),
    Modulated { seconds: Ramp<'a>, least_frames: f64 },
}

impl Delay {
    /// Tells a sweep, which may stand still at its turning points, from a new setting.
    fn is_modulated(&mut self, seconds: Ramp) -> bool {
        let changes = (1..BLOCK).filter(|&at| seconds.at(at) != seconds.at(at - 1)).count();
        let lingers =
            self.swept_to.is_some_and(|to| (to - seconds.last()).abs() * self.rate_hz < 0.5);
        self.swept_to = (changes > 1 || lingers).then_some(seconds.last());
        self.swept_to.is_some()
    }

    fn time<'a>(&mut self, io: &Io<'a>, least_frames: f64) -> Time<'a> {
        let is_modulated = self.is_modulated(io.param(SECONDS));
        let (rate_hz, beats) = (f64::from(self.rate_hz), exact_beats(io.value(BEATS)));
        let frames = match io.param(SECONDS) {
            _ if beats > 0.0 => {
                let frames = (beats * 60.0 / io.clock().tempo_bpm * rate_hz).round();
                frames / (frames / self.longest).log2().ceil().max(0.0).exp2()
            }
            // The interpolator reads one frame nearer.
            seconds if is_modulated => {
                self.seconds = seconds.last();
                return Time::Modulated { seconds, least_frames: least_frames + 1.0 };
            }
            seconds => f64::from(seconds.last()) * rate_hz,
        };
        let frames = frames.round().max(least_frames).min(self.longest);
        self.seconds = frames as f32 / self.rate_hz;
        Time::Frames(frames)
    }

    /// The late sound for frame `at`, when the line is `unwritten` frames behind it.
    #[inline(always)]
    fn read(&mut self, time: Time, at: usize, unwritten: usize) -> Stereo {
        let target = match time {
            Time::Frames(frames) => frames,
            Time::Modulated { seconds, least_frames } => {
                let frames = f64::from(seconds.at(at)) * f64::from(self.rate_hz);
                let frames = frames.max(least_frames).min(self.longest);
                self.tap.slide(frames, |place| (place - frames).abs() <= FASTEST_SLIDE);
                frames
            }
        };
        let (place, leaving) = self.tap.advance(target);
        let sound_at = |frames| {
            cubic::read(frames, |age| self.line.read((age as usize).saturating_sub(unwritten)))
        };
        let new = sound_at(place);
        leaving.map_or(new, |(place, share)| {
            let old = sound_at(place);
            [0, 1].map(|side| blend(new[side], old[side], share))
        })
    }

    /// Plays a block whose input does not exist yet.
    fn play_ahead(&mut self, io: &mut Io) {
        let (time, mix) = (self.time(io, BLOCK as f64), io.param(MIX));
        self.unwritten = Some((io.value(FEEDBACK), self.begin_writing(io)));
        let [left, right] = io.stereo_out(OUT);
        for at in 0..BLOCK {
            self.played[at] = self.read(time, at, at);
            [left[at], right[at]] = self.played[at].map(|late| late * mix.at(at));
        }
    }

    /// Readies a block's writing, and gives the pole of the damping filter.
    fn begin_writing(&mut self, io: &Io) -> f32 {
        if io.clock().frame == 0 {
            self.entry = 1.0;
        }
        let damping = io.value(DAMPING);
        let cutoff_hz = 12_000.0 * (400.0f32 / 12_000.0).powf(damping);
        // The last factor opens the filter fully at 0.
        (-TAU * cutoff_hz / self.rate_hz).exp() * (10.0 * damping).min(1.0)
    }

    #[inline(always)]
    fn write(&mut self, dry: Stereo, late: Stereo, feedback: f32, pole: f32) {
        if self.entry < 1.0 {
            self.entry = (self.entry + 1.0 / (ENTRY_SECONDS * self.rate_hz)).min(1.0);
        }
        self.line.push([0, 1].map(|side| {
            self.dulled[side] = flush(blend(late[side], self.dulled[side], pole));
            let echo = (feedback * self.dulled[side]).clamp(-LOUDEST_ECHO, LOUDEST_ECHO);
            flush(dry[side] * ease(self.entry) + echo)
        }));
    }
}

impl Node for Delay {
    fn process(&mut self, io: &mut Io) {
        if let (Some((feedback, pole)), Some([left, right])) =
            (self.unwritten.take(), io.feedback(IN))
        {
            (0..BLOCK)
                .for_each(|at| self.write([left[at], right[at]], self.played[at], feedback, pole));
        }
        if io.is_in_loop() {
            return self.play_ahead(io);
        }
        let (time, pole) = (self.time(io, 1.0), self.begin_writing(io));
        let (input, feedback, mix) = (io.stereo(IN), io.param(FEEDBACK), io.param(MIX));
        let [left, right] = io.stereo_out(OUT);
        for at in 0..BLOCK {
            let (dry, late) = (input.map(|side| side[at]), self.read(time, at, 0));
            self.write(dry, late, feedback.at(at), pole);
            [left[at], right[at]] = [0, 1].map(|side| blend(dry[side], late[side], mix.at(at)));
        }
    }

    fn reset(&mut self) {
        self.line.clear();
        (self.dulled, self.unwritten, self.entry) = ([0.0; 2], None, 0.0);
    }

    fn timing(&self, params: &[f32]) -> Timing {
        let echo_db = -20.0 * params[FEEDBACK].abs().log10();
        if echo_db > 0.0 {
            Timing::tail(self.seconds * (1.0 + (90.0 / echo_db).ceil()))
        } else {
            Timing::ENDLESS
        }
    }
}
