//! MIDI clock's messages and units.

pub(super) const SONG_POSITION: u8 = 0xF2;
pub(super) const PULSE: u8 = 0xF8;
pub(super) const START: u8 = 0xFA;
pub(super) const CONTINUE: u8 = 0xFB;
pub(super) const STOP: u8 = 0xFC;
pub(super) const PULSES_PER_BEAT: f64 = 24.0;
/// Song positions count sixteenth notes.
pub(super) const PULSES_PER_SIXTEENTH: i64 = 6;
