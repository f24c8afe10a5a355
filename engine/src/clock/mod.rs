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

pub use bunraku_node::Clock;

/// `whole_show` for a piece that began at `origin_beat`.
pub(crate) fn counted_from(whole_show: &Clock, origin_beat: f64, beats_per_bar: u32) -> Clock {
    let window = (whole_show.window.0 - origin_beat, whole_show.window.1 - origin_beat);
    Clock { beat: whole_show.beat - origin_beat, window, beats_per_bar, ..*whole_show }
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
