//! What a voice sounds like, 60 times a second, from its past alone. The bands and the window are
//! set in hertz and seconds, so any sample rate gives the same numbers.

use std::f32::consts::PI;
use std::sync::Arc;

use bunraku_formats::audio::fft;
use bunraku_formats::motion::FPS;
use rustfft::Fft;
use rustfft::num_complex::Complex32;

pub const CEPSTRA: usize = 13;
pub const POWER_FEATURE: usize = CEPSTRA;
/// With the power.
const LEVELS: usize = CEPSTRA + 1;
/// With their first and second differences.
pub const VOICE_FEATURES: usize = 3 * LEVELS;
const BANDS: usize = 26;
const BANDS_HZ: (f32, f32) = (100.0, 7600.0);
/// The window rises slowly and falls fast, so that it is long enough for a bass and still prompt.
const WINDOW_SECONDS: f32 = 0.04;
const FALL_SHARE: f32 = 0.15;
/// Each frame is analysed this long before its time, so that a worker has it ready by then.
const LEAD_SECONDS: f64 = 0.006;
/// Anything quieter is silence.
const FLOOR_POWER: f32 = 1e-8;
pub(super) const SILENT_BELS: f32 = -8.0;
/// Bands this far below the whole are hiss, and count alike.
const BAND_FLOOR: f32 = 1e-6;
const PITCHES_HZ: (f32, f32) = (65.0, 1200.0);
const VOICED_CLARITY: f32 = 0.7;

#[derive(Clone, Copy)]
pub struct Heard {
    /// 13 MFCCs and the power in bels, then their first differences, then their second.
    pub voice: [f32; VOICE_FEATURES],
    /// The pitch as a MIDI key, if it has one.
    pub key: Option<f32>,
}

impl Heard {
    pub fn decibels(&self) -> f32 {
        10.0 * self.voice[CEPSTRA]
    }
}

pub struct Hearing {
    rate_hz: f32,
    window: Vec<f32>,
    /// The window's own autocorrelation, which the sound's is divided by.
    window_lags: Vec<f32>,
    /// Each band's first bin and its weights.
    bands: Vec<(usize, Vec<f32>)>,
    fft: Arc<dyn Fft<f32>>,
    spectrum: Vec<Complex32>,
    /// A ring of the latest samples, and how many there have been.
    past: Vec<f32>,
    samples: u64,
    frames: u64,
    last: [f32; VOICE_FEATURES],
}

fn mel(hz: f32) -> f32 {
    (1.0 + hz / 700.0).ln()
}

impl Hearing {
    pub fn new(rate_hz: f32) -> Self {
        let length = (WINDOW_SECONDS * rate_hz) as usize;
        let size = (length + (rate_hz / PITCHES_HZ.0) as usize + 2).next_power_of_two();
        let shape = |at: usize| {
            let x = (at as f32 + 0.5) / length as f32;
            (PI / 2.0 * (x / (1.0 - FALL_SHARE)).min((1.0 - x) / FALL_SHARE)).sin().powi(2)
        };
        let energy = (0..length).map(|at| shape(at).powi(2)).sum::<f32>();
        let step = (mel(BANDS_HZ.1) - mel(BANDS_HZ.0)) / (BANDS + 1) as f32;
        let band = |band: usize| {
            let centre = mel(BANDS_HZ.0) + step * (band + 1) as f32;
            let weights = (0..size / 2)
                .map(|bin| 1.0 - (mel(bin as f32 * rate_hz / size as f32) - centre).abs() / step);
            let first = weights.clone().position(|it| it > 0.0).unwrap_or(0);
            (first, weights.skip(first).take_while(|it| *it > 0.0).collect())
        };
        let mut hearing = Self {
            rate_hz,
            // Scaled so that the bins of one side add up to the mean square.
            window: (0..length)
                .map(|at| shape(at) * (2.0 / (energy * size as f32)).sqrt())
                .collect(),
            window_lags: Vec::new(),
            bands: (0..BANDS).map(band).collect(),
            fft: fft::forward(size),
            spectrum: vec![Complex32::ZERO; size],
            past: vec![1.0; length],
            samples: 0,
            frames: 0,
            last: [0.0; _],
        };
        hearing.take_spectrum(0.0);
        hearing.fft.process(&mut hearing.spectrum);
        hearing.window_lags =
            hearing.spectrum.iter().map(|it| it.re / hearing.spectrum[0].re).collect();
        hearing.past.fill(0.0);
        hearing.last[CEPSTRA] = SILENT_BELS;
        hearing
    }

    /// Gives each frame that falls due, from frame 0 at the first sample.
    pub fn hear(&mut self, samples: &[f32], mut each: impl FnMut(Heard)) {
        let mut rest = samples;
        loop {
            let due = ((self.frames as f64 / FPS - LEAD_SECONDS) * f64::from(self.rate_hz)) as u64;
            let now;
            (now, rest) =
                rest.split_at((due.saturating_sub(self.samples) as usize).min(rest.len()));
            for sample in now {
                let at = (self.samples % self.past.len() as u64) as usize;
                (self.past[at], self.samples) = (sample.clamp(-100.0, 100.0), self.samples + 1);
            }
            if self.samples < due {
                return;
            }
            self.frames += 1;
            each(self.analyse());
        }
    }

