//! Carries out jumps, loops and count-ins, each at its bar line.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bunraku_node::{PlannedJump, StateReader};
use rtrb::Producer;

use super::Meters;
use super::jump::{Jump, Navigation};
use super::runner::Runner;
use super::scenes::Scenes;
use crate::clock::{TempoRequest, Transport};
use crate::controls;

pub(super) struct Navigator {
    /// It waits for the next bar line.
    next: Option<Box<Jump>>,
    /// Its bar line has come, and its nodes wait for the end of a count-in.
    landing: Option<Box<Jump>>,
    looped: Option<Box<Jump>>,
    spent: Producer<Box<Jump>>,
}

/// What a jump acts on.
pub(super) struct Piece<'a> {
    pub transport: &'a mut Transport,
    pub runner: &'a mut Runner,
    pub scenes: &'a mut Scenes,
    pub meters: &'a Meters,
    pub frame: u64,
}

impl Navigator {
    pub fn new(spent: Producer<Box<Jump>>) -> Self {
        Self { next: None, landing: None, looped: None, spent }
    }

    fn retire(&mut self, jump: Option<Box<Jump>>) {
        if let Some(Err(unsent)) = jump.map(|it| self.spent.push(it)) {
            // The ring is emptied before each is sent; were it full, a leak would beat a free.
            std::mem::forget(unsent);
        }
    }

    pub fn receive(&mut self, jump: Box<Jump>) {
        let ended = self.looped.take_if(|it| jump.navigation.replaces(it.navigation));
        self.retire(ended);
        let spent = match jump.navigation {
            Navigation::GoTo(_) => self.next.replace(jump),
            Navigation::Loop { .. } => self.looped.replace(jump),
            Navigation::LeaveLoop => Some(jump),
        };
        self.retire(spent);
    }

    /// For the next piece of a set list.
    pub fn clear(&mut self) {
        for jump in [self.next.take(), self.landing.take(), self.looped.take()] {
            self.retire(jump);
        }
    }

    /// For a reload: what was meant for nodes and scenes that go must not reach others by their numbers.
    pub fn forget(&mut self, is_leaving: impl Fn(usize) -> bool) {
        for jump in [&mut self.next, &mut self.landing, &mut self.looped].into_iter().flatten() {
            jump.values.retain(|it| !is_leaving(it.0));
            jump.states.retain(|it| !is_leaving(it.0));
            jump.scene = None;
        }
    }

    /// The jump that waits, and the loop.
    pub fn plans(&self) -> [Option<Navigation>; 2] {
        [&self.next, &self.looped].map(|it| it.as_ref().map(|jump| jump.navigation))
    }

    /// Call before each block's clock is made.
    pub fn run(&mut self, piece: &mut Piece) {
        let (bar_beats, line) =
            (f64::from(piece.transport.beats_per_bar), piece.transport.next_bar_line());
        let is_at_line = piece.transport.is_about_to_reach(line);
        let beat_of = |bar: f64| (bar - 1.0) * bar_beats;
        let mut counts_in =
            std::mem::take(&mut piece.transport.has_started) && !piece.transport.is_counting_in;
        if let Some(jump) = self.next.take_if(|_| is_at_line) {
            piece.transport.relocate(beat_of(jump.navigation.bar().unwrap_or(1.0)));
            piece.take_tempo(&jump, false);
            let overtaken = self.landing.replace(jump);
            self.retire(overtaken);
            counts_in = true;
        } else if let Some(jump) = &self.looped
            && let Navigation::Loop { first_bar, bars } = jump.navigation
            && is_at_line
            && piece.transport.is_running()
            && !piece.transport.is_counting_in
            && line >= beat_of(f64::from(first_bar + bars))
        {
            piece.transport.relocate(beat_of(first_bar.into()));
            piece.land(jump);
        }
        let count_bars = piece.transport.value(controls::COUNT_IN);
        if counts_in && count_bars > 0.0 && piece.transport.is_playing() {
            piece.transport.count_in(count_bars.into());
        }
        piece.transport.finish_count_in();
        if let Some(jump) = self.landing.take_if(|_| !piece.transport.is_counting_in) {
            piece.land(&jump);
            self.retire(Some(jump));
        }
        let counting =
            piece.transport.is_counting_in.then(|| piece.transport.beats_to_entry().round() as u32);
        piece.meters.show_navigation(self.plans(), counting);
        piece.runner.surroundings.planned_jump = self.planned(piece.transport);
    }

    fn planned(&self, transport: &Transport) -> Option<PlannedJump> {
        let navigation = self.next.as_ref().or(self.looped.as_ref())?.navigation;
        let beat_of = |bar: f64| (bar - 1.0) * f64::from(transport.beats_per_bar);
        let (line, to_beat) = (transport.next_bar_line(), navigation.bar().map(beat_of));
        Some(match navigation {
            Navigation::Loop { first_bar, bars } => {
                PlannedJump { from_beat: line.max(beat_of(f64::from(first_bar + bars))), to_beat }
            }
            _ => PlannedJump {
                from_beat: line,
                to_beat: to_beat.filter(|_| transport.value(controls::COUNT_IN) == 0.0),
            },
        })
    }
}

impl Piece<'_> {
    fn take_tempo(&mut self, jump: &Jump, with_morph: bool) {
        if let Some((tempo_bpm, morph)) =
            jump.tempo.filter(|_| !self.meters.engine.is_touched(controls::TEMPO))
        {
            self.transport.set_tempo(TempoRequest::Document(tempo_bpm.into()), self.frame);
            self.scenes.tempo_morph = morph.filter(|_| with_morph);
        }
    }

    /// What the performer has set stays as it is.
    fn land(&mut self, jump: &Jump) {
        self.take_tempo(jump, true);
        self.scenes.current = jump.scene.unwrap_or(self.scenes.current);
        let Runner { slots, reporter, .. } = &mut *self.runner;
        for &(slot, param, value, morph) in &jump.values {
            if let Some(slot) = slots[slot].as_mut().filter(|it| !it.rest.meter.is_touched(param)) {
                slot.join(param, value, morph, self.frame, reporter);
            }
        }
        let seconds_to_line = self.transport.beats_to_entry() * 60.0
            / f64::from(self.transport.value(controls::TEMPO));
        for (slot, range) in &jump.states {
            let Some(slot) = &mut slots[*slot] else { continue };
            let (state, late_seconds) = (
                &mut StateReader::new(&jump.bytes[range.clone()]),
                jump.early_seconds - seconds_to_line,
            );
            // One that cannot follow plays on from where it is.
            let _ = catch_unwind(AssertUnwindSafe(|| slot.node.jump_to(state, late_seconds)));
            (slot.rest.is_silent, slot.needs_care) = (false, true);
        }
    }
}
