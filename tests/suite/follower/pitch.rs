//! A judge of pitch that shares nothing with the node's tracker: YIN (de Cheveigné and Kawahara,
//! 2002), on the whole band and over a longer span.

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

use crate::support::RATE;
use crate::support::measure::{cents, rms};

const SPAN: usize = 1300;
/// 65 to 1200 Hz.
const LAGS: std::ops::Range<usize> = 40..740;
const SIZE: usize = 2048;
const THRESHOLD: f64 = 0.15;

/// Every 10 ms. A frame is voiced if it dips under the threshold and is within 40 dB of the loudest.
pub fn track(sound: &[f32]) -> Vec<Option<f64>> {
    let fft = FftPlannerScalar::new().plan_fft_forward(SIZE);
    let spectrum = |part: &[f32]| {
        let mut bins = Vec::from_iter(part.iter().map(|it| Complex64::from(f64::from(*it))));
        bins.resize(SIZE, Complex64::ZERO);
        fft.process(&mut bins);
        bins
    };
    let frames = sound.windows(SPAN + LAGS.end + 1).step_by(RATE / 100);
    let loudest = frames.clone().map(rms).fold(0.0, f64::max);
    let pitch = |frame: &[f32]| {
        let (head, whole) = (spectrum(&frame[..SPAN]), spectrum(frame));
        let mut products = Vec::from_iter(head.iter().zip(whole).map(|(a, b)| a * b.conj()));
        fft.process(&mut products);
        let square = |at: usize| f64::from(frame[at]).powi(2);
        let own: f64 = (0..SPAN).map(square).sum();
        let (mut shifted, mut total, mut dips) = (own, 0.0, vec![1.0]);
        for (lag, product) in products.iter().enumerate().take(LAGS.end + 1).skip(1) {
            shifted += square(lag + SPAN - 1) - square(lag - 1);
            let difference = own + shifted - 2.0 * product.re / SIZE as f64;
            total += difference;
            dips.push(difference * lag as f64 / total);
        }
        let lag =
            LAGS.into_iter().find(|&lag| dips[lag] < THRESHOLD && dips[lag] <= dips[lag + 1])?;
        let [before, at, after] = [lag - 1, lag, lag + 1].map(|it| dips[it]);
        Some(RATE as f64 / (lag as f64 + 0.5 * (before - after) / (before - 2.0 * at + after)))
    };
    frames.map(|frame| (rms(frame) > 0.01 * loudest).then(|| pitch(frame)).flatten()).collect()
}

/// Of the input's voiced frames: those that the output has within 50 cents, and all of them.
pub fn agreement(input: &[f32], output: &[f32]) -> (usize, usize) {
    let voiced = track(input).into_iter().zip(track(output)).filter_map(|(a, b)| Some((a?, b)));
    let hits = Vec::from_iter(voiced.map(|(a, b)| b.is_some_and(|b| cents(b, a).abs() < 50.0)));
    (hits.iter().filter(|it| **it).count(), hits.len())
}
