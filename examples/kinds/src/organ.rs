//! An instrument.

use std::f32::consts::TAU;

use bunraku_node::{
    Block, Build, BuildError, Event, EventKind, Io, Kind, Node, Note, Param, Port, Setting, Timing,
    table,
};

pub const KIND: Kind = Kind::new("Organ", build)
    .help("Plays a sine for each note.")
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

table!(INPUTS: Port { NOTES = Port::events("notes", "Notes, and bends of single notes.") });
table!(OUTPUTS: Port { OUT = Port::mono("out", "The sound.") });
table!(PARAMS: Param { GAIN = Param::gain(0.2) });
table!(SETTINGS: Setting { VOICES = Setting::integer("voices", 8, 1, 64, "How many notes can sound at once.") });

/// How long a note takes to come and to go.
const FADE_SECONDS: f32 = 0.01;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let count = build.integer(VOICES) as usize;
    build.claim(count * size_of::<Voice>())?;
    Ok(Box::new(Organ { voices: vec![Voice::default(); count], rate_hz: build.rate_hz() }))
}

#[derive(Clone, Copy, Default)]
struct Voice {
    note: Note,
    hz: f32,
    turns: f32,
    level: f32,
    /// The velocity while the key is down, and then 0.
    target: f32,
}

impl Voice {
    fn is_idle(&self) -> bool {
        self.level == 0.0 && self.target == 0.0
    }
}

struct Organ {
    voices: Vec<Voice>,
    rate_hz: f32,
}

impl Organ {
    fn play(&mut self, event: &Event) {
        for voice in &mut self.voices {
            match event.kind {
                EventKind::NoteOn { note, velocity } if voice.is_idle() => {
                    *voice = Voice { note, hz: note.hz(0.0), target: velocity, ..Voice::default() };
                    return;
                }
                EventKind::NoteBend { note, semitones } if note == voice.note => {
                    voice.hz = note.hz(semitones)
                }
                EventKind::NoteOff { note } if note == voice.note => voice.target = 0.0,
                EventKind::AllOff => voice.target = 0.0,
                _ => {}
            }
        }
    }
}

impl Node for Organ {
    fn process(&mut self, io: &mut Io) {
        let (mut events, mut out) = (io.events(NOTES).iter().peekable(), Block::SILENT);
        let step = 1.0 / (FADE_SECONDS * self.rate_hz);
        for (at, sample) in out.iter_mut().enumerate() {
            while let Some(event) = events.next_if(|it| usize::from(it.offset) <= at) {
                self.play(event);
            }
            for voice in self.voices.iter_mut().filter(|it| !it.is_idle()) {
                voice.level = voice.target.clamp(voice.level - step, voice.level + step);
                voice.turns = (voice.turns + voice.hz / self.rate_hz).fract();
                *sample += voice.level * (TAU * voice.turns).sin();
            }
        }
        io.param(GAIN).scale(&mut out);
        *io.mono_out(OUT) = out;
        if out.is_silent() && self.voices.iter().all(Voice::is_idle) {
            io.report_silence();
        }
    }

    fn reset(&mut self) {
        self.voices.fill(Voice::default());
    }

    fn timing(&self, _params: &[f32]) -> Timing {
        Timing::tail(FADE_SECONDS)
    }
}
