//! The state of the running nodes and the transport, copied into room that another thread has made.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use bunraku_node::StateWriter;
use bunraku_node::limits::MAX_STATE_BYTES;

use super::glide::Morph;
use super::jump::Navigation;
use super::{Recall, Slot};

/// Any more are restored at their ends.
const MAX_MORPHS: usize = 4096;

pub(crate) struct Saved {
    /// The slots that are asked for.
    pub slots: Vec<usize>,
    /// For each so far, its part of `bytes`, unless it could not save.
    pub states: Vec<Option<Range<usize>>>,
    pub bytes: Vec<u8>,
    /// Each with an index into `slots`, and its parameter.
    pub morphs: Vec<(usize, usize, Morph)>,
    /// `None` if a reload or a move came between.
    pub position: Option<Position>,
    /// Whether `bytes` needs more room.
    pub has_overflowed: bool,
}

/// Where the piece is, at the start of a block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    pub frame: u64,
    /// When that frame leaves the sound card.
    pub leaves_at: Option<Instant>,
    pub beat: f64,
    /// The piece's beat 0, as leaders count.
    pub origin_beat: f64,
    pub tempo_bpm: f32,
    /// Its end, and the blocks left.
    pub tempo_morph: Option<(f32, u32)>,
    pub scene: Option<u8>,
    pub waiting_scene: Option<Recall>,
    /// The jump that waits, and the loop.
    pub plans: [Option<Navigation>; 2],
}

impl Saved {
    pub fn with_room(slots: Vec<usize>, bytes: usize) -> Self {
        Self {
            states: Vec::with_capacity(slots.len()),
            slots,
            bytes: Vec::with_capacity(bytes.max(MAX_STATE_BYTES)),
            morphs: Vec::with_capacity(MAX_MORPHS),
            position: None,
            has_overflowed: false,
        }
    }

    pub fn state(&self, index: usize) -> Option<&[u8]> {
        Some(&self.bytes[self.states.get(index)?.clone()?])
    }

    pub fn morph(&self, index: usize, param: usize) -> Option<Morph> {
        let found = self.morphs.binary_search_by_key(&(index, param), |it| (it.0, it.1));
        found.ok().map(|at| self.morphs[at].2)
    }

    /// Saves so many more of `running`, and tells whether it has them all.
    pub(super) fn add(&mut self, running: &[Option<Slot>], count: usize) -> bool {
        for index in (self.states.len()..self.slots.len()).take(count) {
            let start = self.bytes.len();
            let Some(Some(slot)) = running.get(self.slots[index]) else {
                self.states.push(None);
                continue;
            };
            let mut state = StateWriter::new(&mut self.bytes);
            let has_crashed =
                catch_unwind(AssertUnwindSafe(|| slot.node.save(&mut state))).is_err();
            let has_overflowed = state.has_overflowed();
            let is_whole =
                !has_crashed && !has_overflowed && self.bytes.len() - start <= MAX_STATE_BYTES;
            self.has_overflowed |= has_overflowed;
            self.bytes.truncate(if is_whole { self.bytes.len() } else { start });
            self.states.push(is_whole.then_some(start..self.bytes.len()));
            let glides = slot.rest.glides.iter().enumerate().filter(|_| slot.rest.gliding != 0);
            let morphs = glides.filter_map(|(param, glide)| Some((index, param, glide.morph()?)));
            self.morphs.extend(morphs.take(MAX_MORPHS - self.morphs.len()));
        }
        self.states.len() == self.slots.len()
    }
}
