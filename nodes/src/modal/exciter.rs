//! The force on one voice: a blow, a scrape or the audio input, through a soft or hard contact.

use std::ops::Range;

use bunraku_node::{BLOCK, Block};

/// The contact has ended when its force is below this share of a blow.
const LEAST_FORCE: f32 = 1e-10;
/// Brings the cube of a uniform number from -1 to 1 to unit power: the root of 7.
const GRAIN_SCALE: f32 = 2.645_751;

/// What presses on a voice during some frames of a block.
#[derive(Clone, Copy)]
pub enum Push<'a> {
    Nothing,
    /// A unit sample at the first frame.
    Blow,
    /// White, grainy noise of unit power.
    Scrape,
    Audio(&'a Block),
}

/// Two one-pole low-passes in a row. They round a blow into a pulse that, unlike a half sine,
/// leaves no mode out.
#[derive(Clone)]
pub struct Exciter {
    /// The corner, in radians per frame.
    corner: f32,
    share: f32,
    stages: [f32; 2],
    pub noise: u64,
}

impl Exciter {
    pub fn new(seed: u64) -> Self {
        Self { corner: 1.0, share: 0.0, stages: [0.0; 2], noise: seed }
    }

    /// `corner` is in radians per frame, and may lie above half the rate.
    pub fn set_corner(&mut self, corner: f32) {
        self.corner = corner.clamp(1e-4, 6.0);
        let share = 2.0 / (1.0 + (1.0 + 4.0 / self.corner.powi(2)).sqrt());
        // A softer contact would draw the present force out into a far heavier blow.
        if share < self.share {
            self.stages = self.stages.map(|force| force * share / self.share);
        }
        self.share = share;
    }

    /// The gain at a frequency in radians per frame.
    pub fn response(&self, frequency: f32) -> f32 {
        // Twice the sine of half the frequency, to within 4%.
        let chord = frequency * (1.0 - frequency * frequency / 24.0);
        1.0 / (1.0 + (chord / self.corner).powi(2))
    }

    pub fn is_in_contact(&self) -> bool {
        self.stages != [0.0; 2]
    }

    pub fn lift(&mut self) {
        self.stages = [0.0; 2];
    }

    /// The force during this block, if there is any. `pressure` goes from its first value to its
    /// second, and scales all but a blow.
    pub fn force(&mut self, push: Push, frames: Range<usize>, pressure: [f32; 2]) -> Option<Block> {
        let mut force = Block::SILENT;
        let slope = (pressure[1] - pressure[0]) / BLOCK as f32;
        let pressure = |frame: usize| pressure[0] + slope * frame as f32;
        match push {
            Push::Nothing if !self.is_in_contact() => return None,
            Push::Nothing => {}
            Push::Blow => force[frames.start] = 1.0,
            Push::Scrape => frames.for_each(|at| force[at] = self.grain() * pressure(at)),
            Push::Audio(input) => frames.for_each(|at| force[at] = input[at] * pressure(at)),
        }
        let keep = 1.0 - self.share;
        for chunk in force.chunks_exact_mut(8) {
            let [mut first, mut second] = self.stages;
            for sample in chunk {
                first = keep * first + self.share * *sample;
                second = keep * second + self.share * first;
                *sample = second;
            }
            // A hard contact would reach denormals within a block.
            let ended = first.abs() + second.abs() < LEAST_FORCE;
            self.stages = if ended { [0.0; 2] } else { [first, second] };
        }
        Some(force)
    }

    /// A rough surface is mostly small bumps with a few large ones.
    fn grain(&mut self) -> f32 {
        // Knuth's 64-bit congruential generator; its high bits are the good ones.
        self.noise = self.noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let uniform = (self.noise >> 32) as i32 as f32 / -(i32::MIN as f32);
        GRAIN_SCALE * uniform.powi(3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blow_has_the_stated_spectrum_and_ends() {
        let mut exciter = Exciter::new(1);
        exciter.set_corner(0.2);
        let mut pulse = exciter.force(Push::Blow, 5..BLOCK, [1.0; 2]).unwrap().to_vec();
        (0..2).for_each(|_| {
            pulse.extend(exciter.force(Push::Nothing, 0..0, [1.0; 2]).iter().flat_map(|b| b.0));
        });
        assert!(pulse[4] == 0.0 && pulse[5] > 0.0 && !exciter.is_in_contact());
        for frequency in [0.0, 0.2, 1.0] {
            let part = |wave: fn(f32) -> f32| -> f32 {
                pulse.iter().enumerate().map(|(n, force)| force * wave(frequency * n as f32)).sum()
            };
            let ratio = part(f32::cos).hypot(part(f32::sin)) / exciter.response(frequency);
            assert!((ratio - 1.0).abs() < 0.01, "{frequency}: {ratio}");
        }
    }

    #[test]
    fn softening_in_the_middle_of_a_blow_does_not_add_to_it() {
        let mut exciter = Exciter::new(1);
        exciter.set_corner(1.0);
        let mut total: f32 = exciter.force(Push::Blow, 63..BLOCK, [1.0; 2]).unwrap().iter().sum();
        exciter.set_corner(0.01);
        while let Some(force) = exciter.force(Push::Nothing, 0..0, [1.0; 2]) {
            total += force.iter().sum::<f32>();
        }
        assert!(total < 2.1, "{total}");
    }

    #[test]
    fn a_scrape_has_unit_power() {
        let mut exciter = Exciter::new(7);
        let power = (0..100_000).map(|_| exciter.grain().powi(2)).sum::<f32>() / 1e5;
        assert!((power - 1.0).abs() < 0.03, "{power}");
    }
}
