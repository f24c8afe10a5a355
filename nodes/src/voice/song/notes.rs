//! A score's notes, for an instrument.

use bunraku_formats::score::Track;
use bunraku_node::{Event, EventKind, Note};

use super::timeline::Timeline;
use crate::basic::lookahead::Ahead;

/// At once, and in a block. Any more are left out.
const MAX_NOTES: usize = 32;

#[derive(Default)]
pub struct Notes {
    /// Each with the show's beat at which it ends.
    held: [Option<(Note, f64)>; MAX_NOTES],
    /// Whether it played in the last block, and so has no long notes to pick up.
    is_under_way: bool,
}

impl Notes {
    pub fn forget(&mut self) {
        self.held = Default::default();
    }

    pub fn stop(&mut self, send: &mut impl FnMut(Event)) {
        for (note, _) in std::mem::take(self).held.into_iter().flatten() {
            send(Event::new(0, EventKind::NoteOff { note }));
        }
    }

    pub fn play(
        &mut self,
        track: &Track,
        timeline: &Timeline,
        time: &Ahead,
        transpose: i8,
        send: &mut impl FnMut(Event),
    ) {
        let window = time.clock.window();
        for pass in timeline.passes(window.clone()) {
            let starts = pass.starts(&track.notes, |it| it.beat);
            let is_entering = !std::mem::replace(&mut self.is_under_way, true);
            let first = starts.start.saturating_sub(if is_entering { MAX_NOTES } else { 0 });
            for at in first..starts.end.min(starts.start + MAX_NOTES) {
                let (written, resumed) = (&track.notes[at], at < starts.start);
                let [beat, end_beat] =
                    [written.beat, written.end_beat()].map(|it| pass.show_beat(it));
                let key = written
                    .key
                    .checked_add_signed(transpose)
                    .filter(|it| *it < 128 && !written.is_rest());
                let Some(note) = key
                    .map(|it| Note::new(0, it))
                    .filter(|_| !resumed || end_beat > window.end + 0.1)
                else {
                    continue;
                };
                self.release(time, beat, send, |held| held.0 == note || held.1 <= beat + 1e-9);
                if let Some(free) = self.held.iter_mut().find(|it| it.is_none()) {
                    *free = Some((note, end_beat));
                    send(Event {
                        resumed,
                        ..time.event(beat, EventKind::NoteOn { note, velocity: written.velocity })
                    });
                }
            }
        }
        self.release(time, f64::MAX, send, |held| held.1 < window.end);
    }

    fn release(
        &mut self,
        time: &Ahead,
        by_beat: f64,
        send: &mut impl FnMut(Event),
        ends: impl Fn(&(Note, f64)) -> bool,
    ) {
        for (note, end_beat) in self.held.iter_mut().filter_map(|it| it.take_if(|it| ends(it))) {
            send(time.event(end_beat.min(by_beat), EventKind::NoteOff { note }));
        }
    }
}
