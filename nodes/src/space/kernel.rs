//! The spatialiser's vector loops, with a tap or a frame in each lane.

use bunraku_node::{BLOCK, Block};
use fearless_simd::prelude::*;

use super::fractions::Fractions;

/// The lanes of the widest vector.
pub const WIDEST: usize = 16;
/// Vectors of frames at a time. For two filters, they hide the latency of the sums and fit the
/// registers of AVX2.
const TOGETHER: usize = 4;

/// Adds `source`, passed through `taps`, to `sum`, whose length is a multiple of [`WIDEST`].
/// `source` starts with the zeros that the taps reach back into.
#[inline(always)]
pub fn add_delayed<S: Simd>(
    simd: S,
    sum: &mut [f32],
    source: &[f32],
    taps: [f32; Fractions::TAPS],
) {
    let lanes = S::f32s::LEN;
    let windows = source.windows(lanes + Fractions::TAPS - 1).step_by(lanes);
    for (sum, window) in sum.chunks_exact_mut(lanes).zip(windows) {
        let mut total = S::f32s::from_slice(simd, sum);
        for (at, &tap) in taps.iter().rev().enumerate() {
            let samples = S::f32s::from_slice(simd, &window[at..at + lanes]);
            total = samples.mul_add(S::f32s::splat(simd, tap), total);
        }
        total.store_slice(sum);
    }
}

/// Convolves a block with `N` filters of one length, which share each load of the input. `input`
/// ends with the block, and starts as far before it as the filters reach.
#[inline(always)]
pub fn convolve<S: Simd, const N: usize>(
    simd: S,
    input: &[f32],
    filters: [&[f32]; N],
) -> [Block; N] {
    let (lanes, taps) = (S::f32s::LEN, filters[0].len());
    let (frames, filters) = (TOGETHER * lanes, filters.map(|filter| &filter[..taps]));
    let stretch = |start: usize| filters.map(|filter| &filter[taps - frames - start..][..frames]);
    let mut blocks = [Block::SILENT; N];
    // On AVX-512 one run of vectors is the whole block, and has no neighbour to share with.
    let shared = if frames < BLOCK { taps - taps % (2 * frames) } else { 0 };
    for start in (0..shared).step_by(2 * frames) {
        for first in (0..BLOCK).step_by(2 * frames) {
            let input = &input[first + start..][..4 * frames - 1];
            let stretches = [stretch(start), stretch(start + frames)];
            add_in_three(simd, &mut blocks, first, input, stretches);
        }
    }
    for first in (0..BLOCK).step_by(frames) {
        let mut sums = [[S::f32s::splat(simd, 0.0); TOGETHER]; N];
        let (input, rest) = (&input[first..][..frames + taps - 1], taps % frames);
        for start in (shared..taps - rest).step_by(frames) {
            add_stretch(simd, &mut sums, &input[start..][..2 * frames - 1], stretch(start));
        }
        for (window, tap) in input[taps - rest..].windows(frames).zip((0..rest).rev()) {
            let samples: [_; TOGETHER] = load(simd, window);
            add_tap(simd, &mut sums, &samples, filters.map(|filter| filter[tap]));
        }
        add_run::<S, N>(simd, &mut blocks, first, sums);
    }
    blocks
}

#[inline(always)]
fn add_run<S: Simd, const N: usize>(
    simd: S,
    blocks: &mut [Block; N],
    first: usize,
    sums: [[S::f32s; TOGETHER]; N],
) {
    for (block, sums) in blocks.iter_mut().zip(sums) {
        for (frames, sum) in block[first..].chunks_exact_mut(S::f32s::LEN).zip(sums) {
            (S::f32s::from_slice(simd, frames) + sum).store_slice(frames);
        }
    }
}

