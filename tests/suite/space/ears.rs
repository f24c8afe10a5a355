//! Measures of what two ears hear, which owe nothing to the code that they test. The studio's tests
//! use them too.

use std::cell::RefCell;

use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlannerScalar};

fn transform(bins: &mut [Complex64], direction: FftDirection) {
    thread_local!(static PLANNER: RefCell<FftPlannerScalar<f64>> = RefCell::new(FftPlannerScalar::new()));
    PLANNER.with_borrow_mut(|planner| planner.plan_fft(bins.len(), direction).process(bins));
}

/// What is longer than `size` wraps round, which leaves the bins exact.
fn spectrum(samples: &[f32], size: usize) -> Vec<Complex64> {
    let mut bins = vec![Complex64::ZERO; size];
    samples.iter().enumerate().for_each(|(at, &sample)| bins[at % size].re += f64::from(sample));
    transform(&mut bins, FftDirection::Forward);
    bins
}

/// At the bins from 200 Hz to 16 kHz.
pub fn levels_db(response: &[f32], rate_hz: f64, size: usize) -> Vec<f64> {
    let is_heard = |bin: usize| (200.0..=16_000.0).contains(&(bin as f64 * rate_hz / size as f64));
    let bins = spectrum(response, size).into_iter().enumerate().filter(|it| is_heard(it.0));
    bins.map(|(_, bin)| 10.0 * bin.norm_sqr().max(1e-18).log10()).collect()
}

/// The samples by which the right ear is later: the peak of their cross-correlation under 1.5 kHz.
pub fn ear_delay([left, right]: &[Vec<f32>; 2], rate_hz: f64) -> f64 {
    let size = (2 * left.len()).next_power_of_two();
    let (left, right) = (spectrum(left, size), spectrum(right, size));
    let low = |bin: usize| {
        1.0 / (1.0 + (bin.min(size - bin) as f64 * rate_hz / size as f64 / 1500.0).powi(8))
    };
    let mut lags = Vec::from_iter((0..size).map(|bin| right[bin] * left[bin].conj() * low(bin)));
    transform(&mut lags, FftDirection::Inverse);
    let top = (0..size).max_by(|&a, &b| lags[a].re.total_cmp(&lags[b].re)).unwrap();
    let [before, at, after] = [size - 1, 0, 1].map(|it| lags[(top + it) % size].re);
    ((top + size / 2) % size) as f64 - (size / 2) as f64
        + 0.5 * (after - before) / (2.0 * at - before - after)
}

pub fn differences(a: &[f64], b: &[f64]) -> Vec<f64> {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|it| it * it).sum::<f64>() / values.len() as f64).sqrt()
}

/// The RMS once the mean is removed.
pub fn deviation(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    root_mean_square(&differences(values, &vec![mean; values.len()]))
}

/// Directions spread evenly over the sphere.
pub fn spiral(count: u32) -> Vec<[f64; 3]> {
    let elevation = |it: f64| (2.0 * (it + 0.5) / f64::from(count) - 1.0).asin().to_degrees();
    let direction = |it: f64| bunraku_formats::sofa::direction(137.508 * it, elevation(it));
    (0..count).map(f64::from).map(direction).collect()
}
