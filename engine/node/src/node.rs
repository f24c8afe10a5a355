//! The half of a node that runs on the audio thread.

use std::any::Any;

use crate::block::Block;
use crate::io::Io;
use crate::state::{BadState, StateReader, StateWriter};
use crate::views::View;

/// No method may allocate, free, lock, log or do I/O; the kind's `build` prepares all that they need.
pub trait Node: Any + Send {
    /// Renders one block. Every audio and control output must be written in full.
    fn process(&mut self, io: &mut Io);

    /// Forgets every voice and tail, on a panic or after the node made NaN. The engine releases
    /// the notes that this node had started.
    fn reset(&mut self);

    /// For a kind that is [`in_place`](crate::Kind::in_place): turns one channel of the input into
    /// the output's, exactly as `process` would with each parameter steady at its value.
    fn process_in_place(&mut self, _channel: &mut Block, _params: &[f32]) {}

    /// Its latency and its tail, with its parameters at these values, in the order of their table.
    /// Asked often. A trigger counts as over when it starts, so the tail must cover all of its sound.
    fn timing(&self, _params: &[f32]) -> Timing {
        Timing::ENDLESS
    }

    /// Writes where it has got to: a phase, a place in a file, a noise generator. Parameters are saved by
    /// the engine, and voices and tails not at all.
    fn save(&self, _state: &mut StateWriter) {}

    /// Goes on from what `save` wrote, perhaps in another run and with other files. This alone is
    /// called off the audio thread, before the node's first block.
    fn restore(&mut self, _state: &mut StateReader) -> Result<(), BadState> {
        Ok(())
    }

    /// For a kind that is [`chased`](crate::Kind::chased): goes, as it plays, to what its copy saved,
    /// and `late_seconds` further, which is a millisecond or two either way. It ends its own notes.
    fn jump_to(&mut self, _state: &mut StateReader, _late_seconds: f64) -> Result<(), BadState> {
        Ok(())
    }

    /// What the terminal UI shows of the node's inner state. Asked now and then.
    fn view(&self) -> View {
        View::None
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// How late its sound is. Parallel paths are delayed to match, so this is read once, when the
    /// node is built, and must not change.
    pub latency_frames: usize,
    /// How late it answers, where nothing is to wait for it, as with an instrument that is played live.
    pub lag_seconds: f32,
    /// How long it takes to fall by 90 dB once its inputs are silent and its notes are over.
    pub tail_seconds: f32,
}

impl Timing {
    /// For a node that plays by itself, or cannot tell.
    pub const ENDLESS: Self = Self::tail(f32::INFINITY);

    pub const fn tail(tail_seconds: f32) -> Self {
        Self { latency_frames: 0, lag_seconds: 0.0, tail_seconds }
    }

    /// The tail of a sound that falls by 60 dB in this time.
    pub const fn decay(t60_seconds: f32) -> Self {
        Self::tail(1.5 * t60_seconds)
    }

    pub const fn latency(self, latency_frames: usize) -> Self {
        Self { latency_frames, ..self }
    }

    pub const fn lag(self, lag_seconds: f32) -> Self {
        Self { lag_seconds, ..self }
    }
}
