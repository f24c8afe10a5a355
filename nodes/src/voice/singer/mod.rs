//! `Singer`: one voice, built in or from an UTAU bank.

mod bank;
mod built_in;
pub(crate) mod consonant;
mod controls;
mod harmonics;
mod melody;
pub(crate) mod schedule;
mod smooth;
mod throat;
pub(crate) mod timing;
mod turbulence;

use bunraku_formats::kana::{Mora, Vowel};
use bunraku_node::{
    BLOCK, BadState, Block, Build, BuildError, Event, EventKind, Io, Kind, Node, Note, Param, Port,
    Setting, StateReader, StateWriter, Timing, View, table,
};

use bank::Bank;
use built_in::VOICES;
use controls::Controls;
use melody::Inflection;
use schedule::{Cue, Schedule, Utterance};
use throat::{Cast, Style, Throat};
use timing::SyllableTiming;

pub const KIND: Kind = Kind::new("Singer", build)
    .help(
        "Sings Japanese syllables, in a built-in voice or an UTAU bank's.

It is one voice: a syllable that follows another with no rest is sung legato. Plain notes from a \
keyboard or a sequencer are sung on `vowel`, and the latest key that is held wins.

Consonants are hurried so that every vowel starts within 40 ms of its key. For clearer words, give \
them time with `delay` and play that much ahead of the beat. A `Song`, or a player with `early` on, \
does that by itself.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .takes_early_events();

table!(INPUTS: Port {
    SYLLABLES = Port::events("syllables", "Syllables from `Lyrics`, or plain notes; and pitch bend."),
});
table!(OUTPUTS: Port { OUT = Port::mono("out", "The voice.") });
table!(PARAMS: Param {
    VOWEL = Param::choice("vowel", &["A", "I", "U", "E", "O", "N"], "What plain notes are sung on; N hums."),
    VIBRATO = Param::new("vibrato", 20.0, 0.0, 200.0,
        "How far the pitch swings to each side, once a note has been held for a moment.")
        .unit("cents").knob(0.0, 100.0),
    VIBRATO_HZ = Param::new("vibrato_hz", 5.5, 0.1, 20.0, "How fast the pitch swings.")
        .unit("Hz").knob(3.0, 9.0),
    GLIDE = Param::new("glide", 0.05, 0.0, 2.0, "How long the pitch takes to reach a legato note.")
        .unit("s").knob(0.0, 0.4),
    BREATH = Param::new("breath", 0.2, 0.0, 1.0, "Air in the voice, from clear to husky."),
    SIZE = Param::new("size", 1.0, 0.5, 2.0,
        "The size of the singer, at the same pitch: 0.8 is a child, and 1.3 a giant.")
        .log(0.7, 1.4),
    BRIGHTNESS = Param::new("brightness", 0.0, -1.0, 1.0, "From a covered tone (-1) to a ringing one (1)."),
    TRANSPOSE = Param::new("transpose", 0.0, -48.0, 48.0, "Shifts every note.")
        .unit("semitones").knob(-12.0, 12.0),
    DELAY = Param::new("delay", 0.0, 0.0, 0.3,
        "Starts every vowel, and ends every note, this long after its key. Bends and knobs, but for \
`gain`, are as late. At 0.12 consonants have their natural length, and at 0.21 doubled ones too.")
        .unit("s").glide_ms(0.0),
    GAIN = Param::gain(0.3),
});
table!(SETTINGS: Setting {
    VOICE = Setting::folder("voice", &[VOICES[0].0, VOICES[1].0, VOICES[2].0],
        "A built-in voice, or the folder of an UTAU bank, such as \"./teto\"."),
});

/// When more keys than this are held, the oldest is forgotten.
const MAX_KEYS: usize = 16;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let cast_of = |name: &str, bank| {
        let voice = VOICES.iter().find(|voice| voice.0 == name).unwrap_or(&VOICES[0]);
        Cast { formant_scale: voice.1, bank }
    };
    let cast = build.load_folder(
        VOICE,
        |name| cast_of(name, None),
        |folder, files| Ok(cast_of(VOICES[0].0, Some(Bank::load(folder, files)?))),
    )?;
    build.claim(size_of::<Singer>() + cast.bank.as_ref().map_or(0, Bank::bytes))?;
    for warning in cast.bank.iter().flat_map(|bank| &bank.warnings) {
        build.warn(warning.clone());
    }
    Ok(Box::new(Singer {
        schedule: Schedule::new(build.rate_hz()),
        throat: Throat::new(cast, build.rate_hz(), build.seed()),
        frame: 0,
        keys: Vec::with_capacity(MAX_KEYS),
        controls: Controls::new(build.rate_hz(), PARAMS[DELAY].max),
        vowel: Vowel::A,
        delay_seconds: 0.0,
    }))
}

pub(crate) struct Singer {
    schedule: Schedule,
    throat: Throat,
    /// Where this block starts.
    frame: u64,
    /// The plain notes that are held, the latest last, with their velocities.
    keys: Vec<(Note, f32)>,
    controls: Controls,
    vowel: Vowel,
    delay_seconds: f32,
}

