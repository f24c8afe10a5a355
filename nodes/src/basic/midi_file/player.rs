//! Walks through a song along a line of time, in seconds or in beats.

use std::sync::Arc;

use bunraku_formats::midi::{Song, Timed};
use bunraku_node::midi::Keyboard;
use bunraku_node::{BadState, EventKind, Note, StateReader, StateWriter};

/// Bounds the work of a block, and keeps within the engine's room for events. The rest of a
/// dense moment plays in the blocks that follow.
const MOST_MESSAGES: usize = 128;

/// How the song is to be played just now.
#[derive(Clone, Copy)]
pub struct Reading {
    pub time_of: fn(&Timed) -> f64,
    /// Of one pass; above zero.
    pub length: f64,
    pub looping: bool,
    /// From 0.
    pub channel: Option<u8>,
    pub transpose: i8,
    pub bend_semitones: f32,
}

pub struct Player {
    pub song: Arc<Song>,
    /// The time at which this pass began.
    pub origin: f64,
    next: usize,
    is_over: bool,
    keyboard: Keyboard,
    sent: SentKeys,
}

/// The key that each sounding note was sent as, so that a later transposition cannot strand it.
struct SentKeys([[Option<u8>; 128]; 16]);

impl SentKeys {
    fn transpose(&mut self, mut kind: EventKind, semitones: i8) -> Option<EventKind> {
        let slot = |note: &Note| (usize::from(note.channel), usize::from(note.key));
        match &mut kind {
            EventKind::NoteOn { note, .. } => {
                let (channel, key) = slot(note);
                self.0[channel][key] =
                    note.key.checked_add_signed(semitones).filter(|&it| it < 128);
                note.key = self.0[channel][key]?;
            }
            EventKind::NoteOff { note } => {
                let (channel, key) = slot(note);
                note.key = self.0[channel][key].take()?;
            }
            EventKind::NotePressure { note, .. } => {
                let (channel, key) = slot(note);
                note.key = self.0[channel][key]?;
            }
            _ => {}
        }
        Some(kind)
    }
}

/// Each method that can make events gives them to `emit` with their time.
impl Player {
    pub fn new(song: Arc<Song>) -> Self {
        let sent = SentKeys([[None; 128]; 16]);
        Self { song, origin: 0.0, next: 0, is_over: false, keyboard: Keyboard::default(), sent }
    }

    /// The time in the file of the message played last.
    pub fn seconds(&self) -> f64 {
        self.next.checked_sub(1).map_or(0.0, |last| self.song.events[last].seconds)
    }

    /// Makes the first message at or after `time` the next.
    pub fn locate(&mut self, time: f64, reading: &Reading) {
        if reading.looping {
            self.origin += ((time - self.origin) / reading.length).floor() * reading.length;
        }
        let is_past = |event: &Timed| self.origin + (reading.time_of)(event) < time;
        self.next = self.song.events.partition_point(is_past);
        self.is_over = time > self.origin + reading.length;
    }

    /// Plays what falls from `now` to `until`.
    pub fn play(
        &mut self,
        now: f64,
        until: f64,
        reading: &Reading,
        emit: &mut impl FnMut(f64, EventKind),
    ) {
        if self.is_over && reading.looping {
            self.locate(now, reading);
        }
        for _ in 0..MOST_MESSAGES {
            let event = self.song.events.get(self.next);
            let time =
                event.map_or(reading.length, reading.time_of).min(reading.length) + self.origin;
            if self.is_over || time >= until {
                return;
            }
            let Some(&Timed { bytes, .. }) = event else {
                self.release(time, emit);
                match reading.looping {
                    true => (self.origin, self.next) = (time, 0),
                    false => self.is_over = true,
                }
                continue;
            };
            self.next += 1;
            if reading.channel.is_none_or(|channel| channel == bytes[0] & 15) {
                self.keyboard.play(bytes, reading.bend_semitones, |kind| {
                    self.sent
                        .transpose(kind, reading.transpose)
                        .into_iter()
                        .for_each(|it| emit(time, it));
                });
            }
        }
    }

    pub fn release(&mut self, time: f64, emit: &mut impl FnMut(f64, EventKind)) {
        self.keyboard.release_all(|kind| {
            self.sent.transpose(kind, 0).into_iter().for_each(|kind| emit(time, kind));
        });
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put((self.origin, (self.next, self.is_over)));
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        (self.origin, (self.next, self.is_over)) = state.get()?;
        self.next = self.next.min(self.song.events.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const READING: Reading = Reading {
        time_of: |event| event.beat,
        length: 4.0,
        looping: true,
        channel: None,
        transpose: 0,
        bend_semitones: 2.0,
    };

    /// A song of notes that never end.
    fn player(beats: impl IntoIterator<Item = f64>) -> Player {
        let note = |beat| Timed { seconds: beat, beat, bytes: [0x90, 60, 100] };
        let events = beats.into_iter().map(note).collect();
        Player::new(Arc::new(Song { events, seconds: 4.0, beats: 4.0 }))
    }

    fn starts(player: &mut Player, now: f64, until: f64, reading: Reading) -> Vec<f64> {
        let mut times = Vec::new();
        player.play(now, until, &reading, &mut |time, kind| {
            times.extend(matches!(kind, EventKind::NoteOn { .. }).then_some(time));
        });
        times
    }

    #[test]
    fn a_jump_either_way_lands_in_the_right_pass() {
        let mut player = player([0.0, 3.0]);
        player.locate(41.0, &READING);
        assert_eq!(starts(&mut player, 41.0, 45.0, READING), [43.0, 44.0]);
        player.locate(-2.0, &READING);
        assert_eq!(starts(&mut player, -2.0, 1.0, READING), [-1.0, 0.0]);
    }

    #[test]
    fn looping_switched_on_after_the_end_does_not_play_the_passes_missed() {
        let mut player = player([1.0]);
        assert_eq!(starts(&mut player, 0.0, 40.0, Reading { looping: false, ..READING }), [1.0]);
        assert_eq!(starts(&mut player, 40.0, 44.0, READING), [41.0]);
    }

    #[test]
    fn a_dense_moment_is_spread_and_none_of_it_lost() {
        let mut player = player([0.0; 300]);
        let counts = [(); 4].map(|()| starts(&mut player, 0.0, 1.0, READING).len());
        assert_eq!(counts, [128, 128, 44, 0]);
    }
}
