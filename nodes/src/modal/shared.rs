//! What `Modal` and `Resonator` both have.

use std::sync::Arc;

use bunraku_node::{Build, BuildError, Param, Port, Setting};

use super::model::Model;
use super::{built_in, reader};

pub(super) const MODEL_SETTING: Setting = Setting::file(
    "model",
    &built_in::NAMES,
    "The object that rings: a built-in, or a model file as described under `Resonator`.",
)
.up_to_bytes(reader::MAX_BYTES);

pub(super) const MODES_PORT: Port = Port::vector(
    "modes",
    "A `Mapping`'s modes, which take the model's place and retune whatever rings.",
);

pub(super) const POSITION_PARAM: Param = Param::new(
    "position",
    0.0,
    0.0,
    1.0,
    "Where the object is excited, from the model's first strike point (0) to its last (1). \
     What already rings is not changed.",
);

pub(super) const DAMPING_PARAM: Param = Param::new(
    "damping",
    0.5,
    0.0,
    1.0,
    "How soon the sound dies. At 0.5 it rings as long as the model says, at 0 sixteen times as \
     long, and at 1 a sixteenth as long.",
);

/// What `damping` multiplies decay rates by.
pub(super) fn decay_scale(damping: f32) -> f32 {
    (8.0 * (damping - 0.5)).exp2()
}

pub(super) fn load_model(build: &mut Build, setting: usize) -> Result<Arc<Model>, BuildError> {
    build.load(setting, built_in::model, |path, bytes| Ok(reader::read(path, bytes)?))
}
