//! The part of a recording that is coded, and its envelope.

use std::fmt;
use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, audio};

use super::RATE_HZ;
use crate::signal::{energy, peak};

/// A sound starts at its first sample within 26 dB of its peak, less this much for the attack.
const ONSET_SHARE: f32 = 0.05;
const ATTACK_FRAMES: usize = 96;
/// An envelope has a level for every 10 ms, each taken over 50 ms: slower than the knocks of a creak.
pub const HOP: usize = 480;
const WINDOW: usize = 5 * HOP;

pub struct Excerpt {
    pub path: PathBuf,
    start: usize,
    pub samples: Vec<f32>,
}

impl Excerpt {
    pub fn read(path: &Path, start_seconds: Option<f64>, frames: usize) -> Result<Self, Problem> {
        let samples = audio::read_loudest(path, RATE_HZ)?;
        let start =
            start_seconds.map_or_else(|| onset(&samples), |it| (it * f64::from(RATE_HZ)) as usize);
        if start >= samples.len() {
            let seconds = samples.len() as f64 / f64::from(RATE_HZ);
            return Err(Problem::in_file(path, format!("is over after {seconds:.2} s")));
        }
        let samples = samples[start..].iter().take(frames).copied().collect();
        Ok(Self { path: path.into(), start, samples })
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [from, to] =
            [0, self.samples.len()].map(|it| (self.start + it) as f64 / f64::from(RATE_HZ));
        write!(out, "{}, from {from:.2} to {to:.2} s", self.path.display())
    }
}

pub fn onset(samples: &[f32]) -> usize {
    let threshold = ONSET_SHARE * peak(samples);
    let first = samples.iter().position(|it| it.abs() >= threshold);
    first.unwrap_or(0).saturating_sub(ATTACK_FRAMES)
}

/// RMS levels, up to and past the last sample.
pub fn envelope(samples: &[f32]) -> Vec<f32> {
    let level = |hop: usize| {
        let end = samples.len().min(hop * HOP + WINDOW / 2);
        let window = &samples[(hop * HOP).saturating_sub(WINDOW / 2)..end];
        (energy(window) / window.len().max(1) as f64).sqrt() as f32
    };
    (0..samples.len() / HOP + 2).map(level).collect()
}

/// Gives `samples` the envelope of a sound of the same length in place of their own.
pub fn impose(wanted: &[f32], samples: &mut [f32]) {
    let own = envelope(samples);
    // What has died away is not brought back.
    let floor = 0.01 * own.iter().copied().fold(1e-9, f32::max);
    let gains = Vec::from_iter(wanted.iter().zip(own).map(|(wanted, own)| wanted / own.max(floor)));
    for (hop, gains) in samples.chunks_mut(HOP).zip(gains.windows(2)) {
        for (at, sample) in hop.iter_mut().enumerate() {
            *sample *= gains[0] + (gains[1] - gains[0]) * at as f32 / HOP as f32;
        }
    }
}
