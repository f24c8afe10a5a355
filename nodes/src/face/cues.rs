//! What the mouth's network is shown: the voice now, and running means of its last quarter second.
//! With minutes of speech to learn from, a network that has a memory of its own learns the takes by
//! heart, and tells their animators apart.

use super::hearing::{CEPSTRA, Heard, POWER_FEATURE, SILENT_BELS};

/// The level, its rise and its means. The timbre and its mean follow.
pub const LEVEL_CUES: usize = 2 + LEVEL_FRAMES.len();
const TIMBRE: usize = CEPSTRA + 2;
pub const CUES: usize = LEVEL_CUES + 2 * TIMBRE;

/// The time constants of the means.
const LEVEL_FRAMES: [f32; 3] = [2.0, 5.0, 14.0];
const TIMBRE_FRAMES: f32 = 3.0;
/// The timbre of what is barely above silence is that of the room, and is faded out.
const FADE_BELS: f32 = 2.0;

/// Its default is a long silence.
#[derive(Default)]
pub struct Cues {
    bels: f32,
    mean_bels: [f32; LEVEL_FRAMES.len()],
    mean_timbre: [f32; TIMBRE],
}

/// It arrives, so that no mean decays into denormal numbers.
fn approach(mean: &mut f32, now: f32, frames: f32) -> f32 {
    *mean = if (now - *mean).abs() < 1e-6 { now } else { *mean + (now - *mean) / frames };
    *mean
}

impl Cues {
    /// They keep their natural sizes. At unit variance, the detail of one voice would weigh as much
    /// as its formants.
    pub fn follow(&mut self, heard: &Heard) -> [f32; CUES] {
        let bels = (heard.voice[POWER_FEATURE] - SILENT_BELS).max(0.0);
        let presence = (bels / FADE_BELS).min(1.0);
        let mut cues = [0.0; CUES];
        let (levels, timbres) = cues.split_at_mut(LEVEL_CUES);
        let (timbre, mean_timbre) = timbres.split_at_mut(TIMBRE);

        (levels[0], levels[1]) = (bels, (bels - self.bels).clamp(-1.0, 1.0));
        self.bels = bels;
        for (at, frames) in LEVEL_FRAMES.into_iter().enumerate() {
            levels[2 + at] = approach(&mut self.mean_bels[at], bels, frames);
        }
        for (order, cue) in timbre[..CEPSTRA].iter_mut().enumerate() {
            // The lowest orders tell more of the microphone than of the mouth.
            let lifter = 0.2 + 0.04 * order as f32;
            *cue = presence * lifter * heard.voice[order];
        }
        timbre[CEPSTRA..]
            .copy_from_slice(&heard.key.map_or([0.0; 2], |it| [0.3, (it - 60.0) / 12.0]));
        for ((cue, mean), now) in mean_timbre.iter_mut().zip(&mut self.mean_timbre).zip(timbre) {
            *cue = approach(mean, *now, TIMBRE_FRAMES);
        }
        cues
    }
}
