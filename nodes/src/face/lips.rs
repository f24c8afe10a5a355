//! The mouth that syllables make, on the singer's own schedule.

use bunraku_formats::face::*;
use bunraku_formats::kana::{Mora, Vowel};
use bunraku_node::{Event, EventKind};

use crate::voice::{Cue, Schedule, SyllableTiming, Utterance};

/// Shapes or pairs of them, each with its weight.
pub(super) type Shapes = &'static [(&'static [usize], f32)];

/// The five vowels come first.
const VISEMES: [Shapes; 8] = [
    &[(&JAW_OPEN, 0.65), (&LOWER_DOWN, 0.35), (&UPPER_UP, 0.15), (&STRETCH, 0.1)],
    &[(&JAW_OPEN, 0.12), (&STRETCH, 0.45), (&SMILE, 0.35), (&LOWER_DOWN, 0.25), (&UPPER_UP, 0.2)],
    &[(&JAW_OPEN, 0.12), (&PUCKER, 0.7), (&FUNNEL, 0.25)],
    &[(&JAW_OPEN, 0.36), (&STRETCH, 0.4), (&SMILE, 0.15), (&LOWER_DOWN, 0.35), (&UPPER_UP, 0.15)],
    &[(&JAW_OPEN, 0.42), (&FUNNEL, 0.6), (&PUCKER, 0.3)],
    // ARKit's lips meet when mouthClose equals jawOpen.
    &[(&JAW_OPEN, 0.03), (&LIPS_CLOSE, 0.03), (&PRESS, 0.6), (&ROLL, 0.25)],
    &[(&JAW_OPEN, 0.05), (&STRETCH, 0.2), (&LOWER_DOWN, 0.25), (&UPPER_UP, 0.25)],
    &[(&JAW_OPEN, 0.06), (&LIPS_CLOSE, 0.04), (&PRESS, 0.15)],
];
const CLOSED: usize = 5;
const TEETH: usize = 6;
const HUM: usize = 7;

/// Lips that close for less than this may fall between two frames of the picture.
const CLOSURE_SECONDS: f32 = 0.045;
/// Of each of two poles. Lips snap shut, move briskly, and come to rest slowly.
const CLOSING_SECONDS: f32 = 0.004;
const MOVING_SECONDS: f32 = 0.014;
const RESTING_SECONDS: f32 = 0.03;

/// The jaw and lips, and how much of each vowel they amount to.
#[derive(Clone, Copy)]
pub struct Mouth {
    pub shapes: [f32; MOUTH.end - MOUTH.start],
    pub vowels: [f32; 5],
}

impl Mouth {
    pub const AT_REST: Self = Self { shapes: [0.0; _], vowels: [0.0; 5] };

    /// The five vowels come first, and there must be an amount for each.
    pub fn of_visemes(amounts: &[f32]) -> Self {
        let mut mouth = Self { vowels: std::array::from_fn(|it| amounts[it]), ..Self::AT_REST };
        for (viseme, amount) in VISEMES.iter().zip(amounts) {
            for (shapes, weight) in *viseme {
                shapes
                    .iter()
                    .for_each(|shape| mouth.shapes[shape - MOUTH.start] += weight * amount);
            }
        }
        mouth
    }

    pub fn jaw(&self) -> f32 {
        self.shapes[JAW_OPEN[0] - MOUTH.start]
    }

    pub fn towards(mut self, other: &Self, share: f32) -> Self {
        let others = other.shapes.iter().chain(&other.vowels);
        self.shapes
            .iter_mut()
            .chain(&mut self.vowels)
            .zip(others)
            .for_each(|(own, other)| *own += share * (other - *own));
        self
    }
}

pub struct Lips {
    schedule: Schedule,
    rate_hz: f32,
    frame: u64,
    /// What is being sung, and the frame at which its consonant gives way.
    sung: Option<(Utterance, u64)>,
    poles: [[f32; VISEMES.len()]; 2],
}

