mod player;
mod tune;

use bunraku_formats::midi;
use bunraku_node::{
    BLOCK, BadState, Build, BuildError, Clock, Event, Io, Kind, Node, Param, Port, Setting,
    StateReader, StateWriter, View, table,
};

use super::lookahead::{self, Lookahead, Reach};
use super::shared;
use player::{Player, Reading};

pub const KIND: Kind = Kind::new("MidiFile", build)
    .help(
        "Plays the notes of a standard MIDI file, with its pedal and pitch bend.

With `timing: File` it keeps the file's own tempo, and starts from the top whenever `playing` \
is switched on.

With `timing: Transport` the file's beats are the show's, and its length is rounded up to whole \
bars. A loop is counted from beat 0, like a `Sequencer`, and `playing` mutes it. A file that \
does not loop plays from beat 0, or from the next bar when `playing` is switched on later. Only this \
timing can be `early`.

Either way it pauses while the transport is stopped. Its notes are released whenever it stops, \
ends or goes round.",
    )
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .chased();

table!(OUTPUTS: Port { NOTES = Port::events("notes", "The file's notes and bends.") });
table!(PARAMS: Param {
    PLAYING = Param::toggle("playing", true, "Whether it plays."),
    LOOPING = Param::toggle("looping", true, "Whether it starts again at its end."),
    TIMING = Param::choice(
        "timing",
        &["File", "Transport"],
        "Whose tempo it keeps: the file's or the show's.",
    ),
    TRANSPOSE = super::PLAYER_TRANSPOSE,
    CHANNEL = Param::integer(
        "channel",
        0,
        0,
        16,
        "The one MIDI channel to play, or 0 for all. General MIDI has drums on 10.",
    ),
    BEND = Param::new("bend", 2.0, 0.0, 48.0, "How far a full pitch bend goes.")
        .unit("semitones")
        .knob(0.0, 12.0),
    EARLY = lookahead::EARLY,
});
table!(SETTINGS: Setting {
    FILE = Setting::file(
        "file",
        &["tune"],
        "A MIDI file of type 0, 1 or 2. The built-in has a melody on channel 1 and a bass on 2.",
    ),
});

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let bytes_of = |song: &midi::Song| size_of_val(&song.events[..]);
    let song = shared::load_for_player(build, FILE, tune::tune, midi::read, bytes_of)?;
    Ok(Box::new(MidiFile {
        rate_hz: build.rate_hz().into(),
        player: Player::new(song),
        lookahead: Lookahead::new(build.rate_hz()),
        frame: 0,
        before: None,
        was_stopped: false,
    }))
}

struct MidiFile {
    rate_hz: f64,
    player: Player,
    lookahead: Lookahead,
    /// Frames played, which is the time under the file's own timing.
    frame: u64,
    before: Option<Switches>,
    /// For a restored node, which has no `before`.
    was_stopped: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Switches {
    playing: bool,
    is_locked: bool,
    channel: Option<u8>,
    beats_per_bar: u32,
}

impl MidiFile {
    fn reading(&self, io: &Io, switches: Switches) -> Reading {
        // A clip often ends a tick or two after its last bar line.
        const OVERHANG_BEATS: f64 = 1.0 / 32.0;
        // A file with no length must not go round in every frame.
        const SHORTEST_SECONDS: f64 = 0.05;
        let (song, bar) = (&self.player.song, f64::from(switches.beats_per_bar));
        Reading {
            time_of: if switches.is_locked { |event| event.beat } else { |event| event.seconds },
            length: match switches.is_locked {
                true => ((song.beats - OVERHANG_BEATS) / bar).ceil().max(1.0) * bar,
                false => song.seconds.max(SHORTEST_SECONDS),
            },
            looping: io.is_on(LOOPING),
            channel: switches.channel,
            transpose: io.value(TRANSPOSE) as i8,
            bend_semitones: io.value(BEND),
        }
    }

    /// Finds the place to go on from, after a switch or the beat has moved.
    fn relocate(&mut self, clock: &Clock, switches: Switches, reading: &Reading) {
        let is_restart = (self.before).map_or(self.was_stopped, |before| {
            !before.playing || before.is_locked != switches.is_locked
        });
        if switches.is_locked {
            if reading.looping {
                self.player.origin = 0.0;
            } else if is_restart {
                self.player.origin = clock.next_multiple(switches.beats_per_bar.into());
            }
            self.player.locate(clock.window().start, reading);
        } else if is_restart {
            (self.frame, self.player.origin) = (0, 0.0);
            self.player.locate(0.0, reading);
        }
    }
}

impl Node for MidiFile {
    fn process(&mut self, io: &mut Io) {
        let is_locked = io.value(TIMING) != 0.0;
        let ahead = self.lookahead.advance(io, Reach::early_if(is_locked && io.is_on(EARLY)));
        let clock = &ahead.clock;
        let switches = Switches {
            playing: io.is_on(PLAYING),
            is_locked,
            channel: (io.value(CHANNEL) as u8).checked_sub(1),
            beats_per_bar: clock.beats_per_bar.max(1),
        };
        let reading = self.reading(io, switches);
        let has_jumped = ahead.is_broken && switches.is_locked;
        if has_jumped || !clock.playing || self.before != Some(switches) {
            self.player.release(0.0, &mut |_, kind| io.send(NOTES, Event::new(0, kind)));
            self.relocate(clock, switches, &reading);
        }
        self.before = Some(switches);
        if !(switches.playing && clock.playing) {
            return;
        }
        let (frame, rate_hz) = (self.frame as f64, self.rate_hz);
        let window = match switches.is_locked {
            true => clock.window(),
            // Half a frame early, so that each message goes to its nearest frame.
            false => (frame - 0.5) / rate_hz..(frame + BLOCK as f64 - 0.5) / rate_hz,
        };
        self.player.play(window.start, window.end, &reading, &mut |time, kind| {
            let event = match switches.is_locked {
                true => ahead.event(time, kind),
                false => Event::new((time * rate_hz - frame).round() as usize, kind),
            };
            io.send(NOTES, event);
        });
        self.frame += BLOCK as u64;
    }

    fn reset(&mut self) {
        self.player.release(0.0, &mut |_, _| {});
    }

    fn view(&self) -> View {
        View::Position {
            at: self.player.seconds() as u16,
            of: self.player.song.seconds.ceil() as u16,
        }
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.frame as f64 / self.rate_hz);
        self.player.save(state);
        state.put(self.before.map_or(self.was_stopped, |it| !it.playing));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.frame = (state.get::<f64>()? * self.rate_hz).round().min(1e15) as u64;
        self.player.restore(state)?;
        (self.before, self.was_stopped) = (None, state.get()?);
        Ok(())
    }

    fn jump_to(&mut self, state: &mut StateReader, late_seconds: f64) -> Result<(), BadState> {
        self.restore(state)?;
        let frames = (late_seconds * self.rate_hz).round();
        self.frame = self.frame.saturating_add_signed(frames as i64);
        Ok(())
    }
}
