//! Which key starts a sound. One hand picks syllables and the other pitches, and the two never
//! land at quite the same time.

use bunraku_formats::kana::{Mora, Vowel};
use bunraku_node::{EventKind, Note, Syllable};

/// Keys that are this close in time are meant together.
const TOGETHER_SECONDS: f32 = 0.025;
const MAX_HELD: usize = 128;

/// Takes the frame of an event, and the event.
pub trait Sink: FnMut(u64, EventKind) {}
impl<T: FnMut(u64, EventKind)> Sink for T {}

/// Times are frames. Call [`pass`](Self::pass) up to each key's time before giving the key.
pub struct Hands {
    together_frames: u64,
    /// The melody keys that are down, with their velocities. The last is the one to sing.
    held: Vec<(Note, f32)>,
    /// A syllable that no pitch has sounded yet, and until when it needs no waiting for another.
    ready: Option<(Syllable, u64)>,
    last_vowel: Vowel,
    /// When the voice must catch up with the melody keys, if no vowel comes first.
    due: Option<u64>,
    /// Whether a melody key has been pressed and not yet sung.
    is_owed: bool,
    /// Until this frame, a new melody key belongs to the syllable that has just begun.
    open_until: Option<u64>,
    sounding: Option<Note>,
}

/// A vowel with no consonant, as a syllable is drawn out over more notes.
pub fn bare(vowel: Vowel) -> Syllable {
    let sound = Mora::bare(vowel);
    Syllable::new(sound.kana().chars(), vowel.letter(), sound.code(false))
}

impl Hands {
    pub fn new(rate_hz: f32) -> Self {
        Self {
            together_frames: (TOGETHER_SECONDS * rate_hz).round() as u64,
            held: Vec::with_capacity(MAX_HELD),
            ready: None,
            last_vowel: Vowel::A,
            due: None,
            is_owed: false,
            open_until: None,
            sounding: None,
        }
    }

    /// Forgets every key, and sends nothing.
    pub fn clear(&mut self) {
        self.held.clear();
        (self.ready, self.due, self.open_until, self.sounding) = (None, None, None, None);
        self.is_owed = false;
    }

    pub fn holds(&self, note: Note) -> bool {
        self.held.iter().any(|key| key.0 == note)
    }

    pub fn has_room_for(&self, note: Note) -> bool {
        self.held.len() < MAX_HELD || self.holds(note)
    }

    /// Whether a melody key now would only correct the pitch of the syllable that has just begun.
    pub fn is_open(&self, now: u64) -> bool {
        self.sounding.is_some() && self.open_until.is_some_and(|until| now <= until)
    }

    /// Drops a syllable that waits for its pitch.
    pub fn forget_ready(&mut self) {
        self.ready = None;
    }

    pub fn carry_on_with(&mut self, vowel: Vowel) {
        self.last_vowel = vowel;
    }

    /// Does what has fallen due before `now`.
    pub fn pass(&mut self, now: u64, send: &mut impl Sink) {
        if let Some(due) = self.due.filter(|&due| due < now) {
            self.catch_up(due, send);
        }
    }

    pub fn vowel_down(&mut self, now: u64, syllable: Syllable, send: &mut impl Sink) {
        self.ready = Some((syllable, u64::MAX));
        self.last_vowel = Mora::from_code(syllable.sound()).0.vowel();
        if !self.held.is_empty() {
            // Over an old pitch, the key for the new one may be a moment behind.
            let open_until = (!self.is_owed).then_some(now + self.together_frames);
            self.catch_up(now, send);
            self.open_until = open_until;
        } else if self.sounding.is_some() {
            self.catch_up(now, send);
        }
    }

    pub fn vowel_up(&mut self, now: u64, vowel: Vowel) {
        if let Some((_, until)) = self.ready.as_mut().filter(|_| vowel == self.last_vowel) {
            *until = (*until).min(now + self.together_frames);
        }
    }

    pub fn pitch_down(&mut self, now: u64, note: Note, velocity: f32, send: &mut impl Sink) {
        self.hold(note, velocity);
        if self.is_open(now) {
            (self.due, self.sounding) = (None, Some(note));
            send(now, EventKind::Glide { note });
        } else if self.ready.is_some_and(|(_, until)| now <= until) {
            self.catch_up(now, send);
        } else if !std::mem::replace(&mut self.is_owed, true) {
            self.due = Some(now + self.together_frames);
        }
    }

    /// A melody key that brings its own syllable.
    pub fn step(&mut self, now: u64, key: (Note, f32), syllable: Syllable, send: &mut impl Sink) {
        self.hold(key.0, key.1);
        self.is_owed = false;
        self.vowel_down(now, syllable, send);
    }

