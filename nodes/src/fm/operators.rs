//! A modulator and its carrier, with consecutive frames in the vector lanes. Phases are in turns.

use std::f32::consts::TAU;

use bunraku_node::{BLOCK, Block};
use fearless_simd::prelude::*;

/// One turn of an accumulated phase.
const TURN: f64 = (1_u64 << 32) as f64;
/// The odd polynomial of degree 7 nearest to cos(2 pi (x + 1/4)) within a quarter turn: -124 dB off.
const COSINE: [f32; 4] = [-6.283_164, 41.337_143, -81.340_77, 70.993_43];

pub const FRAMES: Block = {
    let (mut frames, mut frame) = (Block::SILENT, 0);
    while frame < BLOCK {
        frames.0[frame] = frame as f32;
        frame += 1;
    }
    frames
};

/// A phase that wraps as an integer, so that it is as exact after hours as at the start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Oscillator {
    /// A quarter turn behind, since the kernels take cosines.
    phase: u32,
    per_block: u32,
    per_frame: f32,
}

/// An oscillator's phase during one block: `start + frame * (step + frame * curve)`.
#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    start: f32,
    step: f32,
    curve: f32,
}

fn wrapped(turns: f64) -> u32 {
    (turns * TURN + 0.5) as i64 as u32
}

impl Oscillator {
    /// A sine that rises through zero at `offset` of the coming block.
    pub fn starting(turns_per_frame: f64, offset: usize) -> Self {
        Self::at_phase(turns_per_frame, -turns_per_frame * offset as f64)
    }

    /// A sine that is `turns` into its cycle at the start of the coming block.
    pub fn at_phase(turns_per_frame: f64, turns: f64) -> Self {
        Self {
            phase: wrapped(turns - 0.25),
            per_block: wrapped(turns_per_frame * BLOCK as f64),
            per_frame: turns_per_frame as f32,
        }
    }

    #[inline(always)]
    fn coming(&self) -> Sweep {
        let start = self.phase.cast_signed() as f32 * (1.0 / TURN) as f32;
        Sweep { start, step: self.per_frame, curve: 0.0 }
    }

    /// The next block at the same frequency.
    #[inline(always)]
    fn advance(&mut self) -> Sweep {
        let sweep = self.coming();
        self.phase = self.phase.wrapping_add(self.per_block);
        sweep
    }

    /// The next block, gliding to another frequency by its end.
    pub fn glide(&mut self, turns_per_frame: f64) -> Sweep {
        let sweep = self.advance();
        let change = turns_per_frame as f32 - sweep.step;
        let phase = self.phase.wrapping_add(wrapped(f64::from(change) * (BLOCK / 2) as f64));
        *self = Self { phase, ..Self::starting(turns_per_frame, 0) };
        Sweep { curve: change / (2 * BLOCK) as f32, ..sweep }
    }
}