/// How much of each viseme a syllable's consonant, or its vowel, has.
fn aim(sound: Mora, is_consonant: bool) -> [f32; VISEMES.len()] {
    let vowel = if sound.vowel() == Vowel::N { HUM } else { sound.vowel() as usize };
    // The tongue's consonants leave the lips free to be on their way to the vowel.
    let (own, share, ahead) = match sound.consonant().as_bytes() {
        _ if !is_consonant => (vowel, 0.0, 1.0),
        [b'm' | b'b' | b'p', ..] => (CLOSED, 1.0, 0.0),
        [b'f' | b'v' | b'w', ..] | [_, b'w'] => (Vowel::U as usize, 0.9, 0.1),
        [b'y', ..] | [_, b'y'] => (Vowel::I as usize, 0.8, 0.2),
        [b's' | b'z' | b'j' | b'c', ..] | b"ts" => (TEETH, 0.85, 0.15),
        [b't' | b'd' | b'n' | b'r'] => (TEETH, 0.5, 0.35),
        _ => (vowel, 0.0, 0.65),
    };
    let mut amounts = [0.0; _];
    amounts[own] += share;
    amounts[vowel] += ahead;
    amounts
}

impl Lips {
    pub fn new(rate_hz: f32) -> Self {
        Self {
            schedule: Schedule::new(rate_hz),
            rate_hz,
            frame: 0,
            sung: None,
            poles: Default::default(),
        }
    }

    /// An event of the frames that [`advance`](Self::advance) will pass next.
    pub fn hear(&mut self, event: &Event, delay_seconds: f32) {
        let now = self.frame + u64::from(event.offset);
        let delay_seconds = event.lead_seconds().unwrap_or(delay_seconds);
        match event.kind {
            EventKind::Syllable { syllable, note, velocity } => {
                let (sound, is_doubled) = Mora::from_code(syllable.sound());
                let timing = if event.resumed {
                    SyllableTiming::resumed(event)
                } else {
                    SyllableTiming::new(sound, is_doubled, delay_seconds)
                };
                self.schedule.sing(now, Utterance { sound, is_doubled, note, velocity }, timing);
            }
            EventKind::Glide { note } => self.schedule.glide(now, note, delay_seconds),
            EventKind::Rest => self.schedule.rest(now, delay_seconds),
            EventKind::AllOff => self.hush(),
            _ => {}
        }
    }

    pub fn hush(&mut self) {
        self.schedule.clear();
        self.sung = None;
    }

    /// The MIDI key that is being sung.
    pub fn key(&self) -> Option<u8> {
        self.sung.map(|it| it.0.note.key)
    }

    pub fn advance(&mut self, frames: usize) -> Mouth {
        self.frame += frames as u64;
        while let Some(cue) = self.schedule.take_due(self.frame - 1) {
            match cue {
                Cue::Sing { utterance, consonant_seconds } => {
                    let closes =
                        consonant_seconds > 0.0 && aim(utterance.sound, true)[CLOSED] > 0.0;
                    let seconds = if closes {
                        consonant_seconds.max(CLOSURE_SECONDS)
                    } else {
                        consonant_seconds
                    };
                    self.sung = Some((utterance, self.frame + (seconds * self.rate_hz) as u64));
                }
                Cue::Glide(note) => self.sung.iter_mut().for_each(|it| it.0.note = note),
                Cue::Rest => self.sung = None,
            }
        }
        let (mut aims, seconds) = match self.sung {
            None => (Default::default(), RESTING_SECONDS),
            Some((utterance, vowel_frame)) => {
                let mut aims = aim(utterance.sound, self.frame < vowel_frame);
                aims[..5].iter_mut().for_each(|it| *it *= 0.7 + 0.3 * utterance.velocity);
                (aims, if aims[CLOSED] > 0.0 { CLOSING_SECONDS } else { MOVING_SECONDS })
            }
        };
        let share = 1.0 - (-(frames as f32) / (seconds * self.rate_hz)).exp();
        for pole in &mut self.poles {
            for (amount, aim) in pole.iter_mut().zip(aims) {
                *amount = if (aim - *amount).abs() < 1e-5 {
                    aim
                } else {
                    *amount + share * (aim - *amount)
                };
            }
            aims = *pole;
        }
        Mouth::of_visemes(&aims)
    }
}
