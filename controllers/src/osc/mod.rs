//! Open Sound Control over UDP.

mod methods;
mod osc_in;
mod osc_out;
pub(crate) mod packet;
mod pattern;
pub(crate) mod senders;
mod server;
mod timetable;

use bunraku_node::Kind;

pub use senders::OscSenders;
pub use server::{OscServer, listening_address};

pub(crate) const FAMILY: &[&Kind] = &[&osc_in::KIND, &osc_out::KIND];

/// For a setting that holds an address with no pattern in it.
fn check_address(address: &str) -> Result<(), String> {
    let is_reserved = |c: char| c.is_whitespace() || c.is_control() || "#*,?[]{}".contains(c);
    match address.starts_with('/')
        && !address.contains(is_reserved)
        && address.len() <= packet::MAX_ADDRESS_BYTES
    {
        true => Ok(()),
        false => {
            Err("an OSC address starts with / and has no space or any of # * , ? [ ] { }".into())
        }
    }
}
