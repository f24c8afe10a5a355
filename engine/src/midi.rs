//! MIDI as it reaches the engine.

use std::time::Instant;

pub use bunraku_node::midi::{
    ALL_NOTES_OFF, ALL_SOUND_OFF, CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_BEND, RESET_CONTROLLERS,
    SUSTAIN_PEDAL, SYSTEM_RESET, message,
};

#[allow(deprecated)]
pub use crate::compat::Keyboard;

/// When a driver received a message.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Timestamp {
    pub at: Instant,
    /// The same on the clock of the JACK server that it came through, if it did.
    pub jack_frame: Option<u32>,
}

impl Timestamp {
    pub fn new(at: Instant, jack_frame: Option<u32>) -> Self {
        Self { at, jack_frame }
    }
}
