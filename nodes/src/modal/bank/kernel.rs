//! The bank's vector loops, with a mode in each lane.

use std::f32::consts::PI;

use bunraku_node::{BLOCK, Block};
use fearless_simd::f32x4;
use fearless_simd::prelude::*;

use super::{DRIVEN_FLOOR, GROUP, Group, HIGHEST_SHARE_OF_RATE, Modes, RINGING_FLOOR, Tuning};

/// The phasor cannot be told from the state at 0 Hz or at half the rate.
const SHARE_OF_RATE: (f32, f32) = (1e-6, 0.47);
/// Takes a mode that has been tuned too high down by 60 dB in 20 ms.
const TOO_HIGH_DECAY_PER_S: f32 = 350.0;
/// In nepers per frame. A faster decay could go from the floor to a denormal within a block.
const FASTEST_DECAY: f32 = 0.5;
/// Frames whose sums share a vector, taking its lanes in turn.
const FOLDED: usize = 4;

/// `1 / (n (n + 1))` for even `n`: the ratios between the terms of the sine's series.
const SINE_STEPS: [f32; 6] =
    [1.0 / 156.0, 1.0 / 110.0, 1.0 / 72.0, 1.0 / 42.0, 1.0 / 20.0, 1.0 / 6.0];
/// The same for `1 - exp(-x)`.
const LOSS_STEPS: [f32; 9] =
    [0.1, 1.0 / 9.0, 0.125, 1.0 / 7.0, 1.0 / 6.0, 0.2, 0.25, 1.0 / 3.0, 0.5];

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> S::f32s {
    S::f32s::from_slice(simd, &values[at..at + S::f32s::LEN])
}

#[inline(always)]
fn store<S: Simd>(vector: S::f32s, values: &mut Block, at: usize) {
    vector.store_slice(&mut values[at..at + S::f32s::LEN]);
}

/// `1 - x c (1 - x b (1 - x a))` for the steps `[a, b, c]`.
#[inline(always)]
fn alternating_series<S: Simd>(simd: S, x: S::f32s, steps: &[f32]) -> S::f32s {
    let mut sum = S::f32s::splat(simd, 1.0);
    for step in steps {
        sum = (x * -step).mul_add(sum, 1.0);
    }
    sum
}

#[inline(always)]
pub fn tune<S: Simd>(simd: S, groups: &mut [Group], modes: &Modes, tuning: Tuning, rate_hz: f32) {
    let (zero, one) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0));
    let excess = if tuning.swelling { overall_swell(simd, groups, modes) } else { 0.0 };
    for (group, first) in groups.iter_mut().zip((0..modes.hz.len()).step_by(GROUP)) {
        for at in (0..GROUP).step_by(S::f32s::LEN) {
            let mode = first + at;
            let share = load(simd, &modes.hz, mode) * (tuning.hz_scale / rate_hz);
            let fits = share.simd_lt(HIGHEST_SHARE_OF_RATE);
            let decay = load(simd, &modes.decay_per_s, mode) * tuning.decay_scale;
            let decay = decay.max(tuning.least_decay_per_s);
            let mut decay = fits.select(decay, decay.max(TOO_HIGH_DECAY_PER_S)) * rate_hz.recip();
            if tuning.swelling {
                decay -= (load(simd, &modes.swell, mode) - excess) / BLOCK as f32;
            }

            // What the square of the pole's radius lacks of 1.
            let exponent = decay.min(FASTEST_DECAY) * 2.0;
            let loss = exponent * alternating_series(simd, exponent, &LOSS_STEPS);
            let radius = (one - loss).sqrt();
            let shrink = loss / (one + radius);

            let half = share.max(SHARE_OF_RATE.0).min(SHARE_OF_RATE.1) * PI;
            let sin_half = half * alternating_series(simd, half * half, &SINE_STEPS);
            let versine = sin_half * sin_half * 2.0;
            let sine = sin_half * (one - sin_half * sin_half).sqrt() * 2.0;
            let spring = shrink * shrink + radius * versine * 2.0;
            let carry = one - (spring + loss);
            // In each case the order of the sums keeps them exact.
            let rounded_loss =
                carry.simd_gt(0.5).select((one - carry) - spring, one - (carry + spring));
            let trim = (rounded_loss - loss) / (one - loss) * (BLOCK / 2) as f32 + 1.0;
            let gain = fits.select(load(simd, &modes.gain, mode) * tuning.gain_scale, zero);

            let value = load(simd, &*group.value, at);
            let real = real_part(simd, group, at, value, load(simd, &*group.slope, at));
            let (slope_to_real, value_to_real) = (radius / sine, (shrink - versine) / sine);
            store::<S>((real - value * value_to_real) / slope_to_real, &mut group.slope, at);
            store::<S>(slope_to_real, &mut group.slope_to_real, at);
            store::<S>(value_to_real, &mut group.value_to_real, at);
            store::<S>(carry, &mut group.carry, at);
            store::<S>(spring, &mut group.spring, at);
            store::<S>(gain * radius * sine, &mut group.push, at);
            store::<S>(trim, &mut group.trim, at);
        }
    }
}

