//! Turns steps into notes along a line of beats.

use std::ops::Range;

use bunraku_node::{EventKind, Note};

use super::steps::Step;

/// How the steps are to be played just now.
#[derive(Clone, Copy)]
pub struct Feel {
    pub step_beats: f64,
    pub gate: f64,
    pub swing: f64,
    pub velocity: f32,
    pub transpose: i32,
}

/// Steps are numbered from beat 0, through every pass of the pattern.
impl Feel {
    fn onset(&self, step: i64) -> f64 {
        (step as f64 + if step % 2 == 0 { 0.0 } else { self.swing }) * self.step_beats
    }

    fn release(&self, step: i64) -> f64 {
        self.onset(step) * (1.0 - self.gate) + self.onset(step + 1) * self.gate
    }
}

/// Each method that can make events gives them to `emit` with their beat.
pub struct Player {
    steps: Vec<Step>,
    next: i64,
    /// The keys as they were sent, so that a later transposition cannot strand them.
    held: u128,
    held_through: i64,
}

impl Player {
    pub fn new(steps: Vec<Step>) -> Self {
        Self { steps, next: 0, held: 0, held_through: 0 }
    }

    /// The step begun last, and the length of the pattern.
    pub fn position(&self) -> (usize, usize) {
        (self.index(self.next - 1), self.steps.len())
    }

    /// Makes the first step at or after `beat` the next.
    pub fn locate(&mut self, beat: f64, feel: &Feel) {
        let step = (beat / feel.step_beats).floor().clamp(-1e15, 1e15) as i64;
        self.next = step + i64::from(feel.onset(step) < beat);
    }

    /// After `locate`, starts the long note that should be sounding. A short one would only
    /// be a hit off the beat.
    pub fn pick_up(&mut self, beat: f64, feel: &Feel, emit: &mut impl FnMut(f64, EventKind)) {
        const LEAST_BEATS_LEFT: f64 = 0.125;
        let first = self.next - 1 - i64::from(self.steps[self.index(self.next - 1)].tied_from);
        let step = self.steps[self.index(first)];
        let is_long = step.ties > 0 || feel.step_beats > 1.0;
        if is_long && feel.release(first + i64::from(step.ties)) - beat >= LEAST_BEATS_LEFT {
            self.start(first, Step { is_trigger: false, ..step }, beat, feel, emit);
        }
    }

    /// Plays what falls before the end of `window`.
    pub fn play(&mut self, window: Range<f64>, feel: &Feel, emit: &mut impl FnMut(f64, EventKind)) {
        loop {
            let (onset, release) = (feel.onset(self.next), feel.release(self.held_through));
            let release = if self.next > self.held_through { release.min(onset) } else { release };
            if release <= onset && release < window.end {
                self.release(release, emit);
            }
            if onset >= window.end {
                return;
            }
            let step = self.steps[self.index(self.next)];
            if step.tied_from == 0 {
                self.start(self.next, step, onset, feel, emit);
            }
            self.next += 1;
        }
    }

    pub fn release(&mut self, beat: f64, emit: &mut impl FnMut(f64, EventKind)) {
        notes(std::mem::take(&mut self.held))
            .for_each(|note| emit(beat, EventKind::NoteOff { note }));
    }

    fn start(
        &mut self,
        number: i64,
        step: Step,
        beat: f64,
        feel: &Feel,
        emit: &mut impl FnMut(f64, EventKind),
    ) {
        let velocity = (step.velocity * feel.velocity).min(1.0);
        if velocity <= 0.0 {
            return;
        }
        if step.is_trigger {
            emit(beat, EventKind::Trigger { velocity });
        }
        // Keys that leave MIDI's range fall off the end.
        let shift = feel.transpose.unsigned_abs();
        self.held = if feel.transpose < 0 { step.keys >> shift } else { step.keys << shift };
        self.held_through = number + i64::from(step.ties);
        notes(self.held).for_each(|note| emit(beat, EventKind::NoteOn { note, velocity }));
    }

    fn index(&self, step: i64) -> usize {
        step.rem_euclid(self.steps.len() as i64) as usize
    }
}

fn notes(mut keys: u128) -> impl Iterator<Item = Note> {
    std::iter::from_fn(move || {
        let key = keys.trailing_zeros() as u8;
        keys &= keys.checked_sub(1)?;
        Some(Note::new(0, key))
    })
}

#[cfg(test)]
mod tests {
    use super::super::steps::parse;
    use super::*;

    const FEEL: Feel = Feel { step_beats: 1.0, gate: 0.5, swing: 0.0, velocity: 1.0, transpose: 0 };

    /// Beats with their keys, negative for a release, when playing starts in mid-pattern.
    fn played(text: &str, window: Range<f64>, feel: Feel) -> Vec<(f64, i32)> {
        let (mut player, mut events) = (Player::new(parse(text).unwrap()), Vec::new());
        let mut emit = |beat, kind| match kind {
            EventKind::NoteOn { note, .. } => events.push((beat, i32::from(note.key))),
            EventKind::NoteOff { note } => events.push((beat, -i32::from(note.key))),
            other => panic!("{other:?}"),
        };
        player.locate(window.start, &feel);
        player.pick_up(window.start, &feel, &mut emit);
        player.play(window, &feel, &mut emit);
        events
    }

    #[test]
    fn a_long_note_is_picked_up_and_a_short_one_is_not() {
        assert_eq!(played("60 _ _ 62", 5.25..7.25, FEEL), [(5.25, 60), (6.5, -60), (7.0, 62)]);
        assert_eq!(played("60 _ _ 62", 7.25..8.25, FEEL), [(8.0, 60)]);
    }

    #[test]
    fn the_pattern_extends_before_beat_zero() {
        assert_eq!(played("60 61 62", -1.0..0.25, FEEL), [(-1.0, 62), (-0.5, -62), (0.0, 60)]);
    }

    #[test]
    fn a_full_gate_ends_a_swung_note_before_the_next_begins() {
        let feel = Feel { gate: 1.0, swing: 0.25, ..FEEL };
        let expected = [(0.0, 60), (1.25, -60), (1.25, 60), (2.0, -60), (2.0, 60)];
        assert_eq!(played("60", 0.0..2.5, feel), expected);
    }
}
