//! Open Sound Control over UDP.

mod address;
mod methods;
mod osc_in;
mod osc_out;
pub(crate) mod packet;
mod pattern;
pub(crate) mod senders;
mod server;
mod timetable;

use bunraku_node::Kind;

use address::check_address;

pub use senders::OscSenders;
pub use server::{OscServer, listening_address};

pub(crate) const FAMILY: &[&Kind] = &[&osc_in::KIND, &osc_out::KIND];
