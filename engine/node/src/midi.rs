//! MIDI channel messages to notes, for every node kind that receives MIDI.

use crate::event::{EventKind, Note};

pub const NOTE_OFF: u8 = 0x80;
pub const NOTE_ON: u8 = 0x90;
pub const KEY_PRESSURE: u8 = 0xA0;
pub const CONTROL_CHANGE: u8 = 0xB0;
pub const PITCH_BEND: u8 = 0xE0;
pub const SYSTEM_RESET: u8 = 0xFF;

pub const SUSTAIN_PEDAL: u8 = 64;
pub const ALL_SOUND_OFF: u8 = 120;
pub const RESET_CONTROLLERS: u8 = 121;
pub const ALL_NOTES_OFF: u8 = 123;

/// A whole channel message or a system reset, padded with zeros; `None` for anything else.
pub fn message(bytes: &[u8]) -> Option<[u8; 3]> {
    match *bytes {
        [status @ (0x80..=0xBF | 0xE0..=0xEF), a @ ..=127, b @ ..=127] => Some([status, a, b]),
        [status @ 0xC0..=0xDF, a @ ..=127] | [status @ 0xC0..=0xDF, a @ ..=127, 0] => {
            Some([status, a, 0])
        }
        [SYSTEM_RESET] | [SYSTEM_RESET, 0, 0] => Some([SYSTEM_RESET, 0, 0]),
        _ => None,
    }
}

/// Follows keys and the sustain pedal on 16 channels. Each note that it starts is ended exactly
/// once, and before that note starts again.
#[derive(Clone, Default)]
pub struct Keyboard {
    channels: [Channel; 16],
}

#[derive(Clone, Copy, Default)]
struct Channel {
    /// Sets of keys, one bit each.
    pressed: u128,
    sounding: u128,
    pedal: bool,
    bent: bool,
}

impl Keyboard {
    /// A full bend is `bend_semitones` either way.
    pub fn play(&mut self, bytes: [u8; 3], bend_semitones: f32, mut emit: impl FnMut(EventKind)) {
        if bytes[0] == SYSTEM_RESET {
            return self.release_all(emit);
        }
        let (channel, key, value) = (bytes[0] & 15, bytes[1] & 127, bytes[2] & 127);
        let state = &mut self.channels[usize::from(channel)];
        let (note, bit) = (Note::new(channel, key), 1u128 << key);
        match (bytes[0] & 0xF0, key) {
            (NOTE_ON, _) if value > 0 => {
                if state.sounding & bit != 0 {
                    emit(EventKind::NoteOff { note });
                }
                state.pressed |= bit;
                state.sounding |= bit;
                emit(EventKind::NoteOn { note, velocity: f32::from(value) / 127.0 });
            }
            (NOTE_ON | NOTE_OFF, _) => state.pressed &= !bit,
            (KEY_PRESSURE, _) if state.pressed & bit != 0 => {
                emit(EventKind::NotePressure { note, pressure: f32::from(value) / 127.0 });
            }
            (CONTROL_CHANGE, SUSTAIN_PEDAL) => state.pedal = value >= 64,
            (CONTROL_CHANGE, RESET_CONTROLLERS) => {
                state.pedal = false;
                state.unbend(channel, &mut emit);
            }
            // The mode messages above 123 imply it. The standard would let the pedal hold notes
            // through it, but players send it to get out of trouble.
            (CONTROL_CHANGE, ALL_SOUND_OFF | ALL_NOTES_OFF..) => {
                (state.pressed, state.pedal) = (0, false);
            }
            (PITCH_BEND, _) => {
                let steps = (i32::from(value) << 7 | i32::from(key)) - 8192;
                let full = if steps > 0 { 8191.0 } else { 8192.0 };
                state.bent = steps != 0;
                emit(EventKind::Bend { channel, semitones: bend_semitones * steps as f32 / full });
            }
            _ => {}
        }
        state.end_loose_notes(channel, &mut emit);
    }

    /// Lifts every key and pedal, and centres every bend.
    pub fn release_all(&mut self, mut emit: impl FnMut(EventKind)) {
        for (channel, state) in (0..).zip(&mut self.channels) {
            (state.pressed, state.pedal) = (0, false);
            state.end_loose_notes(channel, &mut emit);
            state.unbend(channel, &mut emit);
        }
    }
}

impl Channel {
    fn end_loose_notes(&mut self, channel: u8, emit: &mut impl FnMut(EventKind)) {
        while !self.pedal && self.sounding & !self.pressed != 0 {
            let key = (self.sounding & !self.pressed).trailing_zeros() as u8;
            self.sounding &= !(1 << key);
            emit(EventKind::NoteOff { note: Note::new(channel, key) });
        }
    }

    fn unbend(&mut self, channel: u8, emit: &mut impl FnMut(EventKind)) {
        if std::mem::take(&mut self.bent) {
            emit(EventKind::Bend { channel, semitones: 0.0 });
        }
    }
}
