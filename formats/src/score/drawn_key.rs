//! The pitch of a track at a moment, from what is drawn on the notes round it.

use super::model::{Note, Track};
use super::tempo::TempoMap;

/// A note is held for this long before a drawn change, so that no consonant moves it sooner.
const HOLD_SECONDS: f64 = 0.2;

impl Track {
    /// The key, with its fraction, that the score draws at `beat`. `None` leaves it to the voice.
    pub fn drawn_key(&self, tempo: &TempoMap, beat: f64) -> Option<f32> {
        let next = self.notes.partition_point(|it| it.beat <= beat);
        let since = |note: &Note| tempo.seconds(beat) - tempo.seconds(note.beat);
        let from = |at: usize| {
            let (last, note) = (self.notes.get(at.checked_sub(1)?)?, &self.notes[at]);
            (last.end_beat() >= note.beat - 1e-6).then(|| f64::from(last.key) - f64::from(note.key))
        };
        let sounding = next.checked_sub(1).filter(|it| self.notes[*it].end_beat() > beat);
        let own = sounding.and_then(|at| {
            let note = &self.notes[at];
            let length = tempo.seconds(note.end_beat()) - tempo.seconds(note.beat);
            let vibrato = note.drawn.vibrato.and_then(|it| it.semitones(since(note), length));
            [note.drawn.portamento(since(note), from(at)), vibrato]
                .into_iter()
                .flatten()
                .reduce(|a, b| a + b)
        });
        let held = sounding.map(|at| f64::from(self.notes[at].key));
        let coming = self.notes.get(next).and_then(|note| {
            let has_begun = since(note) >= note.drawn.points.first()?.seconds;
            let drawn =
                f64::from(note.key) + note.drawn.portamento(since(note), from(next)).unwrap_or(0.0);
            match held {
                Some(_) if from(next).is_none() => None,
                _ if has_begun => Some(drawn),
                _ => (since(note) > -HOLD_SECONDS).then_some(held.unwrap_or(drawn)),
            }
        });
        let key = coming.or(own.and(held))? + own.unwrap_or(0.0);
        key.is_finite().then_some(key.clamp(0.0, 127.0) as f32)
    }
}
