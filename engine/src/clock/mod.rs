//! The transport: tempo, beats and bars.

mod host_time;
mod midi_delay;
mod taps;
#[cfg(test)]
mod tests;
mod transport;

use std::time::Instant;

pub(crate) use host_time::HostTime;
pub use host_time::{seconds_between, shifted};
pub(crate) use midi_delay::{JackCycle, MidiDelay};
pub(crate) use transport::Transport;

use crate::node::BLOCK;

/// Musical time during one block. Beats count from 0 at the start of the show, and again at the
/// start of each patch of a set list.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The block's first frame, counted from the start of the show.
    pub frame: u64,
    /// When that frame will be heard; `None` in a render.
    pub heard_at: Option<Instant>,
    pub tempo_bpm: f64,
    pub beats_per_bar: u32,
    /// While the transport is stopped the beat stands still, and no beat falls in any block.
    pub playing: bool,
    /// The beat at the block's first frame.
    pub beat: f64,
    /// Zero while stopped.
    pub beats_per_frame: f64,
    /// The beats that belong to this block. One block's window ends where the next one's
    /// starts, so no beat is missed or met twice.
    window: (f64, f64),
}

impl Clock {
    pub fn beat_at(&self, offset: usize) -> f64 {
        self.beat + offset as f64 * self.beats_per_frame
    }

    /// The beats that fall in this block.
    pub fn window(&self) -> std::ops::Range<f64> {
        self.window.0..self.window.1
    }

    /// The frame nearest to `beat`, if that is in this block.
    pub fn offset_of(&self, beat: f64) -> Option<usize> {
        self.due(beat).filter(|_| beat >= self.window.0)
    }

    /// Like [`offset_of`](Self::offset_of), but a beat already past is due at once.
    pub fn due(&self, beat: f64) -> Option<usize> {
        let offset = ((beat - self.beat) / self.beats_per_frame).round();
        (self.playing && beat < self.window.1).then_some((offset as usize).min(BLOCK - 1))
    }

    /// The first multiple of `beats` that falls in this block or later.
    pub fn next_multiple(&self, beats: f64) -> f64 {
        (self.window.0 / beats).ceil() * beats
    }
}

/// An outside clock that the transport follows. It runs on the audio thread.
pub trait Leader: Send {
    fn name(&self) -> &'static str;

    /// Called once a block, unless an earlier leader leads. `None` leaves the beat to run by itself.
    fn lead(&mut self, ours: &Ours) -> Option<Lead>;
}

/// The transport at the end of a block, if it were left alone.
#[derive(Clone, Copy, Debug)]
pub struct Ours {
    /// When that moment will be heard, with the output's latency and the offset in it.
    pub at: Instant,
    pub beat: f64,
    pub tempo_bpm: f64,
    pub playing: bool,
    /// What was asked for in this block; `tempo_bpm` and `playing` show it already.
    pub tempo_request: Option<TempoRequest>,
    pub play_request: Option<bool>,
    pub quantum: f64,
    pub wants_link: bool,
    pub shares_starts: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TempoRequest {
    Performer(f64),
    /// From a patch or a scene, which must not change the tempo of other players.
    Document(f64),
}

/// Where the leader is at [`Ours::at`].
#[derive(Clone, Copy, Debug)]
pub struct Lead {
    pub beat: f64,
    pub tempo_bpm: f64,
    pub playing: bool,
    /// A stopped transport waits until `beat` passes this, and then plays from it. Minus
    /// infinity lets it carry straight on.
    pub starts_at: f64,
    pub peers: u32,
}
