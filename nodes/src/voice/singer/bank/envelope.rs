//! The spectral envelope of a voiced sound: its formants, with the pitch taken out.

use std::f32::consts::TAU;
use std::sync::Arc;

use bunraku_formats::audio::fft;
use rustfft::Fft;
use rustfft::num_complex::Complex32;

use super::RATE_HZ;
use crate::basic::math::blend;
use crate::voice::singer::harmonics::TOP_HZ;

const STEPS: usize = 128;
const STEP_HZ: f32 = TOP_HZ / STEPS as f32;
const FFT_FRAMES: usize = 2048;
/// The edges of the bands in which a voice's breath is made again as noise.
pub const BREATH_EDGES_HZ: [f32; 6] = [1000.0, 2200.0, 4000.0, 6000.0, 8500.0, 12_000.0];

#[derive(Clone)]
pub struct Envelope {
    /// By step: the logarithm of the amplitude, and the unwrapped minimum phase.
    logs: [Complex32; STEPS + 1],
    /// Each breath band's level against the whole.
    pub bands: [f32; BREATH_EDGES_HZ.len() - 1],
}

impl Envelope {
    /// The logarithm of the response at `hz`, while singing `pitch_hz`.
    pub fn log_at(&self, pitch_hz: f32, hz: f32) -> Complex32 {
        let place = (hz / STEP_HZ).min(STEPS as f32 - 0.001);
        let (step, between) = (place as usize, place.fract());
        let mut log = self.logs[step] * (1.0 - between) + self.logs[step + 1] * between;
        // Once the pitch has passed the first formant, a singer moves the formant up with it.
        if hz < 1.5 * pitch_hz {
            log.re = self.logs[..=step].iter().fold(log.re, |most, it| most.max(it.re));
        }
        log
    }
}

pub struct Analyser {
    spectrum: Arc<dyn Fft<f32>>,
    cepstrum: Arc<dyn Fft<f32>>,
}

impl Analyser {
    pub fn new() -> Self {
        let spectrum = fft::forward(FFT_FRAMES);
        Self { spectrum, cepstrum: fft::forward(2 * STEPS) }
    }

    /// The line through the harmonics of `sound` about the frame `centre`.
    pub fn envelope(&self, sound: &[f32], centre: usize, pitch_hz: f32) -> Envelope {
        // Four periods part the harmonics, and read the same wherever the pulses fall.
        let length = ((4.0 * RATE_HZ as f32 / pitch_hz) as usize).min(FFT_FRAMES);
        let mut bins = vec![Complex32::ZERO; FFT_FRAMES];
        let (turn, mut hann) = (Complex32::cis(TAU / length as f32), Complex32::ONE);
        for (at, bin) in bins[..length].iter_mut().enumerate() {
            let sample = (centre + at).checked_sub(length / 2).and_then(|at| sound.get(at));
            bin.re = sample.unwrap_or(&0.0) * (1.0 - hann.re);
            hann *= turn;
        }
        self.spectrum.process(&mut bins);
        let power = |from_hz: f32, to_hz: f32| {
            let bin = |hz: f32| (hz * FFT_FRAMES as f32 / RATE_HZ as f32).ceil() as usize;
            bins[bin(from_hz)..bin(to_hz)].iter().map(Complex32::norm_sqr).sum::<f32>()
        };
        let whole = power(0.5 * pitch_hz, TOP_HZ).max(1e-12);
        let harmonics: Vec<_> = (1..(TOP_HZ / pitch_hz) as usize + 3)
            .map(|number| number as f32 * pitch_hz)
            .map(|hz| 0.5 * (power(hz - 0.5 * pitch_hz, hz + 0.5 * pitch_hz) / whole + 1e-9).ln())
            .collect();
        let levels = std::array::from_fn(|step| {
            let place = (step as f32 * STEP_HZ / pitch_hz - 1.0).max(0.0);
            blend(harmonics[place as usize], harmonics[place as usize + 1], place.fract())
        });
        let bands = std::array::from_fn(|band| {
            (power(BREATH_EDGES_HZ[band], BREATH_EDGES_HZ[band + 1]) / whole).sqrt()
        });
        Envelope { logs: self.with_minimum_phase(levels), bands }
    }

    /// By folding the cepstrum. Each pulse then rings and decays, as it does in a real throat.
    fn with_minimum_phase(&self, levels: [f32; STEPS + 1]) -> [Complex32; STEPS + 1] {
        let mut line: [_; 2 * STEPS] =
            std::array::from_fn(|step| Complex32::from(levels[step.min(2 * STEPS - step)]));
        self.cepstrum.process(&mut line);
        line[1..STEPS].iter_mut().for_each(|it| *it *= 2.0);
        line[STEPS + 1..].fill(Complex32::ZERO);
        self.cepstrum.process(&mut line);
        std::array::from_fn(|step| line[step] / (2 * STEPS) as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_envelope_runs_through_the_harmonics() {
        let partial = |at: usize, number: usize| {
            (TAU * (at * number % 256) as f32 / 256.0).sin() / (number * number) as f32
        };
        let sound: Vec<f32> = (0..4096).map(|at| (1..30).map(|it| partial(at, it)).sum()).collect();
        let envelope = Analyser::new().envelope(&sound, 2000, 187.5);
        let level = |hz| envelope.log_at(100.0, hz).re.exp();
        assert!((level(750.0) / level(1500.0) - 4.0).abs() < 0.1);
    }
}
