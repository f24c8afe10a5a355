//! `Fm`: a polyphonic FM synthesiser.

use bunraku_node::{Block, Build, BuildError, Io, Kind, Node, Port, Setting, Timing, View, table};
use fearless_simd::Level;

use super::params::{self, GAIN_PARAM, PARAMS};
use super::voice::{FmVoice, MAX_PAIRS, Synth};
use crate::voices::{Voices, count_setting};

const HELP: &str = "\
An FM synthesiser for electric pianos, basses, bells and brass.

A voice is one to four pairs of sines. In each, a modulator bends the phase of a carrier, which \
is what you hear. With the defaults, a held note of frequency `f` at full velocity is \
`gain * sin(2π f t + index * sin(2π ratio f t))`. A trigger plays a middle C that is released as \
soon as its attack is over.

| For | Try |
|---|---|
| Electric piano | `pairs: 2, index: 1.4, index_sustain: 0.1, index_decay: 3, ratio2: 14, index2: 0.7, index_decay2: 0.4, decay: 6, sustain: 0` |
| Bass | `voices: 1, index: 3.5, index_sustain: 0.3, index_decay: 0.5, feedback: 0.4, release: 0.08` |
| Bell | `ratio: 1.4, index: 5, index_sustain: 0, index_decay: 8, decay: 6, sustain: 0, release: 6` |
| Brass | `index: 4, attack: 0.04, index_attack: 0.08, index_sustain: 0.7` |

A carrier or modulator fades out as it nears half the sample rate. Sidebands beyond that fold \
back, so a very high index sounds gritty on the top keys.";

const NOTES: usize = 0;
const OUT: usize = 0;

table!(SETTINGS: Setting {
    VOICES = count_setting(16),
    PAIRS = Setting::integer(
        "pairs",
        1,
        1,
        MAX_PAIRS as i64,
        "How many pairs each voice mixes. Parameters that end in 2, 3 or 4 need that many.",
    ),
});

pub const KIND: Kind = Kind::new("Fm", build)
    .help(HELP)
    .inputs(&[Port::events("notes", "Notes, bends and triggers.")])
    .outputs(&[Port::mono("out", "All voices together.")])
    .params(PARAMS)
    .settings(SETTINGS);

struct Fm {
    synth: Synth,
    voices: Voices<FmVoice>,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let (count, rate_hz) = (build.integer(VOICES) as usize, build.rate_hz());
    build.claim(size_of::<Fm>() + Voices::<FmVoice>::bytes(count, rate_hz))?;
    Ok(Box::new(Fm {
        synth: Synth::new(Level::new(), rate_hz, build.integer(PAIRS) as usize),
        voices: Voices::new(vec![FmVoice::default(); count], rate_hz),
    }))
}

impl Node for Fm {
    fn process(&mut self, io: &mut Io) {
        if io.events(NOTES).is_empty() && self.voices.is_idle() {
            *io.mono_out(OUT) = Block::SILENT;
            return io.report_silence();
        }
        let (sound, ramps) = params::read(io, self.synth.pair_count());
        self.synth.set(&sound, &ramps);
        let sustains = sound.sustain > 0.0;
        self.voices.limit(io.voice_share());
        self.voices.play(
            io.events(NOTES).iter().filter(|it| !it.resumed || sustains),
            io.mono_out(OUT),
            |slots, when, out| {
                self.synth.render(slots, &ramps, when, out);
            },
        );
        io.param(GAIN_PARAM).scale(io.mono_out(OUT));
    }

    fn reset(&mut self) {
        self.voices.reset();
    }

    fn view(&self) -> View {
        self.voices.view()
    }

    fn timing(&self, params: &[f32]) -> Timing {
        params::timing(params)
    }
}
