//! When a syllable's consonant and vowel sound. A singer starts a consonant before the beat, which
//! a key cannot do, so either the consonant is hurried or everything is delayed.

use bunraku_formats::kana::Mora;
use bunraku_node::Event;

use super::consonant::Consonant;

/// What a consonant may take with no delay. It leaves the vowel time to swell within 40 ms.
const HURRIED_SECONDS: f32 = 0.03;
/// What っ adds to a consonant.
const DOUBLING_SECONDS: f32 = 0.09;

/// Times in seconds from the syllable's event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SyllableTiming {
    /// The same as `vowel_at` if there is no consonant.
    pub consonant_at: f32,
    pub vowel_at: f32,
}

impl SyllableTiming {
    /// For a note that began earlier: its consonant is past, and a delay with it.
    pub fn resumed(event: &Event) -> Self {
        let at = event.lead_seconds().unwrap_or(0.0);
        Self { consonant_at: at, vowel_at: at }
    }

    pub fn new(sound: Mora, is_doubled: bool, delay_seconds: f32) -> Self {
        let doubling = if is_doubled { DOUBLING_SECONDS } else { 0.0 };
        let natural = Consonant::of(sound).map_or(0.0, |it| it.natural_seconds() + doubling);
        let length = natural.min(delay_seconds.max(HURRIED_SECONDS));
        let vowel_at = delay_seconds.max(length);
        Self { consonant_at: vowel_at - length, vowel_at }
    }

    /// Shortens the consonant, if need be, to leave half its time to the vowel before.
    pub fn after(self, former_vowel_at: f32) -> Self {
        let halfway = former_vowel_at.midpoint(self.vowel_at).min(self.vowel_at - HURRIED_SECONDS);
        Self { consonant_at: self.consonant_at.max(halfway), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn milliseconds(timing: SyllableTiming) -> [f32; 2] {
        [timing.consonant_at, timing.vowel_at].map(|seconds| (1000.0 * seconds).round())
    }

    #[test]
    fn a_delay_gives_consonants_their_length_and_every_vowel_one_time() {
        let timed = |kana, is_doubled, delay| {
            milliseconds(SyllableTiming::new(Mora::from_kana(kana).unwrap(), is_doubled, delay))
        };
        assert_eq!([timed("あ", false, 0.0), timed("さ", true, 0.0)], [[0.0, 0.0], [0.0, 30.0]]);
        assert_eq!(timed("あ", false, 0.2), [200.0, 200.0]);
        assert_eq!(timed("た", false, 0.2), [120.0, 200.0]);
        assert_eq!(timed("た", true, 0.2), [30.0, 200.0]);
    }

    #[test]
    fn a_consonant_leaves_a_short_note_half_its_time() {
        let timing = SyllableTiming::new(Mora::from_kana("さ").unwrap(), false, 0.2);
        assert_eq!(milliseconds(timing.after(0.1)), [150.0, 200.0]);
        assert_eq!(timing.after(-1.0), timing);
    }
}
