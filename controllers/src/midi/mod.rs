//! MIDI devices, and the nodes that play them and are played by them.

mod clock;
mod clock_filter;
mod clock_in;
mod clock_out;
mod feed;
mod hub;
mod lights;
mod midi_in;
mod midi_out;
mod outlet;
mod ports;
mod sender;
mod source;
#[cfg(test)]
mod tests;
mod thread;

use bunraku_engine::midi::Timestamp;
use bunraku_node::Kind;

use clock::{CONTINUE, PULSE, PULSES_PER_BEAT, PULSES_PER_SIXTEENTH, SONG_POSITION, START, STOP};

pub use clock_in::MidiClock;
pub use hub::{MidiHub, input_ports, output_ports};
pub use ports::BACKEND;

pub(crate) const FAMILY: &[&Kind] =
    &[&midi_in::KIND, &midi_out::KIND, &clock_in::KIND, &clock_out::KIND];

/// The start of the name of each of our own clients, which are never connected to each other.
const CLIENT: &str = "bunraku";

type Listener = Box<dyn FnMut(&[u8], Timestamp) + Send>;
/// Sends one message, and tells whether the connection still works.
type Speaker = Box<dyn FnMut(&[u8]) -> bool + Send>;
