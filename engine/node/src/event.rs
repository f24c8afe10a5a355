//! Notes, triggers and syllables.

use crate::block::BLOCK;

const LEAD_STEP_SECONDS: f32 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    /// The frame within the block.
    pub offset: u8,
    pub kind: EventKind,
    /// Set on a note that began earlier and is only now reaching this input. An instrument that
    /// cannot sustain should ignore it.
    pub resumed: bool,
    /// The wire that it came by, which the engine sets.
    pub wire: WireId,
    /// One more than its [`lead_seconds`](Self::lead_seconds) in steps, or 0.
    #[doc(hidden)]
    pub lead: u16,
}

/// Which note: a MIDI channel from 0 to 15 and a key from 0 to 127, where 69 is 440 Hz. Two are the
/// same note if they are equal, so notes of one key differ if their ids or their wires do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Note {
    pub channel: u8,
    pub key: u8,
    id: u16,
    pub(crate) wire: WireId,
}

/// Tells apart the wires into an events input. What is sent to the input's address has the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct WireId(#[doc(hidden)] pub u32);

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum EventKind {
    /// `velocity` is above 0 and at most 1. The sustain pedal has been dealt with at the source.
    NoteOn { note: Note, velocity: f32 },
    /// Releases every voice of this note. It may come for a note that is not sounding.
    NoteOff { note: Note },
    /// Bends one note, beyond its channel's bend, until that note starts again.
    NoteBend { note: Note, semitones: f32 },
    /// How hard one held key is pressed, from 0 to 1.
    NotePressure { note: Note, pressure: f32 },
    /// Releases every note and centres every bend. Tails ring on.
    AllOff,
    /// Holds for the present and later notes of its channel that come by the same wire.
    Bend { channel: u8, semitones: f32 },
    /// A hit with no pitch and no end.
    Trigger { velocity: f32 },
    /// Starts a sung sound on `note`'s pitch, in place of any that this wire has started.
    Syllable { syllable: Syllable, note: Note, velocity: f32 },
    /// Moves the sung sound to `note`'s pitch without starting it again.
    Glide { note: Note },
    /// Ends the sung sound.
    Rest,
    /// One channel message, padded with zeros. Only on a raw MIDI input.
    Midi([u8; 3]),
    /// From the node's worker, on its raw MIDI input: a new value for a control output. On a
    /// cells input: a cell's level.
    Value { output: u8, value: f32 },
}

/// What is sung on one note. The engine passes it on, and shows its text and vowel in a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syllable {
    text: [u8; Self::MAX_TEXT_BYTES],
    length: u8,
    vowel: u8,
    sound: u32,
}

impl Syllable {
    pub const MAX_TEXT_BYTES: usize = 10;

    /// `vowel` is an ASCII letter. `sound` is a code that its sender and its singer share. Text that
    /// does not fit is left out.
    pub fn new(written: impl IntoIterator<Item = char>, vowel: char, sound: u32) -> Self {
        let (mut text, mut length) = ([0; _], 0);
        for letter in written.into_iter().take_while(|it| *it != '\0') {
            let Some(room) = text.get_mut(length..length + letter.len_utf8()) else { break };
            length += letter.encode_utf8(room).len();
        }
        Self { text, length: length as u8, vowel: vowel as u8, sound }
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.text[..self.length.into()]).unwrap_or_default()
    }

    pub fn vowel(&self) -> char {
        self.vowel.into()
    }

    pub fn sound(&self) -> u32 {
        self.sound
    }
}

impl Event {
    #[inline]
    pub fn new(offset: usize, kind: EventKind) -> Self {
        Self { offset: offset.min(BLOCK - 1) as u8, kind, resumed: false, wire: WireId(0), lead: 0 }
    }

    /// Marks it as sent this long before its time, up to 6 s.
    pub fn early_by(self, seconds: f32) -> Self {
        Self { lead: ((seconds / LEAD_STEP_SECONDS).round() as u16).saturating_add(1), ..self }
    }

    /// How long before its time a player has sent it, for a kind that
    /// [`takes_early_events`](crate::Kind::takes_early_events). `None` if it is played live.
    pub fn lead_seconds(&self) -> Option<f32> {
        self.lead.checked_sub(1).map(|it| f32::from(it) * LEAD_STEP_SECONDS)
    }
}

impl EventKind {
    /// The one note that it is about, if there is one.
    #[inline]
    pub fn note_mut(&mut self) -> Option<&mut Note> {
        match self {
            Self::NoteOn { note, .. }
            | Self::NoteOff { note }
            | Self::NoteBend { note, .. }
            | Self::NotePressure { note, .. }
            | Self::Syllable { note, .. }
            | Self::Glide { note } => Some(note),
            _ => None,
        }
    }

    /// How hard it starts a sound; 0 if it starts none.
    pub fn velocity(self) -> f32 {
        match self {
            Self::NoteOn { velocity, .. }
            | Self::Syllable { velocity, .. }
            | Self::Trigger { velocity } => velocity,
            _ => 0.0,
        }
    }
}

impl Note {
    pub const fn new(channel: u8, key: u8) -> Self {
        Self { channel, key, id: 0, wire: WireId(0) }
    }

    /// For a sender that may hold one key down several times. Every event about the note must carry
    /// the same id. 0 means none.
    pub const fn with_id(self, id: u16) -> Self {
        Self { id, ..self }
    }

    pub fn id(self) -> u16 {
        self.id
    }

    /// The wire that it came by.
    pub fn wire(self) -> WireId {
        self.wire
    }

    /// The pitch in equal temperament after a shift.
    pub fn hz(self, semitones: f32) -> f32 {
        key_hz(f64::from(self.key) + f64::from(semitones)) as f32
    }
}

/// The pitch of a MIDI key, which may lie between two, in equal temperament.
pub fn key_hz(key: f64) -> f64 {
    440.0 * ((key - 69.0) / 12.0).exp2()
}