/// The nepers by which the swells would make the whole bank louder.
#[inline(always)]
fn overall_swell<S: Simd>(simd: S, groups: &[Group], modes: &Modes) -> f32 {
    let [mut before, mut lost] = [S::f32s::splat(simd, 0.0); 2];
    for (group, swells) in groups.iter().zip(modes.swell.chunks_exact(GROUP)) {
        for at in (0..GROUP).step_by(S::f32s::LEN) {
            let value = load(simd, &*group.value, at);
            let real = real_part(simd, group, at, value, load(simd, &*group.slope, at));
            let (energy, exponent) = (value * value + real * real, load(simd, swells, at) * -2.0);
            before += energy;
            lost += energy * exponent * alternating_series(simd, exponent, &LOSS_STEPS);
        }
    }
    0.5 * (-lost.reduce_sum() / before.reduce_sum().max(f32::MIN_POSITIVE)).ln_1p()
}

#[inline(always)]
fn real_part<S: Simd>(
    simd: S,
    group: &Group,
    at: usize,
    value: S::f32s,
    slope: S::f32s,
) -> S::f32s {
    let from_value = value * load(simd, &*group.value_to_real, at);
    slope.mul_add(load(simd, &*group.slope_to_real, at), from_value)
}

/// Adds a block of `count` modes to `out`, and gives their energy.
#[inline(always)]
pub fn ring<S: Simd, const DRIVEN: bool>(
    simd: S,
    groups: &mut [Group],
    count: usize,
    input: &Block,
    out: &mut Block,
) -> f32 {
    let lanes = S::f32s::LEN;
    let mut energy = S::f32s::splat(simd, 0.0);
    let mut sums = [energy; BLOCK];
    // Four vectors at a time hide the latency of the recursion and fit the registers of AVX2.
    for first in (0..count).step_by(4 * lanes) {
        let (group, at) = (&mut groups[first / GROUP], first % GROUP);
        energy += if count - first > 2 * lanes {
            advance::<S, DRIVEN, 4>(simd, group, at, input, &mut sums)
        } else {
            advance::<S, DRIVEN, 2>(simd, group, at, input, &mut sums)
        };
    }

    for (frames, &[a, b, c, d]) in
        out.as_chunks_mut::<FOLDED>().0.iter_mut().zip(sums.as_chunks().0)
    {
        let sum = fold::<S>(fold::<S>(a, c), fold::<S>(b, d));
        let mut total = f32x4::from_slice(simd, frames);
        for part in sum.as_slice().chunks_exact(FOLDED) {
            total += f32x4::from_slice(simd, part);
        }
        total.store_slice(frames);
    }
    energy.reduce_sum()
}

/// Adds the halves of each vector, and gives the sums of the two in alternate lanes.
#[inline(always)]
fn fold<S: Simd>(even: S::f32s, odd: S::f32s) -> S::f32s {
    let (low, high) = even.interleave(odd);
    low + high
}

/// Runs `N` vectors of modes from `first` through a block, and gives their energy by lane.
#[inline(always)]
fn advance<S: Simd, const DRIVEN: bool, const N: usize>(
    simd: S,
    group: &mut Group,
    first: usize,
    input: &Block,
    sums: &mut [S::f32s; BLOCK],
) -> S::f32s {
    let zero = S::f32s::splat(simd, 0.0);
    let [mut value, mut slope, mut carry, mut pull, mut push] = [[zero; N]; 5];
    let mut motion = zero;
    for n in 0..N {
        let at = first + n * S::f32s::LEN;
        slope[n] = load(simd, &*group.slope, at);
        // The loop starts by adding the slope.
        value[n] = load(simd, &*group.value, at) - slope[n];
        (carry[n], pull[n]) = (load(simd, &*group.carry, at), -load(simd, &*group.spring, at));
        push[n] = load(simd, &*group.push, at);
        motion += value[n].abs() + slope[n].abs();
    }
    if !DRIVEN && motion.simd_eq(0.0).all_true() {
        return zero;
    }

    for (sum, &sample) in sums.iter_mut().zip(input.iter()) {
        for n in 0..N {
            let force = match DRIVEN {
                true => value[n].mul_add(pull[n], push[n] * sample),
                false => value[n] * pull[n],
            };
            value[n] += slope[n];
            slope[n] = slope[n].mul_add(carry[n], force);
            *sum += value[n];
        }
    }

    let floor = if DRIVEN { DRIVEN_FLOOR } else { RINGING_FLOOR };
    let mut energy = zero;
    for n in 0..N {
        let at = first + n * S::f32s::LEN;
        let trim = load(simd, &*group.trim, at);
        let (value, slope) = ((value[n] + slope[n]) * trim, slope[n] * trim);
        let real = real_part(simd, group, at, value, slope);
        let ended = (value.abs() + real.abs()).simd_lt(floor);
        let (value, real) = (ended.select(zero, value), ended.select(zero, real));
        store::<S>(value, &mut group.value, at);
        store::<S>(ended.select(zero, slope), &mut group.slope, at);
        energy += value.mul_add(value, real * real);
    }
    energy
}