impl Sweep {
    #[inline(always)]
    fn at<S: Simd>(self, frames: S::f32s) -> S::f32s {
        frames.mul_add(frames.mul_add(self.curve, self.step), self.start)
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, block: &[f32; BLOCK], at: usize) -> S::f32s {
    S::f32s::from_slice(simd, &block[at..at + S::f32s::LEN])
}

/// Two factors of `cos(2 pi turns)`, if `series` is [`COSINE`]. Each step is taken for all `N`
/// vectors before the next, so that the processor always has work that is ready.
#[inline(always)]
fn factors<S: Simd, const N: usize>(turns: [S::f32s; N], series: [f32; 4]) -> [[S::f32s; N]; 2] {
    let (mut x, mut square, mut sums) = (turns, turns, turns);
    for x in &mut x {
        *x -= x.round_ties_even();
    }
    for x in &mut x {
        *x = x.abs() - 0.25;
    }
    for n in 0..N {
        square[n] = x[n] * x[n];
    }
    for n in 0..N {
        sums[n] = square[n].mul_add(series[3], series[2]);
    }
    for coefficient in [series[1], series[0]] {
        for n in 0..N {
            sums[n] = sums[n].mul_add(square[n], coefficient);
        }
    }
    [x, sums]
}

/// Adds `scale * cos(2 pi turns)` to `sums`.
#[inline(always)]
fn add_cosines<S: Simd, const N: usize>(
    turns: [S::f32s; N],
    scale: [S::f32s; N],
    mut sums: [S::f32s; N],
) -> [S::f32s; N] {
    let [x, series] = factors::<S, N>(turns, COSINE);
    for n in 0..N {
        sums[n] = series[n].mul_add(x[n] * scale[n], sums[n]);
    }
    sums
}

/// Vectors in flight: a whole block on AVX-512.
const RUN: usize = 4;

#[inline(always)]
fn load_run<S: Simd>(simd: S, block: &Block, first: usize) -> [S::f32s; RUN] {
    let mut run = [S::f32s::splat(simd, 0.0); RUN];
    for (n, vector) in run.iter_mut().enumerate() {
        *vector = load(simd, block, first + n * S::f32s::LEN);
    }
    run
}

#[inline(always)]
fn store_run<S: Simd>(run: [S::f32s; RUN], block: &mut Block, first: usize) {
    for (n, vector) in run.iter().enumerate() {
        vector.store_slice(&mut block[first + n * S::f32s::LEN..][..S::f32s::LEN]);
    }
}

/// A pair in which nothing moves. Its modulator is rotated from vector to vector and from block to
/// block, which takes two multiplications where a cosine takes seven.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Steady {
    /// The modulator's cosines in the coming block's first vector, and its sines. Then the rotation
    /// from there to each vector, times the depth.
    table: [f32; BLOCK],
    /// [`COSINE`] times the level.
    series: [f32; 4],
    /// The cosine and the sine of the modulator's angle in a block.
    per_block: [f32; 2],
    blocks_to_anchor: u32,
}

impl Steady {
    pub const MUTE: Self =
        Self { table: [0.0; BLOCK], series: [0.0; 4], per_block: [0.0; 2], blocks_to_anchor: 0 };
    /// After this many, rounding has added up to -120 dB, and the exact phase takes over.
    const MOST_ROTATIONS: u32 = 16;

