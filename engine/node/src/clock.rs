use std::time::Instant;

use crate::block::BLOCK;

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
    #[doc(hidden)]
    pub window: (f64, f64),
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

/// A jump or the end of a loop, which the transport has yet to reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlannedJump {
    pub from_beat: f64,
    /// `None` if a count-in comes between.
    pub to_beat: Option<f64>,
}
