mod drums;
mod tape;

use bunraku_formats::audio;
use bunraku_node::{
    BLOCK, BadState, Build, BuildError, Clock, Io, Kind, Node, Param, Port, Setting, StateReader,
    StateWriter, View, table,
};

use super::beat::{Continuity, exact_beats};
use super::math::blend;
use super::shared;
use tape::{Deck, Tape};

pub const KIND: Kind = Kind::new("AudioFile", build)
    .help(
        "Plays a WAV, FLAC, Ogg Vorbis or MP3 file: a loop, a backing track or a sample.

When `playing` is switched on, the file starts from its top at the moment that `start` names; \
beat 0 counts as a bar. Any note or trigger into `restart` starts it again at once, so \
`AudioFile(start: Trigger, looping: false)` is a drum pad.

Give a loop's length in `beats` and it follows the tempo, changing pitch as a record would. A \
file that has `beats`, or starts on a bar or a beat, pauses while the transport is stopped. After \
a panic it is silent until it is restarted, or `playing` is switched off and on.

The file is held in memory, up to 1 GiB (46 minutes of stereo at 48 kHz). A mono file plays on \
both sides, and of more than two channels the first two play. An end or a loop seam that would \
click is smoothed over 2 ms; otherwise, at speed 1 and the engine's rate, the samples are \
untouched.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .chased();

table!(INPUTS: Port {
    RESTART = Port::events(
        "restart",
        "Each note or trigger plays the file from its top, while `playing` is on.",
    ),
});
table!(OUTPUTS: Port { OUT = Port::stereo("out", "The file's sound.") });
table!(PARAMS: Param {
    PLAYING = Param::toggle("playing", true, "On starts the file from its top; off stops it."),
    LOOPING = Param::toggle("looping", true, "Whether it starts again at its end."),
    GAIN = Param::gain(1.0),
    SPEED = Param::new(
        "speed",
        1.0,
        0.0,
        8.0,
        "The speed, while `beats` is 0: 2 is an octave up, and 0 stops the tape.",
    )
    .knob(0.0, 2.0),
    START = Param::choice(
        "start",
        &["Bar", "Beat", "Now", "Trigger"],
        "What it waits for when switched on: the next bar, the next beat, nothing, or `restart`.",
    ),
    BEATS = Param::new(
        "beats",
        0.0,
        0.0,
        16_384.0,
        "The file's length in beats, to lock it to the tempo; 0 uses `speed`.",
    )
    .unit("beats")
    .knob(0.0, 32.0)
    .glide_ms(0.0),
    VELOCITY = Param::new(
        "velocity",
        0.0,
        0.0,
        1.0,
        "How much a softer `restart` lowers the level: not at all (0), or in proportion (1).",
    ),
});
table!(SETTINGS: Setting {
    FILE = Setting::file(
        "file",
        &["drums"],
        "The sound file. The built-in is four beats of drums at 120 BPM.",
    ),
});

/// In the order of the `start` parameter.
const STARTS: [Start; 4] = [Start::Bar, Start::Beat, Start::Now, Start::Trigger];

#[derive(Clone, Copy, PartialEq)]
enum Start {
    Bar,
    Beat,
    Now,
    Trigger,
}

impl Start {
    /// The frame of this block at which to start, and its beat.
    fn due(self, clock: &Clock) -> Option<(usize, f64)> {
        let beat = match self {
            Self::Bar => clock.next_multiple(clock.beats_per_bar.max(1).into()),
            Self::Beat => clock.next_multiple(1.0),
            Self::Now => return Some((0, clock.beat)),
            Self::Trigger => return None,
        };
        clock.due(beat).map(|offset| (offset, beat))
    }
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let rate_hz = build.rate_hz() as u32;
    let read = |path: &_, bytes: &_| {
        let mut sound = audio::read(path, bytes, rate_hz)?;
        sound.channels.truncate(2);
        Ok(sound)
    };
    let sound = shared::load_for_player(
        build,
        FILE,
        || drums::drums(rate_hz),
        read,
        |sound| sound.channels.len() * sound.frames() * size_of::<f32>(),
    )?;
    Ok(Box::new(AudioFile {
        rate_hz: rate_hz.into(),
        deck: Deck::new(Tape::new(sound, build.is_chasing())),
        continuity: Continuity::default(),
        state: State::Off,
        origin_beat: 0.0,
        pass: 0.0,
        level: 1.0,
        beats: 0.0,
    }))
}

struct AudioFile {
    rate_hz: f64,
    deck: Deck,
    continuity: Continuity,
    state: State,
    /// The beat at which the top of the file played.
    origin_beat: f64,
    /// The times that a locked loop has gone round since, so that it can finish its last pass.
    pass: f64,
    level: f32,
    /// As it was in the block before.
    beats: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Off,
    Waiting,
    /// Also after the end of the file.
    Started,
    Paused {
        position: f64,
    },
    Silenced,
}

impl AudioFile {
    /// Follows the `playing` switch and the transport at the start of a block.
    fn follow(&mut self, io: &Io, is_held: bool) {
        let (clock, looping) = (io.clock(), io.is_on(LOOPING));
        let beats = exact_beats(io.value(BEATS));
        let has_moved = self.continuity.is_broken(clock) || beats != self.beats;
        self.beats = beats;
        let passes = if beats > 0.0 { (clock.beat - self.origin_beat) / beats } else { 0.0 };
        if looping {
            self.pass = passes.floor();
        }
        let locked_position = (passes - self.pass) * self.deck.tape.frames();
        self.state = match (self.state, self.deck.position()) {
            _ if !io.is_on(PLAYING) => State::Off,
            (State::Off, _) => State::Waiting,
            (State::Started, Some(position)) if is_held => State::Paused { position },
            (State::Started, Some(_)) | (State::Paused { .. }, _)
                if beats > 0.0 && has_moved && !is_held =>
            {
                match locked_position {
                    // The beat has jumped to before the start of a file that plays once.
                    ..-1.0 => State::Waiting,
                    position => self.start(position, looping),
                }
            }
            (State::Paused { position }, _) if !is_held => self.start(position, looping),
            (state, _) => state,
        };
        if self.state != State::Started {
            self.deck.stop();
        }
    }

    fn start(&mut self, position: f64, looping: bool) -> State {
        self.deck.start(position, self.level, looping);
        State::Started
    }
}

impl Node for AudioFile {
    fn process(&mut self, io: &mut Io) {
        let (clock, start, looping) =
            (io.clock(), STARTS[io.value(START) as usize], io.is_on(LOOPING));
        let keeps_time = io.value(BEATS) > 0.0 || matches!(start, Start::Bar | Start::Beat);
        let is_held = keeps_time && !clock.playing;
        self.follow(io, is_held);

        let (gain, speed, sensitivity) = (io.param(GAIN), io.param(SPEED), io.value(VELOCITY));
        let locked_speed = (self.beats > 0.0)
            .then(|| clock.beats_per_frame / self.beats * self.deck.tape.frames());
        let due = start.due(clock);
        let mut events = io.events(RESTART).iter().peekable();
        let [left, right] = io.stereo_out(OUT);
        for at in 0..BLOCK {
            let due = due.filter(|&(offset, _)| offset == at && self.state == State::Waiting);
            let mut cue = due.map(|(_, beat)| (beat, 1.0));
            while let Some(event) = events.next_if(|event| usize::from(event.offset) <= at) {
                let velocity = event.kind.velocity();
                if velocity > 0.0 {
                    cue = Some((clock.beat_at(at), blend(1.0, velocity, sensitivity)));
                }
            }
            if let Some(cue) = cue.filter(|_| self.state != State::Off) {
                ((self.origin_beat, self.level), self.pass) = (cue, 0.0);
                self.state = if is_held {
                    State::Paused { position: 0.0 }
                } else {
                    self.start(0.0, looping)
                };
            }
            let frame = self.deck.next(locked_speed.unwrap_or(speed.at(at).into()), looping);
            [left[at], right[at]] = frame.map(|sample| sample * gain.at(at));
        }
    }

    fn reset(&mut self) {
        self.deck.clear();
        if self.state != State::Off {
            self.state = State::Silenced;
        }
    }

    fn view(&self) -> View {
        let position = match self.state {
            State::Paused { position } => position,
            _ => self.deck.position().unwrap_or(0.0),
        };
        let [at, of] = [position, self.deck.tape.frames()].map(|frames| frames / self.rate_hz);
        View::Position { at: at as u16, of: of.ceil() as u16 }
    }

    fn save(&self, state: &mut StateWriter) {
        let position = match self.state {
            State::Paused { position } => Some(position),
            _ => self.deck.position(),
        };
        let is_to_come = matches!(self.state, State::Off | State::Waiting);
        state.put((position.map(|frames| frames / self.rate_hz), is_to_come));
        state.put(([self.origin_beat, self.pass, self.beats], self.level));
    }

    fn jump_to(&mut self, state: &mut StateReader, late_seconds: f64) -> Result<(), BadState> {
        self.restore(state)?;
        if let State::Paused { position } = &mut self.state {
            *position += late_seconds * self.rate_hz;
        }
        Ok(())
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.state = match state.get::<(Option<f64>, bool)>()? {
            // It fades in from there, as after a pause.
            (Some(seconds), _) => State::Paused { position: seconds * self.rate_hz },
            (None, true) => State::Waiting,
            (None, false) => State::Silenced,
        };
        ([self.origin_beat, self.pass, self.beats], self.level) = state.get()?;
        Ok(())
    }
}