/// Two runs of frames through two stretches of taps, in three products. This is Karatsuba's trick:
/// both runs pass the middle of the input through the stretches' sum, and each adds what it lacks.
#[inline(always)]
fn add_in_three<S: Simd, const N: usize>(
    simd: S,
    blocks: &mut [Block; N],
    first: usize,
    input: &[f32],
    [late, early]: [[&[f32]; N]; 2],
) {
    let (lanes, frames) = (S::f32s::LEN, TOGETHER * S::f32s::LEN);
    let (mut steps, mut both) = ([Block::SILENT; 2], [Block::SILENT; N]);
    for n in 0..N {
        let [late, early]: [[_; TOGETHER]; 2] = [load(simd, late[n]), load(simd, early[n])];
        for part in 0..TOGETHER {
            (late[part] + early[part]).store_slice(&mut both[n][part * lanes..][..lanes]);
        }
    }
    for part in 0..2 * TOGETHER {
        // A window is one short of whole vectors, so the last overlaps.
        let at = (part * lanes).min(2 * frames - 1 - lanes);
        let [middle] = load(simd, &input[frames + at..]);
        for run in 0..2 {
            let [outer] = load(simd, &input[2 * run * frames + at..]);
            (outer - middle).store_slice(&mut steps[run][at..][..lanes]);
        }
    }
    let zeros = [[S::f32s::splat(simd, 0.0); TOGETHER]; N];
    let mut sums = zeros;
    add_stretch(simd, &mut sums, &input[frames..], both.each_ref().map(|it| &it[..]));
    add_run::<S, N>(simd, blocks, first, sums);
    add_run::<S, N>(simd, blocks, first + frames, sums);
    for (run, stretch) in [late, early].into_iter().enumerate() {
        let mut sums = zeros;
        add_stretch(simd, &mut sums, &*steps[run], stretch);
        add_run::<S, N>(simd, blocks, first + run * frames, sums);
    }
}

/// Adds [`TOGETHER`] vectors' worth of taps. Those a vector apart read the same vectors of input,
/// which saves over half of the loads; unaligned, they would set the pace.
#[inline(always)]
fn add_stretch<S: Simd, const N: usize>(
    simd: S,
    sums: &mut [[S::f32s; TOGETHER]; N],
    input: &[f32],
    filters: [&[f32]; N],
) {
    let lanes = S::f32s::LEN;
    for phase in 0..lanes {
        let samples: [_; 2 * TOGETHER - 1] = load(simd, &input[phase..]);
        for step in 0..TOGETHER {
            let tap = (TOGETHER - step) * lanes - 1 - phase;
            add_tap(simd, sums, &samples[step..], filters.map(|filter| filter[tap]));
        }
    }
}

#[inline(always)]
fn add_tap<S: Simd, const N: usize>(
    simd: S,
    sums: &mut [[S::f32s; TOGETHER]; N],
    samples: &[S::f32s],
    taps: [f32; N],
) {
    for (sums, tap) in sums.iter_mut().zip(taps) {
        for part in 0..TOGETHER {
            sums[part] = samples[part].mul_add(S::f32s::splat(simd, tap), sums[part]);
        }
    }
}

#[inline(always)]
fn load<S: Simd, const N: usize>(simd: S, samples: &[f32]) -> [S::f32s; N] {
    let mut vectors = [S::f32s::splat(simd, 0.0); N];
    for (part, vector) in vectors.iter_mut().enumerate() {
        *vector = S::f32s::from_slice(simd, &samples[part * S::f32s::LEN..][..S::f32s::LEN]);
    }
    vectors
}

/// Fades in a line from `from`, and is all `to` on the block's last frame.
#[inline(always)]
pub fn fade(from: &Block, to: &Block, out: &mut Block) {
    for at in 0..BLOCK {
        out[at] = from[at] + (to[at] - from[at]) * ((at as i32 + 1) as f32 / BLOCK as f32);
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn the_loops_agree_with_a_plain_sum_at_any_width() {
        let wave = |length: usize, step: f32| {
            Vec::from_iter((0..length).map(|it| (it as f32 * step).sin()))
        };
        let plain = |input: &[f32], filter: &[f32], at: usize| -> f32 {
            filter.iter().rev().zip(&input[at..]).map(|(tap, sample)| tap * sample).sum()
        };
        let (input, a, b) = (wave(BLOCK + 138, 0.7), wave(139, 1.9), wave(139, 0.3));
        for level in [Level::new(), Level::baseline()] {
            let blocks = dispatch!(level, simd => convolve(simd, &input, [&a, &b]));
            let (mut sum, taps) = ([1.0; 48], a[..Fractions::TAPS].try_into().unwrap());
            dispatch!(level, simd => add_delayed(simd, &mut sum, &input, taps));
            for at in 0..BLOCK {
                assert!((blocks[0][at] - plain(&input, &a, at)).abs() < 1e-4);
                assert!((blocks[1][at] - plain(&input, &b, at)).abs() < 1e-4);
                assert!(at >= 48 || (sum[at] - 1.0 - plain(&input, &taps, at)).abs() < 1e-4);
            }
        }
    }
}
