use crate::block::BLOCK;
use crate::event::{Event, EventKind, WireId};
use crate::limits::MAX_EVENTS;

/// One block's events in time order; those of one frame stay in the order they came.
pub struct EventBuffer {
    events: Vec<Event>,
    /// Events that found no room since the count was last taken.
    pub shed: u32,
}

impl Default for EventBuffer {
    fn default() -> Self {
        Self { events: Vec::with_capacity(MAX_EVENTS + 1), shed: 0 }
    }
}

impl EventBuffer {
    #[inline]
    pub fn as_slice(&self) -> &[Event] {
        &self.events
    }

    pub fn is_full(&self) -> bool {
        self.events.len() >= MAX_EVENTS
    }

    #[inline]
    pub fn clear(&mut self) {
        self.events.clear();
    }

    pub fn move_to_start(&mut self) {
        self.events.iter_mut().for_each(|event| event.offset = 0);
    }

    pub fn move_triggers_to(&mut self, other: &mut Self) {
        let triggers =
            self.events.extract_if(.., |it| matches!(it.kind, EventKind::Trigger { .. }));
        triggers.for_each(|event| other.receive(event, event.wire));
    }

    pub fn insert(&mut self, event: Event) {
        self.receive(event, WireId::default());
    }

    /// An event that does not fit might be a note-off, so the block then ends by releasing
    /// everything, from a slot kept for that.
    pub fn receive(&mut self, mut event: Event, wire: WireId) {
        if self.is_full() {
            self.shed = self.shed.saturating_add(1);
            self.events.truncate(MAX_EVENTS);
            event = Event::new(BLOCK - 1, EventKind::AllOff);
        }
        event.wire = wire;
        if let Some(note) = event.kind.note_mut() {
            note.wire = wire;
        }
        let at = self.events.partition_point(|other| other.offset <= event.offset);
        self.events.insert(at, event);
    }
}
