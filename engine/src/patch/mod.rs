//! The patch language: RON text to checked nodes and wires.

mod edit;
mod marks;
mod model;
mod nodes;
mod panel;
mod reader;
mod scenes;
mod scope;
mod target;
mod values;
mod wires;

pub(crate) use reader::{Read, read};
pub(crate) use wires::text_start;

pub use edit::Edit;
pub use model::Scene;
pub(crate) use scenes::{MORPH, ON};
pub use scope::Scope;
pub(crate) use target::split_address;
pub use target::{Takes, Target};

pub use model::MAX_BARS;
pub(crate) use model::Part;
pub use model::{Inlet, MAX_BYTES, MAX_NODES, MAX_WIRES, NodeDef, Patch, VERSION, Wire};
