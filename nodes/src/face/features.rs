//! What the expression's network is given and what it gives. The stage and the trainer both come here.

use std::f32::consts::TAU;
use std::ops::Range;

use bunraku_formats::face::{self, Face};

use super::heard_mouth::HeardMouth;
use super::hearing::{Heard, VOICE_FEATURES};
use super::lips::Mouth;

pub const SONG_FEATURES: Range<usize> = VOICE_FEATURES..VOICE_FEATURES + 6;
pub const MOUTH_FEATURES: Range<usize> = SONG_FEATURES.end..SONG_FEATURES.end + 6;
pub const FEATURES: usize = MOUTH_FEATURES.end;
/// The shapes outside the mouth, and the turn of the head.
pub const OUTPUTS: usize = 27;

#[derive(Clone, Copy, Default)]
pub struct Song {
    /// Where notes are known: the MIDI key, or none in a rest. Elsewhere the pitch is tracked.
    pub melody: Option<Option<u8>>,
    /// The beat, and the beats in a bar.
    pub beat: Option<(f64, u32)>,
}

/// A mouth from syllables, and its share beside the one that is heard.
#[derive(Clone, Copy)]
pub struct Sung {
    pub mouth: Mouth,
    pub share: f32,
}

#[derive(Default)]
pub struct Features {
    mouth: HeardMouth,
    /// Above middle C, and held through rests.
    octaves: f32,
}

impl Features {
    /// One frame's features for the expression, and the mouth as it is heard.
    pub fn frame(&mut self, heard: &Heard, song: Song, sung: Option<Sung>) -> (Vec<f32>, Mouth) {
        let mouth = self.mouth.follow(heard);
        let shown = sung.map_or(mouth, |it| mouth.towards(&it.mouth, it.share));

        let key = song.melody.map_or(heard.key, |key| key.map(f32::from));
        self.octaves = key.map_or(self.octaves, |it| (it - 60.0) / 12.0);
        let phases = song.beat.map(|(beat, per_bar)| {
            [1.0, per_bar.into()].map(|it: f64| TAU * (beat / it).rem_euclid(1.0) as f32)
        });
        let beats = phases.map_or([[0.0; 2]; 2], |phases| phases.map(|it| [it.sin(), it.cos()]));
        let features = [
            &heard.voice[..],
            &[self.octaves, key.is_some().into()],
            beats.as_flattened(),
            &shown.vowels,
            &[shown.jaw()],
        ];
        (features.concat(), mouth)
    }
}

/// A face as the network's [`OUTPUTS`].
pub fn expression_of(face: &Face) -> Vec<f32> {
    face::UPPER.into_iter().flatten().map(|it| face.weights[it]).chain(face.head).collect()
}

pub(super) fn set_expression(face: &mut Face, expression: &[f32]) {
    let (weights, head) = expression.split_at(OUTPUTS - 3);
    face::UPPER
        .into_iter()
        .flatten()
        .zip(weights)
        .for_each(|(shape, it)| face.weights[shape] = it.clamp(0.0, 1.0));
    face.head = std::array::from_fn(|it| head[it].clamp(-90.0, 90.0));
}
