//! FM that follows a sound, by looking each moment of it up in a table of examples.
//! After Victor Shepardson, "Data Driven Gestural Control of a Synthesis Process by an Audio
//! Stream" (2014).

mod basis;
mod blend;
mod design;
mod fit;
mod grain;
mod history;
mod listener;
mod node;
mod pitch;
mod recordings;
mod refine;
mod sampling;
mod search;
mod store;
mod stream;
mod table;
mod tone;

pub use node::KIND;
