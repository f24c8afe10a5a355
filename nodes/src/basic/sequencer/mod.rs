mod player;
mod steps;

use bunraku_node::{Build, BuildError, Io, Kind, Node, Param, Port, Setting, View, table};

use super::beat::exact_beats;
use super::lookahead::{self, Lookahead, Reach};
use player::{Feel, Player};

pub const KIND: Kind = Kind::new("Sequencer", build)
    .help(
        "Plays a written pattern of notes, in a loop, locked to the beat.

The first step is at beat 0 of the show, so sequencers stay together, and one that you edit or \
unmute carries on from the right place. If a note that is tied or has steps longer than a beat \
should be sounding there, it is started.

| In `steps` | Means |
|---|---|
| `C4`, `F#3`, `Bb2`, `60` | a note, in any letter case; `C4` is middle C, MIDI key 60 |
| `C4+E4+G4` | a chord of up to 16 notes |
| `x` | a trigger: a hit with no pitch |
| `C4:0.6`, `C4+E4:1`, `x:0.3` | a step with a velocity from 0 to 1; others have 0.8 |
| `.` | a rest |
| `_` | a tie: the step before lasts one step longer |
| `.*16`, `(C4 _ E4)*4` | a step or a group, so many times |
| `\\|` | a bar line, only for the eye |
| `// verse` | a comment, to the end of the line |

Put spaces or line breaks between steps. Groups nest 16 deep, and a pattern may have 65535 steps \
with its repeats written out.",
    )
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .chased();

table!(OUTPUTS: Port { NOTES = Port::events("notes", "The notes and triggers.") });
table!(PARAMS: Param {
    BEATS = Param::new(
        "beats",
        0.25,
        1.0 / 64.0,
        256.0,
        "The length of a step: 0.25 is a sixteenth note. 0.333, 0.167 and the like are exact \
        triplets.",
    )
    .unit("beats")
    .log(0.125, 4.0)
    .glide_ms(0.0),
    GATE = Param::new(
        "gate",
        0.8,
        0.01,
        1.0,
        "How much of its last step a note is held for; 1 is legato.",
    )
    .glide_ms(0.0),
    VELOCITY = Param::new("velocity", 1.0, 0.0, 2.0, "Multiplies the velocity of every step.")
        .glide_ms(0.0),
    TRANSPOSE = super::PLAYER_TRANSPOSE,
    SWING = Param::new(
        "swing",
        0.0,
        0.0,
        0.75,
        "How late every second step is, in steps; 0.33 is a shuffle.",
    )
    .glide_ms(0.0),
    PLAYING = Param::toggle("playing", true, "Off mutes the pattern, which keeps its place."),
    EARLY = lookahead::EARLY,
});
table!(SETTINGS: Setting {
    STEPS = Setting::text(
        "steps",
        "C4:1 . Eb4 G4 . Bb4 G4 . | F4:1 _ Eb4 . C4 . G3 Bb3",
        "The pattern.",
    ),
});

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let steps = steps::parse(build.text(STEPS))
        .map_err(|fault| BuildError::in_text(STEPS, fault.byte, fault.cause))?;
    build.claim(size_of_val(&steps[..]))?;
    Ok(Box::new(Sequencer {
        player: Player::new(steps),
        lookahead: Lookahead::new(build.rate_hz()),
        step_beats: 0.0,
        was_playing: false,
    }))
}

struct Sequencer {
    player: Player,
    lookahead: Lookahead,
    /// As they were in the block before.
    step_beats: f64,
    was_playing: bool,
}

impl Node for Sequencer {
    fn process(&mut self, io: &mut Io) {
        let feel = Feel {
            step_beats: exact_beats(io.value(BEATS)),
            gate: io.value(GATE).into(),
            swing: io.value(SWING).into(),
            velocity: io.value(VELOCITY),
            transpose: io.value(TRANSPOSE) as i32,
        };
        let ahead = self.lookahead.advance(io, Reach::early_if(io.is_on(EARLY)));
        let (clock, now) = (&ahead.clock, ahead.clock.window().start);
        let playing = clock.playing && io.is_on(PLAYING);
        let is_entering = ahead.is_broken || !self.was_playing;
        let mut emit = |beat, kind| io.send(NOTES, ahead.event(beat, kind));
        if !playing || is_entering || feel.step_beats != self.step_beats {
            self.player.release(now, &mut emit);
            self.player.locate(now, &feel);
        }
        if playing {
            // Not on a change of `beats`, or turning that knob would strike in every block.
            if is_entering {
                self.player.pick_up(now, &feel, &mut emit);
            }
            self.player.play(clock.window(), &feel, &mut emit);
        }
        (self.step_beats, self.was_playing) = (feel.step_beats, playing);
    }

    fn reset(&mut self) {
        self.player.release(0.0, &mut |_, _| {});
    }

    fn view(&self) -> View {
        let (at, of) = self.player.position();
        View::Position { at: at as u16, of: of as u16 }
    }
}
