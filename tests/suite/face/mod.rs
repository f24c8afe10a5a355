//! The singing face, measured in the trace.

pub mod captures;
mod models;
mod singing;

use serde_json::Value;

pub const VOWELS: &str = "aiueo";

/// A line of the trace.
#[derive(Clone, PartialEq)]
pub struct Look(pub Value);

impl Look {
    pub fn all(lines: Vec<Value>) -> Vec<Self> {
        lines
            .into_iter()
            .filter(|it| it["port"] == "face.face")
            .map(|mut it| Self(it["value"].take()))
            .collect()
    }

    pub fn of(&self, shape: &str) -> f64 {
        self.0["weights"][shape].as_f64().unwrap()
    }

    pub fn head(&self, axis: usize) -> f64 {
        self.0["head"][axis].as_f64().unwrap()
    }

    /// The vowel that a viewer would read from the jaw, the lips' rounding and their spread.
    pub fn vowel(&self) -> char {
        let seen = ["jawOpen", "mouthPucker", "mouthFunnel", "mouthStretchLeft", "mouthSmileLeft"]
            .map(|it| self.of(it));
        let usual = [
            [6.0, 0.0, 0.0, 1.0, 0.0],
            [1.0, 0.0, 0.0, 4.0, 3.0],
            [1.0, 7.0, 2.0, 0.0, 0.0],
            [4.0, 0.0, 0.0, 4.0, 1.0],
            [4.0, 3.0, 6.0, 0.0, 0.0],
        ];
        let likeness = |it: &[f64; 5]| {
            it.iter().zip(seen).map(|(a, b)| a * b).sum::<f64>()
                / it.iter().map(|it| it * it).sum::<f64>().sqrt()
        };
        VOWELS
            .chars()
            .zip(usual)
            .max_by(|a, b| likeness(&a.1).total_cmp(&likeness(&b.1)))
            .unwrap()
            .0
    }

    /// The strongest shape of the jaw and lips.
    pub fn mouth(&self) -> f64 {
        let shapes = self.0["weights"].as_object().unwrap().keys();
        shapes
            .filter(|it| it.starts_with("jaw") || it.starts_with("mouth"))
            .map(|it| self.of(it))
            .fold(0.0, f64::max)
    }
}

pub fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let [a, b] = [a, b].map(|values| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        Vec::from_iter(values.iter().map(|it| it - mean))
    });
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}
