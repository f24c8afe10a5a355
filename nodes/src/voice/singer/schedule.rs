//! Syllables and rests that wait for their time.

use std::collections::VecDeque;

use bunraku_formats::kana::Mora;
use bunraku_node::Note;

use super::timing::SyllableTiming;

/// More than anyone can sing within the longest delay.
const CAPACITY: usize = 64;
/// A tapped key still sounds its vowel for this long.
const SHORTEST_VOWEL_SECONDS: f32 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Utterance {
    pub sound: Mora,
    pub is_doubled: bool,
    pub note: Note,
    pub velocity: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cue {
    Sing { utterance: Utterance, consonant_seconds: f32 },
    Glide(Note),
    Rest,
}

/// Times are frames on the node's own count.
pub struct Schedule {
    rate_hz: f32,
    cues: VecDeque<(u64, Cue)>,
    /// When the latest syllable's vowel starts.
    vowel_frame: Option<u64>,
}

impl Schedule {
    pub fn new(rate_hz: f32) -> Self {
        Self { rate_hz, cues: VecDeque::with_capacity(CAPACITY), vowel_frame: None }
    }

    pub fn sing(&mut self, now: u64, utterance: Utterance, timing: SyllableTiming) {
        let from_now = |frame: u64| (frame as i64 - now as i64) as f32 / self.rate_hz;
        let timing = self.vowel_frame.map_or(timing, |frame| timing.after(from_now(frame)));
        let consonant_seconds = timing.vowel_at - timing.consonant_at;
        self.vowel_frame = Some(now + self.frames(timing.vowel_at));
        self.put(
            now + self.frames(timing.consonant_at),
            Cue::Sing { utterance, consonant_seconds },
        );
    }

    pub fn glide(&mut self, now: u64, note: Note, delay_seconds: f32) {
        let frame = now + self.frames(delay_seconds);
        let is_young =
            self.vowel_frame.is_some_and(|it| frame < it + self.frames(SHORTEST_VOWEL_SECONDS));
        match self.cues.back_mut() {
            // The key was only a little late, and the syllable can still start on its pitch.
            Some((_, Cue::Sing { utterance, .. })) if is_young => utterance.note = note,
            Some(&mut (last, _)) => self.put(frame.max(last + 1), Cue::Glide(note)),
            None => self.put(frame, Cue::Glide(note)),
        }
    }

    pub fn rest(&mut self, now: u64, delay_seconds: f32) {
        let heard = self.vowel_frame.map_or(0, |it| it + self.frames(SHORTEST_VOWEL_SECONDS));
        self.put(heard.max(now + self.frames(delay_seconds)), Cue::Rest);
    }

    /// The newest word counts: a cue replaces any that would come with or after it.
    fn put(&mut self, frame: u64, cue: Cue) {
        let earlier = self.cues.partition_point(|(at, _)| *at < frame);
        self.cues.truncate(earlier.min(CAPACITY - 1));
        self.cues.push_back((frame, cue));
    }

    pub fn next_frame(&self) -> Option<u64> {
        self.cues.front().map(|(frame, _)| *frame)
    }

    pub fn take_due(&mut self, now: u64) -> Option<Cue> {
        self.next_frame().filter(|&frame| frame <= now)?;
        self.cues.pop_front().map(|(_, cue)| cue)
    }

    pub fn clear(&mut self) {
        self.cues.clear();
        self.vowel_frame = None;
    }

    fn frames(&self, seconds: f32) -> u64 {
        (seconds * self.rate_hz).round() as u64
    }
}

#[cfg(test)]
mod tests {
    use bunraku_formats::kana::Vowel;

    use super::*;

    #[test]
    fn a_flood_of_syllables_cannot_crowd_out_the_last_rest() {
        let (mut schedule, sound) = (Schedule::new(1000.0), Mora::bare(Vowel::A));
        let utterance =
            Utterance { sound, is_doubled: false, note: Note::new(0, 60), velocity: 1.0 };
        (0..200)
            .for_each(|now| schedule.sing(now, utterance, SyllableTiming::new(sound, false, 0.3)));
        schedule.rest(200, 0.3);
        let cues: Vec<_> = std::iter::from_fn(|| schedule.take_due(1000)).collect();
        assert_eq!((cues.len(), cues.last()), (CAPACITY, Some(&Cue::Rest)));
    }
}
