//! `Modal`: an object for each note.

use bunraku_node::{
    BadState, Block, Build, BuildError, Io, Kind, Node, Param, Port, Setting, StateReader,
    StateWriter, Timing, View, table,
};
use fearless_simd::Level;

use super::bank::{Bank, audible};
use super::body::Body;
use super::model::Aim;
use super::voice::TRIGGER_S;
use super::voice::{Excite, ModalVoice, Playing};
use super::{DAMPING_PARAM, MODEL_SETTING, MODES_PORT, POSITION_PARAM, decay_scale, load_model};
use crate::voices::{Voices, count_setting};

const HELP: &str = "\
Bells, bars, drums and strings played from notes: struck, scraped or driven by audio.

Each note gets its own copy of the model, transposed so that its root sounds at the key's pitch. \
A trigger plays the model at its own pitch and lets it ring out. Playing harder is louder and \
brighter. A note at full velocity peaks near -12 dBFS whatever the model, which leaves room for \
chords.

The built-in models and the model file are described under `Resonator`.";

const NOTES: usize = 0;
const IN: usize = 1;
const MODES: usize = 2;
const OUT: usize = 0;

const EXCITATIONS: [Excite; 3] = [Excite::Strike, Excite::Scrape, Excite::Audio];

table!(PARAMS: Param {
    EXCITE = Param::choice(
        "excite",
        &["Strike", "Scrape", "Audio"],
        "`Strike` hits the object once. `Scrape` rubs it and `Audio` drives it with `in`, for as \
         long as the note is held, or for 0.15 s after a trigger.",
    ),
    POSITION = POSITION_PARAM,
    HARDNESS = Param::new(
        "hardness",
        0.6,
        0.0,
        1.0,
        "The mallet or scraper, from felt (0) to steel (1). A harder one reaches higher modes.",
    ),
    BRIGHTNESS = Param::new(
        "brightness",
        0.5,
        0.0,
        1.0,
        "Tilts the sound towards its low modes (0) or its high ones (1) by up to 9 dB an octave, \
         also while it rings. 0.5 is the model as it is.",
    ),
    DAMPING = DAMPING_PARAM,
    RELEASE = Param::new(
        "release",
        1.5,
        0.01,
        1000.0,
        "The longest that a note takes to fall by 60 dB once its key is up. Set it high to let \
         notes ring out.",
    )
    .unit("s")
    .log(0.02, 30.0),
    TRANSPOSE = Param::new("transpose", 0.0, -48.0, 48.0, "Shifts every note, also while it rings.")
        .unit("semitones")
        .knob(-24.0, 24.0),
    GAIN = Param::gain(1.0),
    AIM = Param::choice(
        "aim",
        &["Position", "Surface"],
        "`Surface` strikes the point nearest to `x`, `y` and `z`, in place of `position`. It needs a \
         model with `points`.",
    ),
    X = Param::new("x", 0.0, -1.0, 1.0, "From one end of the object (-1) to the other (1), along its X."),
    Y = Param::new("y", 0.0, -1.0, 1.0, "The same along its Y."),
    Z = Param::new("z", 0.0, -1.0, 1.0, "The same along its Z."),
});

table!(SETTINGS: Setting {
    MODEL = MODEL_SETTING,
    VOICES = count_setting(16),
});

pub const KIND: Kind = Kind::new("Modal", build)
    .help(HELP)
    .inputs(&[
        Port::events("notes", "Notes, bends and triggers."),
        Port::mono("in", "What drives held notes when `excite` is `Audio`; best near -12 dBFS."),
        MODES_PORT,
    ])
    .outputs(&[Port::mono("out", "All voices together.")])
    .params(PARAMS)
    .settings(SETTINGS);

struct Modal {
    body: Body,
    longest_t60: f32,
    voices: Voices<ModalVoice>,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let model = load_model(build, MODEL)?;
    let (modes, count) = (model.modes.len(), build.integer(VOICES) as usize);
    let (level, rate_hz, seed) = (Level::new(), build.rate_hz(), build.seed());
    let banks = count * Bank::bytes(modes);
    build.claim(Body::bytes(modes) + Voices::<ModalVoice>::bytes(count, rate_hz) + banks)?;
    let voice = |index| ModalVoice::new(level, modes, rate_hz, seed.wrapping_add(index as u64));
    let voices = Voices::new((0..count).map(voice), rate_hz);
    Ok(Box::new(Modal { longest_t60: model.longest_t60(), body: Body::new(model), voices }))
}

impl Node for Modal {
    fn process(&mut self, io: &mut Io) {
        let ringing = !self.voices.is_idle();
        if io.events(NOTES).is_empty() && !ringing {
            *io.mono_out(OUT) = Block::SILENT;
            return io.report_silence();
        }
        self.body.follow(io.vector(MODES));
        let aim = match io.value(AIM) > 0.0 && !self.body.model.points.is_empty() {
            true => Aim::At([X, Y, Z].map(|it| io.value(it))),
            false => Aim::Along(io.value(POSITION)),
        };
        self.body.shape(aim, io.value(BRIGHTNESS), ringing);
        let playing = Playing {
            excite: EXCITATIONS[io.value(EXCITE) as usize],
            hardness: io.value(HARDNESS),
            decay_scale: decay_scale(io.value(DAMPING)),
            release_t60: io.value(RELEASE),
            semitones: io.value(TRANSPOSE),
        };
        let input = audible(io.mono(IN));
        let events =
            io.events(NOTES).iter().filter(|it| !it.resumed || playing.excite != EXCITATIONS[0]);
        self.voices.limit(io.voice_share());
        self.voices.play(events, io.mono_out(OUT), |slots, when, out| {
            for slot in slots.iter_mut().filter(|slot| slot.sounding) {
                let bent =
                    Playing { semitones: playing.semitones + slot.bend_semitones, ..playing };
                slot.sounding = slot.voice.render(&self.body, bent, input, when, out);
            }
        });
        io.param(GAIN).scale(io.mono_out(OUT));
    }

    fn reset(&mut self) {
        self.voices.reset();
    }

    fn view(&self) -> View {
        self.voices.view()
    }

    fn timing(&self, params: &[f32]) -> Timing {
        // A trigger is never released, so `release` does not bound it.
        if self.body.wired.is_some() {
            Timing::ENDLESS
        } else {
            Timing::decay(TRIGGER_S + self.longest_t60 / decay_scale(params[DAMPING]))
        }
    }

    fn save(&self, state: &mut StateWriter) {
        self.voices.iter().for_each(|voice| state.put(voice.exciter.noise));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        for voice in self.voices.iter_mut() {
            voice.exciter.noise = state.get()?;
        }
        Ok(())
    }
}
