//! What is heard in the latest window of a stream.

use super::basis::{Basis, level};
use super::design::{Design, Method};
use super::history::History;
use super::pitch::Tracker;

/// -120 dB. Anything quieter is silence.
const SILENT_LEVEL: f32 = 1e-6;
/// Keeps the squares of a spectrum finite.
const MAX_SAMPLE: f32 = 1000.0;

#[derive(Clone, Copy)]
pub struct Heard {
    /// RMS.
    pub level: f32,
    pub pitch_hz: Option<f32>,
}

pub struct Listener {
    history: History,
    basis: Basis,
    /// The paper's method has none.
    tracker: Option<Tracker>,
}

impl Listener {
    pub fn new(design: &Design, rate_hz: f32) -> Self {
        Self {
            history: History::new(design.window_frames(rate_hz)),
            basis: Basis::new(design, rate_hz),
            tracker: (design.method == Method::Perceptual).then(|| Tracker::new(rate_hz)),
        }
    }

    pub fn push(&mut self, samples: &[f32]) {
        for sample in samples.iter().map(|it| it.clamp(-MAX_SAMPLE, MAX_SAMPLE)) {
            self.history.push(sample);
            if let Some(tracker) = &mut self.tracker {
                tracker.push(sample);
            }
        }
    }

    /// `None` in silence.
    pub fn hear(&mut self) -> Option<Heard> {
        let sound = self.history.latest();
        let level = Some(level(sound, self.basis.window())).filter(|it| *it > SILENT_LEVEL)?;
        let pitch_hz = self.tracker.as_mut().and_then(|it| it.pitch_hz(level));
        self.basis.analyse(sound, pitch_hz);
        Some(Heard { level, pitch_hz })
    }

    /// It holds the spectrum of what was last heard.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    pub fn clear(&mut self) {
        self.history.clear();
        self.tracker.iter_mut().for_each(Tracker::clear);
    }
}
