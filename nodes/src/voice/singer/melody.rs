//! The sung pitch: glide, bend and vibrato.

use std::f32::consts::TAU;

use bunraku_node::key_hz;

use super::smooth::Smooth;
use crate::basic::math::ease;

/// The voice holds at these ends, however far a key is transposed or bent.
const RANGE_HZ: (f32, f32) = (27.5, 2800.0);
/// A note is steady at first, and then vibrato grows over this time.
const VIBRATO_FROM_SECONDS: f32 = 0.18;
const VIBRATO_GROWTH_SECONDS: f32 = 0.35;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Inflection {
    /// Bend and transposition.
    pub semitones: f32,
    /// A score's own curve, in place of the key, the glide and the vibrato.
    pub drawn_key: Option<f32>,
    pub glide_seconds: f32,
    pub vibrato_cents: f32,
    pub vibrato_hz: f32,
}

#[derive(Default)]
pub struct Melody {
    key: f32,
    is_legato: bool,
    /// Whether the next step starts a sound, and has nowhere to glide from.
    is_fresh: bool,
    glide: Smooth,
    shift: Smooth,
    vibrato: Smooth,
    vibrato_turns: f32,
}

impl Melody {
    pub fn begin(&mut self, key: u8, is_legato: bool, is_silent: bool) {
        (self.key, self.is_legato, self.is_fresh) = (key.into(), is_legato, is_silent);
    }

    /// The pitch in Hz over the next `seconds`, from `elapsed` seconds into the note.
    pub fn advance(&mut self, inflection: &Inflection, elapsed: f32, seconds: f32) -> f32 {
        let (key, is_drawn) =
            (inflection.drawn_key.unwrap_or(self.key), inflection.drawn_key.is_some());
        if std::mem::take(&mut self.is_fresh) {
            (self.glide, self.shift) = (Smooth::at(key), Smooth::at(inflection.semitones));
        }
        let glide_lag =
            if self.is_legato && !is_drawn { inflection.glide_seconds / 3.9 } else { 0.0 };
        let growth = ((elapsed - VIBRATO_FROM_SECONDS) / VIBRATO_GROWTH_SECONDS).clamp(0.0, 1.0);
        let growth = if is_drawn { 0.0 } else { growth };
        let depth = self.vibrato.follow(ease(growth) * inflection.vibrato_cents, seconds, 0.02);
        self.vibrato_turns = (self.vibrato_turns + inflection.vibrato_hz * seconds).fract();
        let key = self.glide.follow(key, seconds, glide_lag.max(0.004))
            + self.shift.follow(inflection.semitones, seconds, 0.003)
            + 0.01 * depth * (TAU * self.vibrato_turns).sin();
        (key_hz(key.into()) as f32).clamp(RANGE_HZ.0, RANGE_HZ.1)
    }
}
