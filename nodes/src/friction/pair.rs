//! What `Friction` and `Impact` share: two bodies, their parameters, and a pitch from the keys.

use bunraku_node::*;

use super::bodies::root_t60;
use super::bodies::{Bodies, MODES_EACH, Shape, Side};
use super::params::{
    BRIGHTNESS, GAIN, HZ, MASS, POSITION, STRETCH, T60, TOOL_HZ, TOOL_LEVEL, TOOL_MASS, TOOL_T60,
};
use crate::basic::math::flush;
use crate::bends::Bends;
use crate::modal::{Model, built_in, reader};

/// Both kinds' settings start with these two.
pub const MODEL: Setting = Setting::file(
    "model",
    &built_in::names_with_default("glass"),
    "The object: a built-in, or a model file as for `Resonator`. The 12 modes that are heard most are used.",
).up_to_bytes(reader::MAX_BYTES);
pub const TOOL: Setting =
    Setting::file("tool", &built_in::names_with_default("wood"), "The tool, likewise.")
        .up_to_bytes(reader::MAX_BYTES);

/// A model that has been cut down to size.
struct Trimmed(Model);

pub struct Pair {
    pub bodies: Bodies,
    models: [std::sync::Arc<Trimmed>; 2],
    shapes: [Option<Shape>; 2],
    /// The last key, and the `hz` whose place it takes until that is turned.
    key: Option<(Note, f32)>,
    pub bends: Bends,
}

impl Pair {
    pub fn build(build: &mut Build) -> Result<Self, BuildError> {
        let trim = |mut model: Model| {
            model.keep_most_heard(MODES_EACH);
            Trimmed(model)
        };
        let mut load = |setting| {
            let read = |path: &_, bytes: &_| Ok(trim(reader::read(path, bytes)?));
            build.load(setting, |name| trim(built_in::model(name)), read)
        };
        let models = [load(0)?, load(1)?];
        let bodies = Bodies::new(build.rate_hz().into());
        Ok(Self { bodies, models, shapes: [None; 2], key: None, bends: Bends::default() })
    }

    /// Brings the bodies up to date with the parameters, and with a key that is being played.
    pub fn tune(&mut self, io: &Io, played: Option<Note>) {
        let own_hz = io.value(HZ);
        self.key = played.map(|note| (note, own_hz)).or(self.key.filter(|it| it.1 == own_hz));
        let bent = |(note, _): (Note, _)| note.hz(self.bends.semitones(note).clamp(-48.0, 48.0));
        let value = |param| f64::from(io.value(param));
        let object = Shape {
            hz: self.key.map_or(own_hz, bent).into(),
            t60: value(T60),
            kilograms: value(MASS),
            stretch: value(STRETCH),
            tilt: 3.0 * (value(BRIGHTNESS) - 0.5),
            position: io.value(POSITION),
        };
        let tool = Shape {
            hz: value(TOOL_HZ),
            t60: value(TOOL_T60),
            kilograms: value(TOOL_MASS),
            stretch: 1.0,
            tilt: 0.0,
            position: 0.0,
        };
        for (side, shape) in [(Side::Object, object), (Side::Tool, tool)] {
            if self.shapes[side as usize].replace(shape) != Some(shape) {
                self.bodies.shape(side, &self.models[side as usize].0, shape);
            }
        }
    }

    pub fn timing(&self, params: &[f32]) -> Timing {
        let t60 = |side: usize, param: usize| {
            let model = &self.models[side].0;
            params[param] * model.longest_t60() / root_t60(model)
        };
        Timing::decay(t60(0, T60).max(t60(1, TOOL_T60)))
    }

    pub fn reset(&mut self) {
        self.bodies.silence();
        self.bends.clear();
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put(self.key.map(|(note, hz)| (note.key, hz)));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.key = state.get::<Option<(u8, f32)>>()?.map(|(key, hz)| (Note::new(0, key), hz));
        Ok(())
    }
}

/// The sound of the two surfaces' speeds.
pub fn heard(io: &Io, speeds: &[[f64; 2]; BLOCK]) -> Block {
    let (tool_level, gain) = (io.param(TOOL_LEVEL), io.param(GAIN));
    Block(std::array::from_fn(|at| {
        let [object, tool] = speeds[at].map(|it| it as f32);
        flush((object + tool_level.at(at) * tool) * gain.at(at))
    }))
}
