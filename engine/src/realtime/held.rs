//! The notes that an event output has started and not ended.

use bunraku_node::limits::MAX_IDENTIFIED_NOTES;
use bunraku_node::{EventKind, Note};

pub(super) struct Held {
    /// By channel and key; 0 for a note that is off.
    velocities: [[f32; 128]; 16],
    /// The notes with ids, and whether there have been too many to follow.
    identified: [(Note, f32); MAX_IDENTIFIED_NOTES],
    identified_count: usize,
    has_lost_notes: bool,
    bends: [f32; 16],
    sung: Option<EventKind>,
}

impl Held {
    pub const NONE: Self = Self {
        velocities: [[0.0; 128]; 16],
        identified: [(Note::new(0, 0), 0.0); _],
        identified_count: 0,
        has_lost_notes: false,
        bends: [0.0; 16],
        sung: None,
    };

    fn set(&mut self, note: Note, velocity: f32) {
        if note.id() == 0 {
            self.velocities[usize::from(note.channel & 15)][usize::from(note.key & 127)] = velocity;
            return;
        }
        if let Some(at) =
            self.identified[..self.identified_count].iter().position(|it| it.0 == note)
        {
            self.identified_count -= 1;
            self.identified.swap(at, self.identified_count);
        }
        match self.identified.get_mut(self.identified_count) {
            _ if velocity == 0.0 => {}
            Some(free) => {
                (*free, self.identified_count) = ((note, velocity), self.identified_count + 1)
            }
            None => self.has_lost_notes = true,
        }
    }

    pub fn follow(&mut self, kind: EventKind) {
        match kind {
            EventKind::NoteOn { note, velocity } => self.set(note, velocity),
            EventKind::NoteOff { note } => self.set(note, 0.0),
            EventKind::Bend { channel, semitones } => {
                self.bends[usize::from(channel & 15)] = semitones;
            }
            EventKind::Syllable { .. } => self.sung = Some(kind),
            EventKind::Glide { note: to } => {
                if let Some(EventKind::Syllable { note, .. }) = &mut self.sung {
                    *note = to;
                }
            }
            EventKind::Rest => self.sung = None,
            EventKind::AllOff => *self = Self::NONE,
            _ => {}
        }
    }

    /// The events that bring a new listener to this state.
    pub fn resumed(&self) -> impl Iterator<Item = EventKind> {
        let bends = (0..).zip(self.bends).filter(|(_, semitones)| *semitones != 0.0);
        let notes = (0..).zip(&self.velocities).flat_map(|(channel, keys)| {
            let on = (0..=127).zip(keys).filter(|(_, velocity)| **velocity > 0.0);
            on.map(move |(key, &velocity)| EventKind::NoteOn {
                note: Note::new(channel, key),
                velocity,
            })
        });
        bends
            .map(|(channel, semitones)| EventKind::Bend { channel, semitones })
            .chain(notes)
            .chain(
                self.identified[..self.identified_count]
                    .iter()
                    .map(|&(note, velocity)| EventKind::NoteOn { note, velocity }),
            )
            .chain(self.sung)
    }

    /// The events that undo this state.
    pub fn released(&self) -> impl Iterator<Item = EventKind> {
        let ends = self.resumed().map(|kind| match kind {
            EventKind::NoteOn { note, .. } => EventKind::NoteOff { note },
            EventKind::Bend { channel, .. } => EventKind::Bend { channel, semitones: 0.0 },
            EventKind::Syllable { .. } => EventKind::Rest,
            other => other,
        });
        ends.chain(self.has_lost_notes.then_some(EventKind::AllOff))
    }
}
