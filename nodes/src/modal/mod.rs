//! Modal synthesis: an object as a sum of decaying sines.

mod bank;
mod body;
pub(crate) mod built_in;
mod exciter;
mod hearing;
mod instrument;
mod model;
pub(crate) mod reader;
mod resonator;
pub(crate) mod scaled;
mod shared;
mod voice;

use bunraku_node::Kind;

use shared::{DAMPING_PARAM, MODEL_SETTING, MODES_PORT, POSITION_PARAM, decay_scale, load_model};

pub use hearing::{bark, heard_db};
pub use model::{Mode, Model, NEPERS_IN_T60, REFERENCE_RATE_HZ};
pub use reader::read as read_model;

#[allow(deprecated)]
pub use crate::compat::MODAL as KINDS;

pub(crate) const FAMILY: &[&Kind] = &[&resonator::KIND, &instrument::KIND];
