//! One node wired to the output, and ways to measure it.

use std::f64::consts::TAU;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use tempfile::NamedTempFile;

pub struct Rig {
    pub offline: Offline,
    rate_hz: f64,
}

impl Rig {
    /// Plays `node` under the name `it`.
    pub fn new(node: &str, rate_hz: u32) -> Self {
        Self::wired(node, None, rate_hz)
    }

    /// With another node wired to one of its inputs or parameters.
    pub fn fed(node: &str, source: &str, port: &str, rate_hz: u32) -> Self {
        Self::wired(node, Some((source, port)), rate_hz)
    }

    fn wired(node: &str, source: Option<(&str, &str)>, rate_hz: u32) -> Self {
        let (source, wire) = source.map_or_else(Default::default, |(source, port)| {
            (format!(r#""source": {source}"#), format!(r#""source -> it.{port}""#))
        });
        // The output is turned down and made up again, so that its limiter hides nothing.
        let patch = format!(
            r#"Patch(version: 1, nodes: {{"it": {node}, "out": Output(gain: 0.0625), {source}}},
                wires: ["it -> out", {wire}])"#
        );
        let offline = Offline::from_text(&Registry::of(bunraku_nodes::KINDS), &patch, rate_hz);
        Self { offline, rate_hz: rate_hz.into() }
    }

    /// Plays a take from now, and records for so long.
    pub fn play(&mut self, take: &str, seconds: f64) -> Sound {
        self.offline.play(take);
        let frames = self.offline.render((seconds * self.rate_hz).round() as usize);
        let samples = frames.iter().map(|frame| 16.0 * f64::from(frame[0])).collect();
        Sound { samples, rate_hz: self.rate_hz }
    }
}

/// A model file with these fields, and the setting that names it.
pub fn model(fields: &str) -> (NamedTempFile, String) {
    let file = NamedTempFile::with_suffix(".ron").unwrap();
    std::fs::write(&file, format!("(version: 1, {fields})")).unwrap();
    let setting = format!("model: {:?}", file.path());
    (file, setting)
}

pub fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

pub struct Sound {
    pub samples: Vec<f64>,
    pub rate_hz: f64,
}

impl Sound {
    pub fn during(&self, from_s: f64, to_s: f64) -> Self {
        let frame = |seconds: f64| (seconds * self.rate_hz).round() as usize;
        Self { samples: self.samples[frame(from_s)..frame(to_s)].to_vec(), rate_hz: self.rate_hz }
    }

    pub fn peak(&self) -> f64 {
        self.samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
    }

    pub fn rms(&self) -> f64 {
        (self.samples.iter().map(|x| x * x).sum::<f64>() / self.samples.len() as f64).sqrt()
    }

    /// The largest difference from a function of time.
    pub fn distance_from(&self, exact: impl Fn(f64) -> f64) -> f64 {
        let error = |(frame, sample): (usize, &f64)| sample - exact(frame as f64 / self.rate_hz);
        self.samples.iter().enumerate().map(error).fold(0.0, |worst, error| error.abs().max(worst))
    }

    /// The amplitude of the partial at `hz`, through a Hann window.
    pub fn amplitude_at(&self, hz: f64) -> f64 {
        let length = self.samples.len() as f64;
        let (mut real, mut imaginary) = (0.0, 0.0);
        for (frame, sample) in self.samples.iter().enumerate() {
            let weighted = sample * (1.0 - (TAU * frame as f64 / length).cos());
            let (sin, cos) = (TAU * hz * frame as f64 / self.rate_hz).sin_cos();
            (real, imaginary) = (real + weighted * cos, imaginary + weighted * sin);
        }
        2.0 * real.hypot(imaginary) / length
    }

    /// How far a lone partial is from `hz`, by its upward zero crossings.
    pub fn cents_from(&self, hz: f64) -> f64 {
        let rises: Vec<f64> = (self.samples.windows(2).enumerate())
            .filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0)
            .map(|(frame, pair)| frame as f64 + pair[0] / (pair[0] - pair[1]))
            .collect();
        let period = (rises[rises.len() - 1] - rises[0]) / (rises.len() - 1) as f64;
        1200.0 * (self.rate_hz / period / hz).log2()
    }

    /// The T60 of the partial at `hz`, from its fall between the two halves.
    pub fn t60_at(&self, hz: f64) -> f64 {
        let half = 0.5 * self.samples.len() as f64 / self.rate_hz;
        let [early, late] = [0.0, half].map(|at| self.during(at, at + half).amplitude_at(hz));
        60.0 * half / decibels(early / late)
    }

    /// The peak second difference. A step of `x` gives `x`, and a low sine next to nothing.
    pub fn sharpest_corner(&self) -> f64 {
        self.samples.windows(3).map(|x| (x[0] - 2.0 * x[1] + x[2]).abs()).fold(0.0, f64::max)
    }
}
