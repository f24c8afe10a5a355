//! Pitch bends, kept apart by wire and channel, so that one player's wheel leaves another's notes.

use bunraku_engine::node::{Event, EventKind, Io, Note, WireId};

const CHANNELS: usize = 16;
/// Wheels that can be off their centre at once: every channel of four keyboards.
const MAX_BENDS: usize = 4 * CHANNELS;
const MAX_SEMITONES: f32 = 128.0;

/// An input's events, each with its wire.
pub fn wired_events<'a>(
    io: &Io<'a>,
    port: usize,
) -> impl Iterator<Item = (WireId, &'a Event)> + use<'a> {
    io.wires(port).iter().copied().zip(io.events(port))
}

/// The events of several inputs in time order, each with its port and wire. Within a frame, the
/// port that is listed first comes first.
pub fn merged_events<'a, const N: usize>(
    io: &Io<'a>,
    ports: [usize; N],
) -> impl Iterator<Item = (usize, WireId, &'a Event)> + use<'a, N> {
    let mut inputs = ports.map(|port| (port, io.wires(port), io.events(port)));
    std::iter::from_fn(move || {
        let (port, wires, events) =
            inputs.iter_mut().filter(|it| !it.2.is_empty()).min_by_key(|it| it.2[0].offset)?;
        Some((*port, *wires.split_off_first()?, events.split_off_first()?))
    })
}

pub struct Bends {
    /// The semitones of each wire and channel that is bent, the longest unmoved first.
    list: Vec<((WireId, u8), f32)>,
}

impl Default for Bends {
    fn default() -> Self {
        Self { list: Vec::with_capacity(MAX_BENDS) }
    }
}

impl Bends {
    /// Takes in a bend or an all-off, and tells whether it was one.
    pub fn follow(&mut self, wire: WireId, kind: EventKind) -> bool {
        match kind {
            EventKind::Bend { channel, semitones } if semitones.is_finite() => {
                let wheel = (wire, channel % CHANNELS as u8);
                self.list.retain(|it| it.0 != wheel);
                if semitones != 0.0 {
                    if self.list.len() == MAX_BENDS {
                        self.list.remove(0);
                    }
                    self.list.push((wheel, semitones.clamp(-MAX_SEMITONES, MAX_SEMITONES)));
                }
            }
            EventKind::AllOff => self.clear(),
            _ => return false,
        }
        true
    }

    pub fn semitones(&self, note: Note) -> f32 {
        let wheel = (note.wire(), note.channel % CHANNELS as u8);
        self.list.iter().find(|it| it.0 == wheel).map_or(0.0, |it| it.1)
    }

    pub fn clear(&mut self) {
        self.list.clear();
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
    pub fn follow(&mut self, wire: WireId, kind: EventKind) -> Option<EventKind> {
        self.bends.follow(wire, kind);
        let (channel, semitones) = match kind {
            EventKind::Bend { channel, semitones } => {
                let latest = self.latest[usize::from(channel) % CHANNELS];
                latest.is_none_or(|it| it == wire).then_some((channel, semitones))?
            }
            EventKind::NoteOn { note, .. } | EventKind::Syllable { note, .. } => {
                let index = usize::from(note.channel) % CHANNELS;
                self.latest[index] = Some(wire);
                Some((note.channel, self.bends.semitones(note)))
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
    pub fn hold(&mut self, wire: WireId, kind: EventKind) {
        if matches!(kind, EventKind::Bend { .. }) {
            self.bends.follow(wire, kind);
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
