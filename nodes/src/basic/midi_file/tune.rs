//! The built-in song.

use bunraku_formats::midi::{Song, Timed};
use bunraku_node::midi::{NOTE_OFF, NOTE_ON};

const BEAT_SECONDS: f64 = 0.6;
/// Keys and their lengths in beats: four bars in the miyako-bushi scale on E.
#[rustfmt::skip]
const MELODY: &[(u8, f64)] = &[
    (76, 1.0), (77, 0.5), (76, 0.5), (71, 1.5), (72, 0.5),
    (71, 0.5), (69, 0.5), (65, 1.0), (69, 2.0),
    (71, 1.0), (72, 0.5), (76, 0.5), (77, 1.0), (81, 0.5), (77, 0.5),
    (76, 0.5), (72, 0.5), (71, 1.0), (64, 2.0),
];
const BASS: &[(u8, f64)] =
    &[(52, 4.0), (53, 2.0), (57, 2.0), (48, 2.0), (53, 2.0), (47, 2.0), (52, 2.0)];

/// The melody on channel 1 and the bass on channel 2.
pub fn tune() -> Song {
    let mut song = Song::default();
    for (channel, part, velocity) in [(0, MELODY, 90), (1, BASS, 70)] {
        let mut beat = 0.0;
        for &(key, beats) in part {
            for (status, beat) in [(NOTE_ON, beat), (NOTE_OFF, beat + 0.9 * beats)] {
                let bytes = [status | channel, key, velocity];
                song.events.push(Timed { seconds: beat * BEAT_SECONDS, beat, bytes });
            }
            beat += beats;
        }
        (song.beats, song.seconds) = (beat, beat * BEAT_SECONDS);
    }
    song.events.sort_by(|a, b| a.beat.total_cmp(&b.beat));
    song
}