    /// Leaves the power of each bin.
    fn take_spectrum(&mut self, offset: f32) {
        let (newer, older) = self.past.split_at((self.samples % self.past.len() as u64) as usize);
        self.spectrum.fill(Complex32::ZERO);
        for ((bin, sample), weight) in
            self.spectrum.iter_mut().zip(older.iter().chain(newer)).zip(&self.window)
        {
            bin.re = (sample - offset) * weight;
        }
        self.fft.process(&mut self.spectrum);
        self.spectrum.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
    }

    fn analyse(&mut self) -> Heard {
        self.take_spectrum(self.past.iter().sum::<f32>() / self.past.len() as f32);
        let energy = |(first, weights): &(usize, Vec<f32>)| {
            weights.iter().zip(&self.spectrum[*first..]).map(|(w, bin)| w * bin.re).sum()
        };
        let bands: Vec<f32> = self.bands.iter().map(energy).collect();
        let power = bands.iter().sum::<f32>() + FLOOR_POWER;
        let bels: Vec<_> = bands
            .iter()
            .map(|it| (it + BAND_FLOOR * power + FLOOR_POWER / BANDS as f32).log10())
            .collect();
        let mut voice = [0.0; VOICE_FEATURES];
        for (order, cepstrum) in (1..).zip(&mut voice[..CEPSTRA]) {
            let cosine =
                |band: usize| (PI * order as f32 * (band as f32 + 0.5) / BANDS as f32).cos();
            *cepstrum = bels.iter().enumerate().map(|(band, it)| it * cosine(band)).sum::<f32>()
                * (2.0 / BANDS as f32).sqrt();
        }
        voice[CEPSTRA] = power.log10();
        for at in LEVELS..VOICE_FEATURES {
            voice[at] = voice[at - LEVELS] - self.last[at - LEVELS];
        }
        self.last = voice;
        Heard { voice, key: if power > 100.0 * FLOOR_POWER { self.pitch() } else { None } }
    }

    /// By the autocorrelation (Boersma, 1993): the shortest period that repeats about as well as any.
    fn pitch(&mut self) -> Option<f32> {
        self.fft.process(&mut self.spectrum);
        let clarity =
            |lag: usize| self.spectrum[lag].re / (self.spectrum[0].re * self.window_lags[lag]);
        let lags = (self.rate_hz / PITCHES_HZ.1) as usize..(self.rate_hz / PITCHES_HZ.0) as usize;
        let peaks = lags.filter_map(|lag| {
            let [before, top, after] = [lag - 1, lag, lag + 1].map(clarity);
            let shift = (after - before) / (2.0 * (2.0 * top - before - after));
            (top > before && top >= after)
                .then(|| (lag as f32 + shift, (top + (after - before) * shift / 4.0).min(1.0)))
        });
        let best = peaks.clone().map(|it| it.1).fold(0.0, f32::max);
        let (period, _) =
            peaks.into_iter().find(|it| it.1 > 0.93 * best).filter(|_| best > VOICED_CLARITY)?;
        Some(69.0 + 12.0 * (self.rate_hz / period / 440.0).log2())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frames(rate_hz: f32, sound: impl Fn(f32) -> f32) -> Vec<Heard> {
        let samples =
            Vec::from_iter((0..rate_hz as usize / 2).map(|at| sound(at as f32 / rate_hz)));
        let (mut hearing, mut frames) = (Hearing::new(rate_hz), Vec::new());
        samples.chunks(97).for_each(|chunk| hearing.hear(chunk, |it| frames.push(it)));
        frames
    }

    #[test]
    fn power_and_pitch_are_true_and_the_cepstrum_is_the_same_at_any_rate() {
        for hz in [82.0, 220.0, 933.0] {
            let harmonics =
                Vec::from_iter((2..).map(|it| it as f32).take_while(|it| it * hz < 6000.0));
            let tone = |t: f32| {
                harmonics.iter().map(|it| 0.1 / it * (2.0 * PI * (it * hz * t).fract()).sin()).sum()
            };
            let decibels = 10.0 * harmonics.iter().map(|it| 0.005 / (it * it)).sum::<f32>().log10();
            let heard = [16_000.0, 44_100.0, 96_000.0].map(|rate_hz| frames(rate_hz, tone));
            for frames in &heard {
                let (last, key) = (frames[30], 69.0 + 12.0 * (hz / 440.0).log2());
                assert_eq!(frames.len(), 31);
                assert!((last.key.unwrap() - key).abs() < 0.1, "{hz}: {:?}", last.key);
                assert!(
                    (last.decibels() - decibels).abs() < 0.7,
                    "{hz}: {} {decibels}",
                    last.decibels()
                );
                assert!(
                    last.voice.iter().zip(heard[0][30].voice).all(|(a, b)| (a - b).abs() < 0.1),
                    "{hz}"
                );
            }
        }
    }

    #[test]
    fn nothing_is_heard_before_it_happens() {
        let heard = frames(48_000.0, |t| if t > 0.245 { (3000.0 * t).sin() } else { 0.0 });
        assert!(heard[..16].iter().all(|it| it.decibels() == -80.0 && it.key.is_none()));
        let rise = heard[16].voice[CEPSTRA] + 8.0;
        assert!(
            rise > 7.0 && [1, 2].iter().all(|it| heard[16].voice[CEPSTRA + it * LEVELS] == rise)
        );
    }
}
