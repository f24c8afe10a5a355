//! `Resonator`: one object, always ringing, driven by audio.

use std::sync::Arc;

use bunraku_node::{
    Block, Build, BuildError, Io, Kind, Node, Param, Port, Setting, Timing, Vector, table,
};
use fearless_simd::Level;

use super::bank::{Bank, Modes, Tuning, audible};
use super::model::{Aim, Model, REFERENCE_RATE_HZ};
use super::{DAMPING_PARAM, MODEL_SETTING, MODES_PORT, POSITION_PARAM, decay_scale, load_model};

const HELP: &str = "\
An object that rings with whatever sound is sent into it.

Send it clicks, drums or noise. The built-in models pass noise at about the level that it came \
in, but a steady tone at the pitch of a mode builds up by 40 dB or more, so lower `gain` or raise \
`damping` before feeding it a voice or a synthesiser. To play an object from keys, use `Modal`.

| Built-in | What it is | Root | `position` runs |
|---|---|---|---|
| `bell` | a church bell, with its hum and minor third | C4 | from the lip to the shoulder |
| `bar` | a steel bar, as in a glockenspiel | C5 | from near the end to the middle |
| `glass` | a wine glass | C5 | from the rim down the bowl |
| `plate` | a steel sheet | C3 | from near a corner to the middle |
| `membrane` | a drumhead | C3 | from near the rim to the centre |
| `wood` | a wood block | C5 | from near the end to the middle |
| `marimba` | a tuned rosewood bar | C4 | from near the end to the middle |
| `string` | a plucked string | C3 | from the bridge to the middle |
| `handbell` | a bell that was [designed from a mesh](objects.md) | its lowest mode | over its surface |

A model file lists an object's modes, each a decaying sine:

```ron
(
    version: 1,
    root_hz: 440.0,
    modes: [
        (hz: 440.0, t60: 2.0, gains: [1.0, 0.4]),
        (hz: 1213.0, t60: 0.7, gains: [0.5, -0.8]),
    ],
    points: [[0.0, 0.0, 0.0], [0.1, 0.0, 0.0]],
)
```

| Field | Meaning |
|---|---|
| `hz` | The mode's frequency, from 0.1 to 1000000. A mode that is tuned to 0.45 of the sample rate or above is left out. |
| `t60` | The seconds that it takes to fall by 60 dB, from 0.0001 to 1000. |
| `gains` | Its amplitude after one full-scale sample at 48 kHz, for each strike point, within ±10000. Every mode needs the same number. Left out, it is `[1.0]`. |
| `root_hz` | The pitch that the model sounds untransposed. Left out, it is the lowest mode. |
| `points` | Optional: where each strike point lies, as `[x, y, z]`. |

A file may hold 4096 modes and 4096 strike points, within two million values and 32 MiB.";

const IN: usize = 0;
const MODES: usize = 1;
const OUT: usize = 0;

table!(PARAMS: Param {
    TUNE = Param::new("tune", 1.0, 0.01, 100.0, "Multiplies every frequency; 2 is an octave up.")
        .log(0.25, 4.0),
    POSITION = POSITION_PARAM,
    DAMPING = DAMPING_PARAM,
    GAIN = Param::gain(1.0),
});

table!(SETTINGS: Setting { MODEL = MODEL_SETTING });

pub const KIND: Kind = Kind::new("Resonator", build)
    .help(HELP)
    .inputs(&[Port::mono("in", "The force on the object."), MODES_PORT])
    .outputs(&[Port::mono("out", "Its ringing, with none of the input.")])
    .params(PARAMS)
    .settings(SETTINGS);

struct Resonator {
    model: Arc<Model>,
    longest_t60: f32,
    modes: Modes,
    bank: Bank,
    /// A force lasts for more samples at a higher rate.
    gain_scale: f32,
    /// The `tune`, `position` and `damping` that the bank is tuned to.
    tuned: Option<[f32; 3]>,
    wired: Box<Option<Vector>>,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let model = load_model(build, MODEL)?;
    let count = model.modes.len();
    build.claim(Modes::bytes(count) + Bank::bytes(count))?;
    Ok(Box::new(Resonator {
        modes: Modes::of(&model),
        bank: Bank::new(Level::new(), count, build.rate_hz()),
        gain_scale: REFERENCE_RATE_HZ / build.rate_hz(),
        tuned: None,
        wired: Box::new(None),
        longest_t60: model.longest_t60(),
        model,
    }))
}

impl Resonator {
    fn tune(&mut self, controls: [f32; 3]) {
        if self.tuned.replace(controls) == Some(controls) {
            return;
        }
        let [hz_scale, position, damping] = controls;
        self.modes.place(&self.model, (*self.wired).as_ref(), Aim::Along(position));
        let (decay_scale, gain_scale) = (decay_scale(damping), self.gain_scale);
        let tuning = Tuning { hz_scale, decay_scale, gain_scale, ..Tuning::default() };
        self.bank.tune(&self.modes, tuning);
    }
}

impl Node for Resonator {
    fn process(&mut self, io: &mut Io) {
        let input = audible(io.mono(IN));
        *io.mono_out(OUT) = Block::SILENT;
        if input.is_some() || self.bank.is_ringing() {
            let wired = io.vector(MODES);
            if wired != *self.wired {
                self.modes.retune(&self.model, wired.as_ref());
                self.bank.open_to_wired_modes();
                (*self.wired, self.tuned) = (wired, None);
            }
            self.tune([io.value(TUNE), io.value(POSITION), io.value(DAMPING)]);
            self.bank.ring(input, io.mono_out(OUT));
            io.param(GAIN).scale(io.mono_out(OUT));
        }
    }

    fn reset(&mut self) {
        self.bank.silence();
    }

    fn timing(&self, params: &[f32]) -> Timing {
        if self.wired.is_some() {
            Timing::ENDLESS
        } else {
            Timing::decay(self.longest_t60 / decay_scale(params[DAMPING]))
        }
    }
}
