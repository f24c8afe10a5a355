//! Saving where the engine is, and bringing an engine to such a place without being heard.

use std::time::Instant;

use bunraku_node::BLOCK;

use super::glide::Morph;
use super::saved::{Position, Saved};
use super::{Engine, Message};
use crate::clock::seconds_between;
use crate::controls;

/// Bounds the time that saving takes from one block.
const NODES_SAVED_PER_BLOCK: usize = 64;
/// More than any sound system's latency. A device that is later than this starts off the beat.
const MAX_SKIP_SECONDS: f64 = 1.0;

impl Engine {
    fn position(&self) -> Position {
        let entry_beats =
            if self.transport.is_counting_in { self.transport.beats_to_entry() } else { 0.0 };
        Position {
            frame: self.frame,
            leaves_at: self.time.of(self.frame),
            beat: self.transport.beat() + entry_beats,
            origin_beat: self.transport.origin_beat - entry_beats,
            tempo_bpm: self.transport.value(controls::TEMPO),
            tempo_morph: self.scenes.tempo_morph,
            scene: self.scenes.current,
            waiting_scene: self.scenes.waiting,
            plans: self.navigator.plans(),
        }
    }

    pub(super) fn start_saving(&mut self, saved: Box<Saved>) {
        self.abandon_saving();
        self.saving = Some(saved);
        // Its slots are those of a piece that has yet to come in.
        if self.inbox.entering.is_some() {
            self.abandon_saving();
        }
    }

    pub(super) fn abandon_saving(&mut self) {
        self.saving.iter_mut().for_each(|it| it.position = None);
        self.return_saved();
    }

    pub(super) fn save_some(&mut self) {
        let Some(mut saved) = self.saving.take() else { return };
        saved.position.get_or_insert_with(|| self.position());
        let is_done = saved.add(&self.runner.slots, NODES_SAVED_PER_BLOCK);
        self.saving = Some(saved);
        if is_done {
            self.return_saved();
        }
    }

    fn return_saved(&mut self) {
        if let Some(Err(unsent)) = self.saving.take().map(|it| self.saves.push(it)) {
            // Only one is out at a time; were there no room, a leak would beat a free.
            std::mem::forget(unsent);
        }
    }
}

/// For a thread that has the engine to itself.
impl Engine {
    pub(crate) fn save_now(&self, slots: &[usize]) -> Saved {
        let mut room = 0;
        loop {
            let mut saved = Saved::with_room(slots.into(), room);
            saved.position = Some(self.position());
            assert_no_alloc::assert_no_alloc(|| saved.add(&self.runner.slots, usize::MAX));
            room = 4 * saved.bytes.capacity();
            if !saved.has_overflowed
                || room > 4 * slots.len() * bunraku_node::limits::MAX_STATE_BYTES
            {
                return saved;
            }
        }
    }

    /// Takes in the patch and the messages that wait, with no block played.
    pub(crate) fn settle(&mut self) {
        self.apply_commands();
        self.swaps.advance(&mut self.runner);
    }

    /// Call once it has settled, before its first block. Each morph has its slot and parameter.
    pub(crate) fn resume(&mut self, position: &Position, morphs: &[(usize, usize, Morph)]) {
        self.transport.resume(position.beat, position.origin_beat);
        self.meters.show_beat(position.beat);
        (self.scenes.tempo_morph, self.scenes.current) = (position.tempo_morph, position.scene);
        position.waiting_scene.into_iter().for_each(|it| _ = self.apply(Message::Scene(it), 0));
        for &(slot, param, morph) in morphs {
            let Some(slot) = &mut self.runner.slots[slot] else { continue };
            slot.join(
                param,
                slot.rest.meter.stored(param),
                Some(morph),
                0,
                &mut self.runner.reporter,
            );
        }
    }

    /// The show never stopped, so no count-in comes before it.
    pub(crate) fn skip_count_in(&mut self) {
        self.transport.has_started = false;
    }

    /// Plays a block with only the nodes that have a place in the piece, which is quick.
    pub(crate) fn chase_block(&mut self, now: Instant) {
        self.runner.is_chasing = true;
        self.run_graph(now);
        self.end_block(0.0);
    }

    pub(crate) fn end_chase(&mut self) {
        self.runner.end_chase();
    }

    /// Whether the next block may have `beat`, by the rule that a jump goes by.
    pub(crate) fn is_about_to_reach(&self, beat: f64) -> bool {
        self.transport.is_about_to_reach(beat) && (self.transport.is_running() || beat <= 0.0)
    }

    /// If the last block had `beat`, hands that block out again from there, and gives the frame.
    pub(crate) fn rewind_to(&mut self, beat: f64) -> Option<u64> {
        self.handed_out = self.clock.due(beat)?;
        Some(self.clock.frame + self.handed_out as u64)
    }

    /// Plays unheard until its next frame is the one that belongs `at` this time.
    pub(crate) fn skip_until(&mut self, at: Instant) {
        let Some(due) = self.time.of(self.frame - (BLOCK - self.handed_out) as u64) else { return };
        let seconds =
            Some(seconds_between(due, at)).filter(|it| *it < MAX_SKIP_SECONDS).unwrap_or(0.0);
        let frames = (seconds * f64::from(self.rate_hz)).round() as usize;
        for done in (0..frames).step_by(BLOCK) {
            self.fill(&mut [0.0; BLOCK][..BLOCK.min(frames - done)], 1, |_| {});
        }
    }
}
