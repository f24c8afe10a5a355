//! How near an output's spectrum is to its input's. Nothing here is shared with the node.

use std::f64::consts::TAU;

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

const RATE_HZ: f64 = 48_000.0;
const WINDOW: usize = 2048;
const HOP: usize = 480;
const BANDS: usize = 64;
const BANDS_HZ: (f64, f64) = (40.0, 11_000.0);

fn hann(at: usize, frames: usize) -> f64 {
    0.5 - 0.5 * (TAU * (at as f64 + 0.5) / frames as f64).cos()
}

/// The power in triangular mel bands, every 10 ms.
pub fn mel_spectrogram(sound: &[f32]) -> Vec<[f64; BANDS]> {
    let mel = |hz: f64| (1.0 + hz / 700.0).ln();
    let step = (mel(BANDS_HZ.1) - mel(BANDS_HZ.0)) / (BANDS + 1) as f64;
    let place = |bin| (mel(bin as f64 * RATE_HZ / WINDOW as f64) - mel(BANDS_HZ.0)) / step;
    let places = Vec::from_iter((0..WINDOW / 2).map(place));
    let window = Vec::from_iter((0..WINDOW).map(|at| hann(at, WINDOW)));
    let fft = FftPlannerScalar::new().plan_fft_forward(WINDOW);
    let frame = |part: &[f32]| {
        let mut bins = Vec::from_iter(
            part.iter().zip(&window).map(|(x, w)| Complex64::from(f64::from(*x) * w)),
        );
        fft.process(&mut bins);
        let mut bands = [0.0; BANDS + 2];
        for (bin, place) in
            bins.iter().zip(&places).filter(|it| (0.0..(BANDS + 1) as f64).contains(it.1))
        {
            bands[*place as usize] += (1.0 - place.fract()) * bin.norm_sqr();
            bands[*place as usize + 1] += place.fract() * bin.norm_sqr();
        }
        std::array::from_fn(|band| bands[band + 1])
    };
    sound.windows(WINDOW).step_by(HOP).map(frame).collect()
}

#[derive(Clone, Copy, Debug)]
pub struct MelError {
    /// The mean difference of the bands' levels, with a floor 60 dB under the input frame's power.
    pub decibels: f64,
    /// The norm of the difference of the bands' amplitudes over the input's, which heeds only the loud.
    pub linear: f64,
}

impl MelError {
    /// Over the frames within 40 dB of the input's loudest.
    pub fn between(input: &[[f64; BANDS]], output: &[[f64; BANDS]]) -> Self {
        let power = |frame: &[f64; BANDS]| frame.iter().sum::<f64>();
        let loudest = input.iter().map(power).fold(0.0, f64::max);
        let (mut decibels, mut count, mut apart, mut whole) = (0.0, 0.0, 0.0, 0.0);
        for (wanted, got) in input.iter().zip(output).filter(|it| power(it.0) > 1e-4 * loudest) {
            let floor = 1e-6 * power(wanted);
            for (wanted, got) in wanted.iter().zip(got) {
                decibels += 10.0 * (got.max(floor) / wanted.max(floor)).log10().abs();
                apart += (got.sqrt() - wanted.sqrt()).powi(2);
                (count, whole) = (count + 1.0, whole + wanted);
            }
        }
        Self { decibels: decibels / count, linear: (apart / whole).sqrt() }
    }

    pub fn mean(errors: &[Self]) -> Self {
        let mean = |of: fn(&Self) -> f64| errors.iter().map(of).sum::<f64>() / errors.len() as f64;
        Self { decibels: mean(|it| it.decibels), linear: mean(|it| it.linear) }
    }
}