impl Singer {
    /// As it was in the last block, for a face to keep time with.
    pub fn delay_seconds(&self) -> f32 {
        self.delay_seconds
    }

    fn take(&mut self, event: &Event, delay_seconds: f32) {
        let now = self.frame + u64::from(event.offset);
        let delay_seconds = event.lead_seconds().unwrap_or(delay_seconds);
        self.controls.hear(now, event, if event.resumed { 0.0 } else { delay_seconds });
        match event.kind {
            EventKind::Syllable { syllable, note, velocity } => {
                self.keys.clear();
                let (sound, is_doubled) = Mora::from_code(syllable.sound());
                let onset = match event.resumed {
                    true => SyllableTiming::resumed(event),
                    false => SyllableTiming::new(sound, is_doubled, delay_seconds),
                };
                self.schedule.sing(now, Utterance { sound, is_doubled, note, velocity }, onset);
            }
            EventKind::Glide { note } => self.schedule.glide(now, note, delay_seconds),
            EventKind::Rest if self.keys.is_empty() => self.schedule.rest(now, delay_seconds),
            EventKind::NoteOn { note, velocity } => {
                self.keys.retain(|key| key.0 != note);
                if self.keys.len() == MAX_KEYS {
                    self.keys.remove(0);
                }
                self.keys.push((note, velocity));
                self.follow_keys(
                    now,
                    if event.resumed {
                        SyllableTiming::resumed(event).vowel_at
                    } else {
                        delay_seconds
                    },
                );
            }
            EventKind::NoteOff { note } => {
                let was_sung = self.keys.last().is_some_and(|key| key.0 == note);
                self.keys.retain(|key| key.0 != note);
                if was_sung {
                    self.follow_keys(now, delay_seconds);
                }
            }
            EventKind::AllOff => self.let_go(),
            _ => {}
        }
    }

    fn follow_keys(&mut self, now: u64, delay_seconds: f32) {
        let Some(&(note, velocity)) = self.keys.last() else {
            return self.schedule.rest(now, delay_seconds);
        };
        let sound = Mora::bare(self.vowel);
        let utterance = Utterance { sound, is_doubled: false, note, velocity };
        self.schedule.sing(now, utterance, SyllableTiming::new(sound, false, delay_seconds));
    }

    fn let_go(&mut self) {
        self.schedule.clear();
        self.keys.clear();
        self.controls.centre_bends();
        self.throat.rest();
    }

    fn knobs(io: &Io) -> Style {
        Style {
            inflection: Inflection {
                semitones: io.value(TRANSPOSE),
                drawn_key: None,
                glide_seconds: io.value(GLIDE),
                vibrato_cents: io.value(VIBRATO),
                vibrato_hz: io.value(VIBRATO_HZ),
            },
            breath: io.value(BREATH),
            size: io.value(SIZE),
            brightness: io.value(BRIGHTNESS),
        }
    }
}

impl Node for Singer {
    fn process(&mut self, io: &mut Io) {
        let (vowel, delay_seconds) = (Vowel::ALL[io.value(VOWEL) as usize], io.value(DELAY));
        self.delay_seconds = delay_seconds;
        if std::mem::replace(&mut self.vowel, vowel) != vowel && !self.keys.is_empty() {
            self.follow_keys(self.frame, delay_seconds);
        }
        self.controls.set_knobs(self.frame, Self::knobs(io), delay_seconds);
        let (mut out, mut at) = (Block::SILENT, 0);
        let mut events = io.events(SYLLABLES).iter().peekable();
        while at < BLOCK {
            while let Some(event) = events.next_if(|event| usize::from(event.offset) <= at) {
                self.take(event, delay_seconds);
            }
            while let Some(cue) = self.schedule.take_due(self.frame + at as u64) {
                match cue {
                    Cue::Sing { utterance, consonant_seconds } => {
                        self.throat.sing(utterance, consonant_seconds, io.value(TRANSPOSE));
                    }
                    Cue::Glide(note) => self.throat.glide(note),
                    Cue::Rest => self.throat.rest(),
                }
            }
            let next_event = events.peek().map_or(BLOCK, |event| event.offset.into());
            let next_cue = self.schedule.next_frame().map(|frame| (frame - self.frame) as usize);
            let until = next_event.min(next_cue.unwrap_or(BLOCK));
            if let Some(style) = self.controls.style(self.frame + at as u64, self.throat.note()) {
                self.throat.render(&style, &mut out[at..until]);
            }
            at = until;
        }
        io.param(GAIN).scale(&mut out);
        *io.mono_out(OUT) = out;
        self.frame += BLOCK as u64;
    }

    fn reset(&mut self) {
        self.let_go();
        self.throat.reset();
    }

    fn view(&self) -> View {
        View::Voices { sounding: self.throat.note().is_some().into(), of: 1 }
    }

    fn timing(&self, params: &[f32]) -> Timing {
        const RELEASE_SECONDS: f32 = 0.2;
        Timing::tail(params[DELAY] + RELEASE_SECONDS).lag(params[DELAY])
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.throat.turbulence.drawn);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.throat.turbulence.drawn = state.get()?;
        Ok(())
    }
}
