//! The graph compiler: nodes and wires to a plan that the audio thread can run.

mod compile;
mod latency;
mod links;
mod order;
mod plan;
mod topology;
mod transition;

pub(crate) use latency::compensation;
pub(crate) use order::order;
pub(crate) use plan::{Drive, EventWire, Fade, Gather, Links, Mix, Phase, Plan, Step, Tap};
pub(crate) use topology::{Graph, Vertex};
pub(crate) use transition::stages;
