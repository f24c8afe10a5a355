use std::f64::consts::TAU;

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

#[path = "../../../nodes/tests/suite/basic/levels.rs"]
mod levels;
pub use levels::{peak, rms};

pub fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

pub fn cents(hz: f64, reference_hz: f64) -> f64 {
    1200.0 * (hz / reference_hz).log2()
}

pub fn key_hz(key: u8) -> f64 {
    440.0 * ((f64::from(key) - 69.0) / 12.0).exp2()
}

fn windowed(samples: &[f32]) -> impl Iterator<Item = f64> {
    let hann = |index: usize| 1.0 - (TAU * index as f64 / samples.len() as f64).cos();
    samples.iter().enumerate().map(move |(index, &sample)| f64::from(sample) * hann(index))
}

/// The amplitude of the sine at `hz`.
pub fn amplitude(samples: &[f32], rate_hz: f64, hz: f64) -> f64 {
    let turned =
        |(index, x): (usize, f64)| Complex64::from_polar(x, TAU * hz * index as f64 / rate_hz);
    2.0 * windowed(samples).enumerate().map(turned).sum::<Complex64>().norm() / samples.len() as f64
}

/// The frequency of the strongest sine.
pub fn pitch(samples: &[f32], rate_hz: f64) -> f64 {
    let mut bins: Vec<_> = windowed(samples).map(Complex64::from).collect();
    bins.resize((4 * samples.len()).next_power_of_two(), Complex64::ZERO);
    FftPlannerScalar::new().plan_fft_forward(bins.len()).process(&mut bins);
    let top = (1..bins.len() / 2)
        .max_by(|&a, &b| bins[a].norm_sqr().total_cmp(&bins[b].norm_sqr()))
        .unwrap();
    let [below, at, above] = [top - 1, top, top + 1].map(|bin| bins[bin].norm().ln());
    (top as f64 + 0.5 * (below - above) / (below - 2.0 * at + above)) * rate_hz / bins.len() as f64
}

/// The largest third difference. For low tones it is tiny, and a step of any size shows in full.
pub fn click(samples: &[f32]) -> f32 {
    let third = |x: &[f32]| x[3] - 3.0 * x[2] + 3.0 * x[1] - x[0];
    peak(&samples.windows(4).map(third).collect::<Vec<_>>())
}