    /// `depth` is the index in turns.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, modulator: &Oscillator, depth: f32, level: f32) -> Self {
        let (sine, cosine) =
            (f64::from(modulator.per_block) / TURN * std::f64::consts::TAU).sin_cos();
        let (series, per_block) = (COSINE.map(|it| it * level), [cosine as f32, sine as f32]);
        let mut steady = Self { series, per_block, ..Self::MUTE };
        let lanes = S::f32s::LEN;
        let [zeros, depth] = [[S::f32s::splat(simd, 0.0); 2], [S::f32s::splat(simd, depth); 2]];
        for at in (0..BLOCK / lanes).step_by(lanes) {
            let turns = load(simd, &FRAMES, at) * (modulator.per_frame * lanes as f32);
            let parts = add_cosines::<S, 2>([turns, turns + 0.25], depth, zeros);
            for (part, first) in parts.into_iter().zip(Self::rotations(lanes)) {
                part.store_slice(&mut steady.table[first + at..][..lanes]);
            }
        }
        steady
    }

    /// Where the factors of the cosines start in the table, and those of the sines.
    #[inline(always)]
    fn rotations(lanes: usize) -> [usize; 2] {
        [2 * lanes, 2 * lanes + lanes.max(BLOCK / lanes)]
    }

    #[inline(always)]
    fn anchor<S: Simd>(&mut self, simd: S, modulator: &Oscillator) {
        let (sweep, lanes) = (modulator.coming(), S::f32s::LEN);
        let turns = load(simd, &FRAMES, 0).mul_add(sweep.step, sweep.start);
        let [x, series] = factors::<S, 2>([turns, turns - 0.25], COSINE);
        for n in 0..2 {
            (x[n] * series[n]).store_slice(&mut self.table[n * lanes..][..lanes]);
        }
        self.blocks_to_anchor = Self::MOST_ROTATIONS;
    }

    /// Adds the next block. The oscillators must not have moved otherwise since `new`.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, oscillators: &mut [Oscillator; 2], out: &mut Block) {
        if self.blocks_to_anchor == 0 {
            self.anchor(simd, &oscillators[1]);
        }
        self.blocks_to_anchor -= 1;
        oscillators[1].advance();
        let (carrier, lanes) = (oscillators[0].advance(), S::f32s::LEN);
        let (cosines, sines) = (load(simd, &self.table, 0), load(simd, &self.table, lanes));
        let [along, across] = self.per_block;
        cosines.mul_add(along, sines * -across).store_slice(&mut self.table[..lanes]);
        sines.mul_add(along, cosines * across).store_slice(&mut self.table[lanes..][..lanes]);

        let [of_cosines, of_sines] = Self::rotations(lanes);
        for first in (0..BLOCK).step_by(RUN * lanes) {
            let mut phases = load_run(simd, &FRAMES, first);
            for (phase, vector) in phases.iter_mut().zip(first / lanes..) {
                *phase = phase.mul_add(carrier.step, carrier.start);
                *phase = cosines.mul_add(self.table[of_cosines + vector], *phase);
                *phase = sines.mul_add(self.table[of_sines + vector], *phase);
            }
            let [x, series] = factors::<S, RUN>(phases, self.series);
            let mut sums = load_run(simd, out, first);
            for n in 0..RUN {
                sums[n] = series[n].mul_add(x[n], sums[n]);
            }
            store_run::<S>(sums, out, first);
        }
    }
}

/// Adds a pair with a depth, a level and perhaps a feedback (in radians, below 1) for each frame.
#[inline(always)]
pub fn add_moving<S: Simd>(
    simd: S,
    [carrier, modulator]: [Sweep; 2],
    depth: &Block,
    level: &Block,
    feedback: Option<&Block>,
    out: &mut Block,
) {
    for first in (0..BLOCK).step_by(RUN * S::f32s::LEN) {
        let [mut carriers, mut modulators] = [load_run(simd, &FRAMES, first); 2];
        for n in 0..RUN {
            modulators[n] = modulator.at::<S>(modulators[n]);
            carriers[n] = carrier.at::<S>(carriers[n]);
        }
        if let Some(feedback) = feedback {
            modulators = fed_back(simd, modulators, load_run(simd, feedback, first));
        }
        let phases = add_cosines::<S, RUN>(modulators, load_run(simd, depth, first), carriers);
        let (level, sums) = (load_run(simd, level, first), load_run(simd, out, first));
        store_run::<S>(add_cosines::<S, RUN>(phases, level, sums), out, first);
    }
}

