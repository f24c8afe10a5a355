//! Notes and triggers, and the bounded buffers that carry them.

use bunraku_formats::kana::Mora;

use super::BLOCK;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    /// The frame within the block.
    pub offset: u8,
    pub kind: EventKind,
    /// Set on a note that began earlier and is only now reaching this input. An instrument that
    /// cannot sustain should let it pass.
    pub resumed: bool,
}

/// Which note: a MIDI channel from 0 to 15 and a key from 0 to 127, where 69 is 440 Hz.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Note {
    pub channel: u8,
    pub key: u8,
    /// So that one player's note-off cannot end another's note.
    wire: WireId,
}

/// Tells apart the wires into an events input. What is sent to the input's address has the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct WireId(u32);

impl WireId {
    pub(crate) fn of(slot: usize, output: usize) -> Self {
        Self(((slot + 1) << 8 | output) as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EventKind {
    /// `velocity` is above 0 and at most 1. The sustain pedal has been dealt with at the source.
    NoteOn { note: Note, velocity: f32 },
    /// Ends every voice of this note. It may come for a note that is not sounding.
    NoteOff { note: Note },
    /// Ends every note and bend.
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
    /// From the node's attendant, on its raw MIDI input: a new value for a control output. On a
    /// cells input: a cell's level.
    Value { output: u8, value: f32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syllable {
    /// The mora as written, in hiragana; the second character is `\0` if there is only one.
    pub written: [char; 2],
    /// What to sing, which has the vowel that was pressed.
    pub sound: Mora,
    /// Whether a っ comes before it, and doubles its consonant.
    pub is_doubled: bool,
}

impl Event {
    pub fn new(offset: usize, kind: EventKind) -> Self {
        Self { offset: offset.min(BLOCK - 1) as u8, kind, resumed: false }
    }
}

impl EventKind {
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
        Self { channel, key, wire: WireId(0) }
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

/// One block's events in time order; those of one frame stay in the order they came.
pub(crate) struct EventBuffer {
    events: Vec<Event>,
    /// The wire of each event.
    wires: Vec<WireId>,
    /// Events that found no room since the count was last taken.
    pub shed: u32,
}

impl EventBuffer {
    pub const CAPACITY: usize = 512;

    pub fn new() -> Self {
        let room = Self::CAPACITY + 1;
        Self { events: Vec::with_capacity(room), wires: Vec::with_capacity(room), shed: 0 }
    }

    pub fn as_slice(&self) -> &[Event] {
        &self.events
    }

    pub fn wires(&self) -> &[WireId] {
        &self.wires
    }

    pub fn is_full(&self) -> bool {
        self.events.len() >= Self::CAPACITY
    }

    pub fn clear(&mut self) {
        self.events.clear();
        self.wires.clear();
    }

    pub fn move_to_start(&mut self) {
        self.events.iter_mut().for_each(|event| event.offset = 0);
    }

    pub fn move_triggers_to(&mut self, other: &mut Self) {
        let is_trigger = |event: &Event| matches!(event.kind, EventKind::Trigger { .. });
        while let Some(at) = self.events.iter().position(is_trigger) {
            other.receive(self.events.remove(at), self.wires.remove(at));
        }
    }

    pub fn insert(&mut self, event: Event) {
        self.receive(event, WireId::default());
    }

    /// An event that does not fit might be a note-off, so the block then ends by releasing
    /// everything, from a slot kept for that.
    pub fn receive(&mut self, mut event: Event, wire: WireId) {
        use EventKind::{Glide, NoteOff, NoteOn, Syllable};
        if let NoteOn { note, .. } | NoteOff { note } | Syllable { note, .. } | Glide { note } =
            &mut event.kind
        {
            note.wire = wire;
        }
        if self.is_full() {
            self.shed = self.shed.saturating_add(1);
            self.events.truncate(Self::CAPACITY);
            self.wires.truncate(Self::CAPACITY);
            event = Event::new(BLOCK - 1, EventKind::AllOff);
        }
        let at = self.events.partition_point(|other| other.offset <= event.offset);
        self.events.insert(at, event);
        self.wires.insert(at, wire);
    }
}

/// A node's event buffers by port index. Ports of other types have none.
pub(crate) struct EventPorts {
    pub inputs: Box<[Option<EventBuffer>]>,
    pub outputs: Box<[Option<EventBuffer>]>,
}
