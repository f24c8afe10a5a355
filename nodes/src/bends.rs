//! Pitch bends, kept apart by wire, channel and note, so that one player's wheel leaves another's notes.

use bunraku_node::{Event, EventKind, Io, Note, WireId};

const CHANNELS: usize = 16;
/// Wheels that can be off their centre at once: every channel of four keyboards.
const MAX_BENDS: usize = 4 * CHANNELS;
const MAX_SEMITONES: f32 = 128.0;

/// The events of several inputs in time order, each with its port. Within a frame, the
/// port that is listed first comes first.
pub fn merged_events<'a, const N: usize>(
    io: &Io<'a>,
    ports: [usize; N],
) -> impl Iterator<Item = (usize, &'a Event)> + use<'a, N> {
    let mut inputs = ports.map(|port| (port, io.events(port)));
    std::iter::from_fn(move || {
        let (port, events) =
            inputs.iter_mut().filter(|it| !it.1.is_empty()).min_by_key(|it| it.1[0].offset)?;
        Some((*port, events.split_off_first()?))
    })
}

pub struct Bends {
    /// The semitones of each wire and channel that is bent, the longest unmoved first.
    list: Vec<((WireId, u8), f32)>,
    /// The same for single notes.
    notes: Vec<(Note, f32)>,
}

impl Default for Bends {
    fn default() -> Self {
        Self { list: Vec::with_capacity(MAX_BENDS), notes: Vec::with_capacity(MAX_BENDS) }
    }
}

impl Bends {
    /// Takes in an event, and tells whether it may have changed a bend.
    pub fn follow(&mut self, event: &Event) -> bool {
        match event.kind {
            EventKind::Bend { channel, semitones } if semitones.is_finite() => {
                set(&mut self.list, (event.wire, channel % CHANNELS as u8), semitones);
            }
            EventKind::NoteBend { note, semitones } if semitones.is_finite() => {
                set(&mut self.notes, note, semitones)
            }
            EventKind::NoteOn { note, .. } if !self.notes.is_empty() => {
                set(&mut self.notes, note, 0.0)
            }
            EventKind::AllOff => self.clear(),
            _ => return false,
        }
        true
    }

    pub fn semitones(&self, note: Note) -> f32 {
        let wheel = self.wheel_semitones(note);
        self.notes.iter().find(|it| it.0 == note).map_or(wheel, |it| wheel + it.1)
    }

    fn wheel_semitones(&self, note: Note) -> f32 {
        let wheel = (note.wire(), note.channel % CHANNELS as u8);
        self.list.iter().find(|it| it.0 == wheel).map_or(0.0, |it| it.1)
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.notes.clear();
    }
}

fn set<Key: PartialEq>(list: &mut Vec<(Key, f32)>, key: Key, semitones: f32) {
    list.retain(|it| it.0 != key);
    if semitones != 0.0 {
        if list.len() == MAX_BENDS {
            list.remove(0);
        }
        list.push((key, semitones.clamp(-MAX_SEMITONES, MAX_SEMITONES)));
    }
}

/// For a node that passes the notes of several wires on by one. On each channel, that wire carries
/// the bend of whoever played last.
#[derive(Default)]
pub struct MergedBends {
    bends: Bends,
    latest: [Option<WireId>; CHANNELS],
    sent_semitones: [f32; CHANNELS],
}

impl MergedBends {
    /// The bend to send for an event: in place of a bend, or ahead of a note.
    pub fn follow(&mut self, event @ &Event { wire, kind, .. }: &Event) -> Option<EventKind> {
        self.bends.follow(event);
        let (channel, semitones) = match kind {
            EventKind::Bend { channel, semitones } => {
                let latest = self.latest[usize::from(channel) % CHANNELS];
                latest.is_none_or(|it| it == wire).then_some((channel, semitones))?
            }
            EventKind::NoteOn { note, .. } | EventKind::Syllable { note, .. } => {
                let index = usize::from(note.channel) % CHANNELS;
                self.latest[index] = Some(wire);
                Some((note.channel, self.bends.wheel_semitones(note)))
                    .filter(|it| it.1 != self.sent_semitones[index])?
            }
            EventKind::AllOff => {
                self.clear();
                return None;
            }
            _ => return None,
        };
        self.sent_semitones[usize::from(channel) % CHANNELS] = semitones;
        Some(EventKind::Bend { channel, semitones })
    }

    /// Takes in a bend that is not to be heard until its wire plays a note.
    pub fn hold(&mut self, event: &Event) {
        if matches!(event.kind, EventKind::Bend { .. }) {
            self.bends.follow(event);
        }
    }

    /// Gives the event that ends a channel's bend, and leaves the channel to whoever comes next.
    pub fn centre(&mut self, channel: u8) -> EventKind {
        let index = usize::from(channel) % CHANNELS;
        (self.latest[index], self.sent_semitones[index]) = (None, 0.0);
        EventKind::Bend { channel, semitones: 0.0 }
    }

    pub fn clear(&mut self) {
        self.bends.clear();
        (self.latest, self.sent_semitones) = Default::default();
    }
}
