//! The voiced part of the sound, as a sum of harmonics. Whatever filter shapes them, it cannot
//! alias, its pitch is exact, and its power is just what is asked for.

use std::f32::consts::TAU;

use bunraku_node::BLOCK;
use rustfft::num_complex::Complex32;

const MAX_HARMONICS: usize = 256;
pub const TOP_HZ: f32 = 12_000.0;

pub struct Harmonics {
    rate_hz: f32,
    /// Of the fundamental, in turns.
    phase: f64,
    /// Turns a frame, where the last span ended.
    step: Option<f64>,
    /// Each harmonic's amplitude and phase, at no particular level.
    shape: [Complex32; MAX_HARMONICS],
    /// The same at the level asked for: where the last span ended, and where the next will.
    heard: [Complex32; MAX_HARMONICS],
    aim: [Complex32; MAX_HARMONICS],
    heard_count: usize,
    aim_count: usize,
}

impl Harmonics {
    pub fn new(rate_hz: f32) -> Self {
        let none = [Complex32::ZERO; MAX_HARMONICS];
        Self {
            rate_hz,
            phase: 0.0,
            step: None,
            shape: none,
            heard: none,
            aim: none,
            heard_count: 0,
            aim_count: 0,
        }
    }

    /// Moves `share` of the way to `spectrum`, a function of frequency, and sets the level.
    pub fn aim(&mut self, hz: f32, rms: f32, share: f32, spectrum: impl Fn(f32) -> Complex32) {
        let top_hz = TOP_HZ.min(0.45 * self.rate_hz).min(hz * MAX_HARMONICS as f32);
        let count = ((top_hz / hz) as usize).min(MAX_HARMONICS);
        self.shape[count..].fill(Complex32::ZERO);
        self.aim[count..].fill(Complex32::ZERO);
        let aim = &mut self.aim[..count];
        for (index, aim) in aim.iter_mut().enumerate() {
            let harmonic_hz = hz * (index + 1) as f32;
            // Harmonics fade towards the top, so that none pops in as the pitch moves.
            *aim = spectrum(harmonic_hz) * (5.0 * (1.0 - harmonic_hz / top_hz)).clamp(0.0, 1.0);
        }
        let evened = share / rms_of(aim);
        for (shape, aim) in self.shape.iter_mut().zip(&*aim) {
            let moved = *shape * (1.0 - share) + aim * evened;
            *shape = if moved.l1_norm() < 1e-9 { Complex32::ZERO } else { moved };
        }
        let scale = rms / rms_of(&self.shape[..count]);
        aim.iter_mut().zip(&self.shape).for_each(|(aim, shape)| *aim = shape * scale);
        self.aim_count = count;
    }

    /// Writes up to a block, over which each harmonic moves in a line to its aim. `cycle` gets
    /// the cosine of the fundamental's phase, which peaks as the glottis closes.
    pub fn render(&mut self, hz: f32, out: &mut [f32], cycle: &mut [f32; BLOCK]) {
        let step = f64::from(hz) / f64::from(self.rate_hz);
        // The pitch moves in a line too, since a leap in steps would tick.
        let (former, frames) = (self.step.replace(step).unwrap_or(step), out.len() as f64);
        let rise = (step - former) / frames;
        let [mut turn, quickening] = [former, rise].map(|it| Complex32::cis(TAU * it as f32));
        let mut phasor = Complex32::cis(TAU * self.phase as f32);
        let [mut sin, mut progress, mut real, mut imaginary] = [[0.0; BLOCK]; 4];
        for at in 0..out.len() {
            turn *= quickening;
            phasor *= turn;
            (cycle[at], sin[at]) = (phasor.re, phasor.im);
            progress[at] = (at + 1) as f32 / out.len() as f32;
        }
        // Horner's rule, for all frames at once so that it vectorises.
        let count = self.aim_count.max(self.heard_count);
        for (from, to) in self.heard[..count].iter().zip(&self.aim[..count]).rev() {
            let change = to - from;
            for at in 0..out.len().min(BLOCK) {
                let re = real[at] + from.re + change.re * progress[at];
                let im = imaginary[at] + from.im + change.im * progress[at];
                real[at] = re * cycle[at] - im * sin[at];
                imaginary[at] = re * sin[at] + im * cycle[at];
            }
        }
        out.copy_from_slice(&real[..out.len()]);
        self.heard[..count].copy_from_slice(&self.aim[..count]);
        self.heard_count = self.aim_count;
        self.phase = (self.phase + frames * (former + 0.5 * rise * (frames + 1.0))).fract();
    }
}

/// Never zero.
fn rms_of(harmonics: &[Complex32]) -> f32 {
    (0.5 * harmonics.iter().map(Complex32::norm_sqr).sum::<f32>()).sqrt().max(1e-12)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_level_is_the_one_asked_for_whatever_the_pitch() {
        for hz in [75.0, 750.0, 1500.0] {
            let (mut harmonics, mut out) = (Harmonics::new(48_000.0), [0.0; 11 * BLOCK]);
            for span in out.chunks_mut(BLOCK) {
                harmonics.aim(hz, 0.25, 0.5, |hz| Complex32::new(1.0, hz / 300.0).inv());
                harmonics.render(hz, span, &mut [0.0; BLOCK]);
            }
            let power = out[BLOCK..].iter().map(|it| it * it).sum::<f32>() / 640.0;
            assert!((power.sqrt() - 0.25).abs() < 1e-3, "{hz}");
        }
    }
}
