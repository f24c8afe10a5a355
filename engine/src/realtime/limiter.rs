//! Two ways to keep samples under the ceiling. Neither looks ahead, so neither adds latency.

use std::f32::consts::SQRT_2;

use bunraku_node::{BLOCK, Block};

use super::peak::{TruePeak, peak};

/// Short of 1, so that no sample format wraps round.
pub(super) const CEILING: f32 = 0.999;
/// Where the soft clip starts: just over -3 dBFS.
const KNEE: f32 = 0.708;
/// Longer than a cycle of the lowest bass, so that the gain stands still under a steady tone.
const HOLD_SECONDS: f32 = 0.06;
const RELEASE_SECONDS: f32 = 0.15;
/// The release aims past 1, so that it gets there.
const RELEASE_TARGET: f32 = 1.02;
/// An over that is reduced to within this share of the ceiling starts the hold afresh.
const NEAR_CEILING: f32 = 0.98;

/// Gain reduction for one pair of channels, which share it so that the image stays put.
#[derive(Clone, Copy)]
pub(super) struct Limiter {
    gain: f32,
    hold_left_frames: u32,
    /// The two highest recent overs, and for how long they still count.
    highest: f32,
    second: f32,
    highest_left_frames: u32,
    true_peak: TruePeak,
    hold_frames: u32,
    release_share: f32,
}

impl Limiter {
    pub fn new(rate_hz: u32) -> Self {
        Self {
            gain: 1.0,
            hold_left_frames: 0,
            highest: 0.0,
            second: 0.0,
            true_peak: TruePeak::new(),
            highest_left_frames: 0,
            hold_frames: (HOLD_SECONDS * rate_hz as f32) as u32,
            release_share: (RELEASE_SECONDS * rate_hz as f32).recip(),
        }
    }

    pub fn reset(&mut self) {
        (self.gain, self.hold_left_frames, self.highest_left_frames) = (1.0, 0, 0);
    }

    /// Whether a block within the ceiling can skip [`process`](Self::process).
    pub fn is_idle(&self) -> bool {
        self.gain == 1.0 && self.highest_left_frames == 0
    }

    /// Gives the lowest gain that any frame got.
    pub fn process(&mut self, pair: &mut [Block; 2]) -> f32 {
        pair.iter_mut().flat_map(|it| it.iter_mut()).for_each(|it| *it = finite(*it));
        let (level, mut gains) = (peak(pair), Block([self.gain; BLOCK]));
        if self.hold_left_frames > self.hold_frames / 2 && level * self.gain <= CEILING {
            self.hold_through_block(level);
        } else {
            for at in 0..BLOCK {
                self.follow([pair[0][at], pair[1][at]]);
                gains[at] = self.gain;
            }
        }
        for block in pair {
            for (sample, gain) in block.iter_mut().zip(gains.iter()) {
                *sample = (*sample * gain).clamp(-CEILING, CEILING);
            }
        }
        gains.iter().fold(CEILING / level, |lowest, it| lowest.min(*it))
    }

    /// Early in the hold, a block that fits cannot change the gain, so its peak stands for it.
    fn hold_through_block(&mut self, level: f32) {
        self.hold_left_frames = self.hold_left_frames.saturating_sub(BLOCK as u32);
        self.true_peak.reset();
        let repeated = self.count_over(level, BLOCK as u32);
        self.make_room_for(repeated);
    }

    /// Only a level that two samples have reached lowers the gain. A lone spike is clipped, or one
    /// bad sample would duck the whole show. Gives that level, or 0.
    #[inline(always)]
    fn count_over(&mut self, level: f32, frames: u32) -> f32 {
        match self.highest_left_frames {
            0 => (self.highest, self.second) = (0.0, 0.0),
            left => self.highest_left_frames = left.saturating_sub(frames),
        }
        if level <= CEILING {
            return 0.0;
        }
        let repeated = level.min(self.highest);
        self.second = self.second.max(repeated);
        if level >= self.highest {
            (self.highest, self.highest_left_frames) = (level, self.hold_frames);
        }
        repeated
    }

    #[inline(always)]
    fn make_room_for(&mut self, level: f32) {
        if level * self.gain > NEAR_CEILING * CEILING {
            self.gain = self.gain.min(CEILING / level);
            self.hold_left_frames = self.hold_frames;
        }
    }

    #[inline(always)]
    fn follow(&mut self, frame: [f32; 2]) {
        match self.hold_left_frames {
            0 => {
                self.gain = 1f32.min(self.gain + (RELEASE_TARGET - self.gain) * self.release_share)
            }
            _ => self.hold_left_frames -= 1,
        }
        let mut repeated = self.count_over(frame[0].abs().max(frame[1].abs()), 1);
        // Near a quarter of the rate, a steady tone's samples swell and sink by 3 dB. Its true
        // peak stands still.
        if self.highest_left_frames == 0 {
            self.true_peak.reset();
        } else {
            repeated = repeated.max(self.true_peak.follow(frame).min(SQRT_2 * self.second));
        }
        self.make_room_for(repeated);
    }
}

/// A clamp would turn NaN into full scale.
fn finite(sample: f32) -> f32 {
    if sample.is_finite() { sample } else { 0.0 }
}

/// A waveshaper. Gives the lowest gain that any sample got.
pub(super) fn soft_clip(block: &mut Block) -> f32 {
    let mut lowest = 1f32;
    for sample in block.iter_mut() {
        *sample = finite(*sample);
        let over = ((sample.abs() - KNEE) / (CEILING - KNEE)).min(1e3);
        if over > 0.0 {
            let squared = over * over;
            let bent = KNEE + (CEILING - KNEE) * over / (1.0 + squared * squared).sqrt().sqrt();
            lowest = lowest.min(bent / sample.abs());
            *sample = bent.copysign(*sample);
        }
    }
    lowest
}

#[cfg(test)]
mod tests {
    use super::*;

    /// NaN can silence Core Audio until it is restarted, and a clamp would turn it into a blast.
    #[test]
    fn nan_and_infinity_become_silence_not_full_scale() {
        let mut block = Block([0.5; BLOCK]);
        block[..4].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -f32::MAX]);
        let mut pair = [block, Block::SILENT];
        Limiter::new(48_000).process(&mut pair);
        soft_clip(&mut block);
        for block in [block, pair[0]] {
            assert_eq!(block[..3], [0.0; 3]);
            assert!((-1.0..-0.99).contains(&block[3]));
            assert_eq!(block[4..], [0.5; BLOCK - 4]);
        }
    }

    #[test]
    fn the_curve_rises_without_a_step_or_a_corner() {
        let shaped = |x: f32| {
            let mut block = Block([x; BLOCK]);
            soft_clip(&mut block);
            block[0]
        };
        let slopes: Vec<f32> = (0..400)
            .map(|i| 100.0 * (shaped((i + 1) as f32 / 100.0) - shaped(i as f32 / 100.0)))
            .collect();
        assert!(slopes.iter().all(|slope| (-1e-4..=1.0001).contains(slope)));
        assert!(slopes.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.05));
    }
}