/// The phase of an operator that modulates itself: `y = sin(angle + feedback * y)`.
///
/// That is Kepler's equation, solved here by Newton's method. Feeding back the last sample
/// instead would sound different at each rate, and break into noise when turned up.
#[inline(always)]
fn fed_back<S: Simd>(simd: S, turns: [S::f32s; RUN], feedback: [S::f32s; RUN]) -> [S::f32s; RUN] {
    let one = S::f32s::splat(simd, 1.0);
    let (mut y, mut phases) = ([one; RUN], turns);
    for step in 0..3 {
        // Phases are kept a quarter turn behind, so a cosine here is the operator's sine.
        let mut ahead = phases;
        for phase in &mut ahead {
            *phase += 0.25;
        }
        let zeros = [S::f32s::splat(simd, 0.0); RUN];
        let sines = add_cosines::<S, RUN>(phases, [one; RUN], zeros);
        let pulls = add_cosines::<S, RUN>(ahead, feedback, zeros);
        for n in 0..RUN {
            y[n] = match step {
                // A first guess with the right slope at both zeros.
                0 => sines[n] / (feedback[n].mul_add(feedback[n], one) - pulls[n] * 2.0).sqrt(),
                _ => y[n] + (sines[n] - y[n]) / (one - pulls[n]),
            };
            phases[n] = y[n].mul_add(feedback[n] * TAU.recip(), turns[n]);
        }
    }
    phases
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use fearless_simd::dispatch;

    use super::*;
    use crate::voices::levels;

    fn worst_error(out: &Block, exact: impl Fn(f64) -> f64) -> f64 {
        let error = |(&sample, &frame)| (f64::from(sample) - exact(f64::from(frame))).abs();
        out.iter().zip(FRAMES.iter()).map(|pair: (&f32, &f32)| error(pair)).fold(0.0, f64::max)
    }

    #[test]
    fn both_kernels_match_the_formula_on_every_level() {
        for level in levels::all() {
            let mut oscillators = [0.013, 0.031].map(|step| Oscillator::starting(step, 0));
            let mut twins = oscillators;
            let mut pair = dispatch!(level, simd => Steady::new(simd, &twins[1], 0.5, 0.75));
            for block in 0..100 {
                let sweeps = oscillators.each_mut().map(Oscillator::advance);
                let [mut steady, mut moving] = [Block::SILENT; 2];
                let (depth, gain) = (&Block([0.5; BLOCK]), &Block([0.75; BLOCK]));
                dispatch!(level, simd => pair.add(simd, &mut twins, &mut steady));
                dispatch!(level, simd => add_moving(simd, sweeps, depth, gain, None, &mut moving));
                let exact = |frame: f64| {
                    let n = f64::from(block) * BLOCK as f64 + frame;
                    0.75 * (TAU * (0.013 * n + 0.5 * (TAU * 0.031 * n).sin())).sin()
                };
                assert!(worst_error(&steady, exact).max(worst_error(&moving, exact)) < 1e-5);
            }
        }
    }

    #[test]
    fn feedback_solves_its_equation_on_every_level() {
        for (level, amount) in levels::all().into_iter().flat_map(|l| [(l, 0.3), (l, 0.9)]) {
            let mut oscillators = [0.0, 0.001].map(|step| Oscillator::starting(step, 0));
            for block in 0..16 {
                let (sweeps, mut out) =
                    (oscillators.each_mut().map(Oscillator::advance), Block::SILENT);
                let [depth, gain, feedback] = &[0.125, 1.0, amount].map(|x| Block([x; BLOCK]));
                dispatch!(level, s => add_moving(s, sweeps, depth, gain, Some(feedback), &mut out));
                let exact = |frame: f64| {
                    let angle = TAU * 0.001 * (f64::from(block) * BLOCK as f64 + frame);
                    let y = (0..300).fold(0.0, |y: f64, _| (angle + f64::from(amount) * y).sin());
                    (TAU * 0.125 * y).sin()
                };
                assert!(worst_error(&out, exact) < 1e-3, "{level:?}, feedback {amount}");
            }
        }
    }

    #[test]
    fn a_low_note_keeps_its_phase_for_three_hours() {
        let (step, blocks) = (27.5 / 96_000.0, 3 * 3600 * 96_000 / BLOCK);
        let mut oscillator = Oscillator::starting(step, 0);
        (0..blocks).for_each(|_| _ = oscillator.advance());
        // Three hours are a whole number of cycles.
        assert!((oscillator.advance().start + 0.25).abs() < 0.002);
    }

    #[test]
    fn a_glide_ends_where_the_next_block_starts() {
        let mut oscillator = Oscillator::starting(0.01, 17);
        let Sweep { start, step, curve } = oscillator.glide(0.037);
        let (next, frames) = (oscillator.advance(), BLOCK as f32);
        let gap = start + frames * (step + frames * curve) - next.start;
        assert!((gap - gap.round()).abs() < 1e-6);
        assert!((step + 2.0 * frames * curve - next.step).abs() < 1e-8);
    }
}
