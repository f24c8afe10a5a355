//! What a performer does.

use bunraku_node::EventKind;

/// Something that a performer does. Nodes are named by their slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message {
    Set {
        slot: u32,
        param: u8,
        value: f32,
    },
    Event {
        slot: u32,
        input: u8,
        kind: EventKind,
    },
    /// Sets one of the engine's own parameters.
    Engine {
        param: u8,
        value: f32,
    },
    Tap(TapTime),
    /// In beats.
    Nudge(f32),
    Scene(Recall),
    /// Ends every note and lets the tails ring.
    ReleaseAll,
    /// Clears every voice and tail.
    Panic,
}

impl Message {
    /// Whether it is a note or the like, which a panic clears, and not a value that lasts.
    pub(crate) fn is_played(self) -> bool {
        matches!(self, Self::Event { kind, .. } if !matches!(kind, EventKind::Value { .. }))
    }
}

/// When a tap was made. On stage the engine renders ahead of what the performer hears.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TapTime {
    SecondsAgo(f32),
    /// As this frame was heard. The audio thread turns it into the first, which a take can hold.
    Frame(u64),
    /// Now, and the beat stays where it is.
    TempoOnly,
}

impl TapTime {
    /// More than any device's latency and the offset together.
    pub const MAX_SECONDS: f32 = 4.0;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recall {
    pub scene: u8,
    /// 0 for the next bar, 1 for the next beat, 2 for now.
    pub on: u8,
    pub morph_beats: f32,
}
