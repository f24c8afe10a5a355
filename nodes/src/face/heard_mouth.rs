//! The mouth from the sound alone.

use super::cues::Cues;
use super::hearing::Heard;
use super::lips::Mouth;
use super::perceptron::Perceptron;

/// Below this level there is no voice. The mouth starts to close, and is at rest, so long after it.
const SILENT_DB: f32 = -66.0;
const RESTING_FRAMES: (f32, f32) = (9.0, 18.0);

pub struct HeardMouth {
    network: Perceptron,
    cues: Cues,
    silent_frames: f32,
    steadiness: Steadiness,
}

impl Default for HeardMouth {
    fn default() -> Self {
        Self {
            network: Perceptron::built_in(),
            cues: Cues::default(),
            silent_frames: RESTING_FRAMES.1,
            steadiness: Steadiness::default(),
        }
    }
}

impl HeardMouth {
    pub fn follow(&mut self, heard: &Heard) -> Mouth {
        let (closing, closed) = RESTING_FRAMES;
        self.silent_frames =
            if heard.decibels() < SILENT_DB { (self.silent_frames + 1.0).min(closed) } else { 0.0 };
        let awake = ((closed - self.silent_frames) / (closed - closing)).min(1.0);
        let mut mouth = Mouth::AT_REST;
        mouth
            .shapes
            .iter_mut()
            .chain(&mut mouth.vowels)
            .zip(self.network.run(&self.cues.follow(heard)))
            .for_each(|(to, it)| *to = awake * it.clamp(0.0, 1.0));
        // The network's shapes are a speaker's, whose lips hardly form their vowels.
        mouth.towards(&formed(mouth.vowels), self.steadiness.follow(heard.key))
    }
}

/// A singer's mouth for these amounts of the vowels. The likeliest is favoured, since an even blend
/// of two looks like a third.
fn formed(vowels: [f32; 5]) -> Mouth {
    let squares = vowels.map(|it| it * it);
    let scale = vowels.iter().sum::<f32>().min(1.0) / squares.iter().sum::<f32>().max(1e-9);
    Mouth::of_visemes(&squares.map(|it| scale * it))
}

/// Tells song from speech by how much of the time a pitch is held. A speaker holds one now and then,
/// so one drawn-out word is soon forgotten, while the notes of a tune add up, however short.
#[derive(Default)]
struct Steadiness {
    key: f32,
    held_frames: u32,
    credit_frames: f32,
}

impl Steadiness {
    /// Once a pitch has been held this long, each frame earns credit. Any other frame spends 1.
    const SETTLED_FRAMES: u32 = 6;
    const EARNED_FRAMES: f32 = 4.0;
    /// Between these it turns to song, and it can save enough for a long rest.
    const SONG_FRAMES: (f32, f32) = (80.0, 100.0);
    const MOST_FRAMES: f32 = 600.0;

    /// From 0 for speech to 1 for song.
    fn follow(&mut self, key: Option<f32>) -> f32 {
        let is_held = key.is_some_and(|it| (it - self.key).abs() < 1.0);
        self.held_frames = if is_held { self.held_frames.saturating_add(1) } else { 0 };
        if let Some(key) = key {
            self.key += (key - self.key) / (self.held_frames as f32 + 1.0);
        }
        let earned =
            if self.held_frames > Self::SETTLED_FRAMES { Self::EARNED_FRAMES } else { -1.0 };
        self.credit_frames = (self.credit_frames + earned).clamp(0.0, Self::MOST_FRAMES);
        let (least, full) = Self::SONG_FRAMES;
        ((self.credit_frames - least) / (full - least)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How much it is song after each run of frames, of a key or of none.
    fn shares(runs: &[(Option<f32>, usize)]) -> Vec<f32> {
        let mut steadiness = Steadiness::default();
        let after = |&(key, frames)| (0..frames).fold(0.0, |_, _| steadiness.follow(key));
        runs.iter().map(after).collect()
    }

    #[test]
    fn one_drawn_out_word_is_forgotten_by_the_next() {
        let shares = shares(&[(Some(57.0), 32), (None, 40), (Some(55.0), 12)]);
        assert!(shares[0] > 0.5 && shares[2] == 0.0, "{shares:?}");
    }

    #[test]
    fn a_run_of_short_notes_is_song_and_stays_so_through_a_breath() {
        let mut tune = [60.0, 62.0, 64.0, 62.0].map(|it| (Some(it), 12)).repeat(4);
        tune.extend([(None, 30), (Some(67.0), 2)]);
        let shares = shares(&tune);
        assert!(shares[0] == 0.0 && shares[8..].iter().all(|it| *it == 1.0), "{shares:?}");
    }
}
