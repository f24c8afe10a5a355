//! Fits overlapping partials together. One at a time they creep, and what they miss is taken for
//! more modes.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rustfft::num_complex::Complex64;

use super::RATE_HZ;
use super::partial::{DECAY_PER_S, HZ, Partial};
use crate::signal::energy;

const MOST_TRIES: usize = 24;

/// `rest` is what they leave unexplained, before and after.
pub fn refine(group: &mut Vec<Partial>, rest: &mut Vec<f32>) {
    let (length, mut left, mut caution) = (rest.len(), energy(rest), 1e-3);
    let weakest = group.iter().map(|it| it.energy(length)).fold(f64::MAX, f64::min);
    for _ in 0..MOST_TRIES {
        let Some(moved) = step(group, rest, caution) else { return };
        let has_twin =
            |at: usize| moved[..at].iter().any(|it: &Partial| it.is_twin_of(&moved[at], length));
        let mut tried = rest.clone();
        group.iter().for_each(|it| it.add_to(&mut tried, 1.0));
        moved.iter().for_each(|it| it.add_to(&mut tried, -1.0));
        let gained = left - energy(&tried);
        if gained > 0.0 && !(0..moved.len()).any(has_twin) {
            (*group, *rest, left, caution) = (moved, tried, left - gained, caution / 10.0);
        } else {
            caution *= 30.0;
        }
        if gained.abs() < 1e-5 * weakest || caution > 10.0 {
            return;
        }
    }
}

/// Levenberg and Marquardt's. Each partial z can change by multiples of z and of t z.
fn step(group: &[Partial], rest: &[f32], caution: f64) -> Option<Vec<Partial>> {
    let pole = |at: usize| Complex64::new(-group[at].decay_per_s, TAU * group[at].hz);
    let (size, seconds) = (2 * group.len(), rest.len() as f64 / RATE_HZ);
    // Integrals stand in for the sums. That can slow the steps, but not move where they end.
    let gram = DMatrix::from_fn(size, size, |row, column| {
        let rate = pole(row / 2).conj() + pole(column / 2);
        let end = (rate * seconds).exp();
        let moment = (1..=row % 2 + column % 2).fold((end - 1.0) / rate, |lower, power| {
            (seconds.powi(power as i32) * end - power as f64 * lower) / rate
        });
        0.5 * RATE_HZ * moment * if row == column { 1.0 + caution } else { 1.0 }
    });
    let sums = group.iter().flat_map(|it| {
        let phasors = Partial::unit(it.hz, it.decay_per_s).phasors();
        rest.iter().zip(phasors).enumerate().fold(
            [Complex64::ZERO; 2],
            |sums, (at, (sample, z))| {
                let matched = z.conj() * f64::from(*sample);
                [sums[0] + matched, sums[1] + matched * (at as f64 / RATE_HZ)]
            },
        )
    });
    let change = gram.lu().solve(&DVector::from_iterator(size, sums))?;
    let moved = group.iter().enumerate().map(|(at, it)| {
        let (pole, amplitude) =
            (pole(at) + change[2 * at + 1] / it.amplitude, it.amplitude + change[2 * at]);
        (pole.is_finite() && amplitude.is_finite()).then(|| Partial {
            hz: (pole.im / TAU).clamp(HZ.0, HZ.1),
            decay_per_s: (-pole.re).clamp(DECAY_PER_S.0, DECAY_PER_S.1),
            amplitude,
        })
    });
    moved.collect()
}
