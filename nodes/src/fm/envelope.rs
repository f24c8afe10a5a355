//! Envelopes rendered a run of frames at a time: a straight rise, then exponential falls.

use bunraku_node::{BLOCK, Block};

/// An envelope has arrived when it is within -100 dB of its goal.
const ARRIVED: f32 = 1e-5;

/// The course of an exponential fall over one block, which all voices share.
pub struct Fall {
    t60_frames: f32,
    /// What is left after 1 to 64 frames.
    left: Block,
}

impl Fall {
    pub const fn instant() -> Self {
        Self { t60_frames: 0.0, left: Block::SILENT }
    }

    pub fn set(&mut self, t60_frames: f32) {
        if t60_frames != std::mem::replace(&mut self.t60_frames, t60_frames) {
            let ratio = 0.001_f64.powf(f64::from(t60_frames).recip());
            let mut left = 1.0;
            for frame in self.left.iter_mut() {
                left *= ratio;
                *frame = left as f32;
            }
        }
    }
}

/// Rises from 0 to 1, then falls towards a goal that may move.
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    rising: bool,
    goal: f32,
    /// Kept apart from the goal, so that rounding cannot stall a slow fall.
    above_goal: f32,
}

impl Envelope {
    pub const START: Self = Self { rising: true, goal: 0.0, above_goal: 0.0 };

    pub fn level(&self) -> f32 {
        self.goal + self.above_goal
    }

    pub fn is_rising(&self) -> bool {
        self.rising
    }

    pub fn is_settled(&self) -> bool {
        !self.rising && self.above_goal == 0.0
    }

    /// Fills at most a block with what is left of the rise, and then with the fall.
    #[inline(always)]
    pub fn rise_and_fall(&mut self, rise_frames: f32, fall: &Fall, goal: f32, out: &mut [f32]) {
        let mut risen = 0;
        if self.rising {
            let (from, step) = (self.above_goal, rise_frames.max(1.0).recip());
            let frames_left = ((1.0 - from) / step).ceil() as usize;
            risen = frames_left.min(out.len());
            for (level, frame) in out[..risen].iter_mut().zip(1..BLOCK as i32 + 1) {
                *level = (from + step * frame as f32).min(1.0);
            }
            self.rising = risen < frames_left;
            self.above_goal = if self.rising { from + step * risen as f32 } else { 1.0 };
        }
        if !self.rising {
            self.fall(fall, goal, &mut out[risen..]);
        }
    }

    /// Fills at most a block with a fall from wherever the envelope is.
    #[inline(always)]
    pub fn fall(&mut self, fall: &Fall, goal: f32, out: &mut [f32]) {
        let above = self.above_goal + (self.goal - goal);
        for (level, left) in out.iter_mut().zip(fall.left.iter()) {
            *level = goal + above * left;
        }
        let above = out.len().checked_sub(1).map_or(above, |last| above * fall.left[last]);
        let above_goal = if above.abs() < ARRIVED { 0.0 } else { above };
        *self = Self { rising: false, goal, above_goal };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fall(t60_frames: f32) -> Fall {
        let mut fall = Fall::instant();
        fall.set(t60_frames);
        fall
    }

    #[test]
    fn follows_its_closed_form_however_it_is_cut() {
        for run in [1, 7, BLOCK] {
            let (mut envelope, mut levels) = (Envelope::START, [0.0; 3000]);
            for chunk in levels.chunks_mut(run) {
                envelope.rise_and_fall(128.0, &fall(1000.0), 0.25, chunk);
            }
            for (level, frame) in levels.iter().zip((1..).map(|frame| frame as f32)) {
                let falling = 0.25 + 0.75 * 0.001_f32.powf((frame - 128.0) / 1000.0);
                assert!((level - falling.min(frame / 128.0)).abs() < 2e-5, "frame {frame}");
            }
            assert!(envelope.is_settled() && envelope.level() == 0.25);
        }
    }

    #[test]
    fn a_very_slow_fall_still_arrives() {
        let (mut envelope, slow) = (Envelope::START, fall(5e6));
        for _ in 0..10_000_000 / BLOCK {
            envelope.rise_and_fall(0.0, &slow, 0.5, &mut [0.0; BLOCK]);
        }
        assert!(envelope.is_settled());
    }
}