    /// A melody key that went down before these hands were listening.
    pub fn resume(&mut self, now: u64, note: Note, velocity: f32, send: &mut impl Sink) {
        self.hold(note, velocity);
        self.catch_up(now, send);
    }

    pub fn pitch_up(&mut self, now: u64, note: Note, send: &mut impl Sink) {
        // A tap shorter than the wait is still a note.
        if self.is_owed && matches!(self.held[..], [(only, _)] if only == note) {
            self.catch_up(now, send);
        }
        self.held.retain(|key| key.0 != note);
        let latest = self.held.last().map(|key| key.0);
        if latest == self.sounding {
            (self.due, self.is_owed) = (None, false);
        } else if self.is_open(now) {
            self.due = self.open_until;
        } else if latest.is_none() {
            self.catch_up(now, send);
        } else {
            // Fall back to an earlier key, unless that is being lifted too.
            self.due = self.due.or(Some(now + self.together_frames));
        }
    }

    fn hold(&mut self, note: Note, velocity: f32) {
        self.held.retain(|key| key.0 != note);
        if self.held.len() < MAX_HELD {
            self.held.push((note, velocity));
        }
    }

    /// Sings on the latest melody key, or rests if there is none.
    fn catch_up(&mut self, now: u64, send: &mut impl Sink) {
        (self.due, self.open_until, self.is_owed) = (None, None, false);
        if let Some(&(note, velocity)) = self.held.last() {
            let syllable = self.ready.take().map_or_else(|| bare(self.last_vowel), |it| it.0);
            self.sounding = Some(note);
            send(now, EventKind::Syllable { syllable, note, velocity });
        } else if self.sounding.take().is_some() {
            send(now, EventKind::Rest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays `ms:key` pairs: `k` is か, `+60` a melody key going down, and `-` lifts either.
    fn play(keys: &str) -> String {
        let (mut hands, mut heard) = (Hands::new(1000.0), Vec::new());
        let send = &mut |ms, kind| {
            heard.push(match kind {
                EventKind::Syllable { syllable, note, .. } => {
                    format!("{ms}:{}{}", syllable.text(), note.key)
                }
                EventKind::Glide { note } => format!("{ms}:~{}", note.key),
                _ => format!("{ms}:rest"),
            });
        };
        let ka = Syllable::new(['か'], 'a', bare(Vowel::A).sound());
        for (ms, key) in keys.split(' ').filter_map(|it| it.split_once(':')) {
            let (ms, note) = (ms.parse().unwrap(), || Note::new(0, key[1..].parse().unwrap()));
            hands.pass(ms, send);
            match key {
                "k" => hands.vowel_down(ms, ka, send),
                "-k" => hands.vowel_up(ms, Vowel::A),
                _ if key.starts_with('+') => hands.pitch_down(ms, note(), 1.0, send),
                _ => hands.pitch_up(ms, note(), send),
            }
        }
        hands.pass(u64::MAX, send);
        heard.join(" ")
    }

    #[test]
    fn the_melody_leads_and_vowels_modify_it() {
        for (keys, heard) in [
            ("0:k", ""),
            ("0:k 500:+60 600:-k 700:-60", "500:か60 700:rest"),
            ("0:k 50:-k 500:+60", "525:か60"),
            ("0:+60 100:k 200:k", "25:あ60 100:か60 200:か60"),
            ("0:k 0:+60 100:+62 110:-60", "0:か60 125:あ62"),
            ("0:k 0:+60 100:+62 200:-62", "0:か60 125:あ62 225:あ60"),
            ("0:k 0:+60 100:+62 200:-62 210:-60", "0:か60 125:あ62 210:rest"),
            ("0:+60 10:-60", "10:あ60 10:rest"),
        ] {
            assert_eq!(play(keys), heard, "{keys}");
        }
    }

    #[test]
    fn keys_within_25_ms_are_one_syllable_in_either_order() {
        for (keys, heard) in [
            ("0:k 25:+60", "25:か60"),
            ("0:+60 25:k", "25:か60"),
            ("0:+60 26:k", "25:あ60 26:か60"),
            ("0:k 0:+60 100:+62 105:-60 110:k", "0:か60 110:か62"),
            ("0:k 0:+60 100:k 110:+62 120:-60", "0:か60 100:か60 110:~62"),
            ("0:k 0:+60 100:k 105:-60 110:+62", "0:か60 100:か60 110:~62"),
            ("0:k 0:+60 100:k 105:-60", "0:か60 100:か60 125:rest"),
        ] {
            assert_eq!(play(keys), heard, "{keys}");
        }
    }
}
