//! One note of a `Modal`: an exciter and a bank of modes, at a level that can be relied on.

use std::f32::consts::TAU;

use bunraku_node::{BLOCK, Block, Note};
use fearless_simd::Level;

use super::bank::{Bank, HIGHEST_SHARE_OF_RATE, Tuning};
use super::body::Body;
use super::exciter::{Exciter, Push};
use super::model::{NEPERS_IN_T60, REFERENCE_RATE_HZ};
use crate::voices::{Onset, Voice, When};

/// -12 dBFS.
const STRIKE_PEAK: f32 = 0.25;
/// Noise of this level peaks about as high as a strike.
const DRIVEN_RMS: f32 = 0.06;
/// The level of white noise that peaks at -12 dBFS.
const NOMINAL_INPUT_RMS: f32 = 0.14;
/// Slower modes are driven as if they decayed this fast, or they would take seconds to speak.
const SLOWEST_SPEECH_PER_S: f32 = 2.0;
/// The drive backs off as the ringing passes this amplitude. A tone at the pitch of a mode would
/// otherwise build up 40 dB above noise.
const DRIVEN_CEILING: f32 = 0.15;
const PRESSURE_RECOVERY_S: f32 = 0.1;
/// How far above the note's pitch the hardest contact reaches.
const HARDNESS_OCTAVES: f32 = 6.0;
/// How much softer the contact is at no velocity than at full.
const HARDNESS_PER_VELOCITY: f32 = 0.35;
/// How long a trigger scrapes or listens.
pub const TRIGGER_S: f32 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excite {
    Strike,
    Scrape,
    Audio,
}

/// How all voices are played during a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Playing {
    pub excite: Excite,
    pub hardness: f32,
    pub decay_scale: f32,
    pub release_t60: f32,
    pub semitones: f32,
}

/// All that a voice's tuning depends on.
#[derive(Clone, Copy, PartialEq)]
struct Tuned {
    playing: Playing,
    body_revision: u64,
    damped: bool,
    when: When,
}

pub struct ModalVoice {
    bank: Bank,
    pub exciter: Exciter,
    rate_hz: f32,
    key: Option<u8>,
    velocity: f32,
    /// Where in the coming block the note starts, if it does.
    onset: Option<usize>,
    /// Frames from the start of the coming block until the drive ends, once that is known.
    drive_end: Option<usize>,
    released: bool,
    pressure: f32,
    tuned: Option<Tuned>,
}

impl ModalVoice {
    pub fn new(level: Level, mode_count: usize, rate_hz: f32, seed: u64) -> Self {
        Self {
            bank: Bank::new(level, mode_count, rate_hz),
            exciter: Exciter::new(seed),
            rate_hz,
            key: None,
            velocity: 0.0,
            onset: None,
            drive_end: None,
            released: false,
            pressure: 1.0,
            tuned: None,
        }
    }

    /// Adds a block to `out`, and tells whether the voice goes on.
    pub fn render(
        &mut self,
        body: &Body,
        playing: Playing,
        input: Option<&Block>,
        when: When,
        out: &mut Block,
    ) -> bool {
        let onset = self.onset.take();
        let frames = onset.unwrap_or(0)..self.drive_end.unwrap_or(BLOCK).min(BLOCK);
        self.drive_end = self.drive_end.map(|end| end.saturating_sub(BLOCK));
        let push = match (playing.excite, input) {
            (Excite::Strike, _) if onset.is_some() => Push::Blow,
            _ if frames.is_empty() => Push::Nothing,
            (Excite::Scrape, _) => Push::Scrape,
            (Excite::Audio, Some(input)) if when == When::Now => Push::Audio(input),
            _ => Push::Nothing,
        };
        let driven = playing.excite != Excite::Strike && self.drive_end != Some(0);

        // The damper falls at a block's edge, and never before the note-off.
        let damped = self.released && frames.is_empty();
        let tuned = Tuned { playing, body_revision: body.revision, damped, when };
        if self.tuned != Some(tuned) {
            // What is left of one kind of force would be far too strong as another.
            if self.tuned.is_some_and(|old| old.playing.excite != playing.excite) {
                self.exciter.lift();
            }
            let excited = driven || !matches!(push, Push::Nothing) || self.exciter.is_in_contact();
            self.tune(body, tuned, excited);
        }

        let pressure = [self.pressure, self.ease_pressure()];
        self.bank.ring(self.exciter.force(push, frames, pressure).as_ref(), out);
        driven || self.exciter.is_in_contact() || self.bank.is_ringing()
    }

    fn tune(&mut self, body: &Body, tuned: Tuned, excited: bool) {
        let Tuned { playing, damped, when, .. } = tuned;
        let pitch_hz = match self.key {
            Some(key) => Note::new(0, key).hz(playing.semitones),
            None => body.model.root_hz * (playing.semitones / 12.0).exp2(),
        };
        let mut tuning = Tuning {
            hz_scale: pitch_hz / body.model.root_hz,
            decay_scale: playing.decay_scale,
            least_decay_per_s: if damped { NEPERS_IN_T60 / playing.release_t60 } else { 0.0 },
            gain_scale: 0.0,
            swelling: body.swelling && when == When::Now,
        };
        if excited {
            let hardness = playing.hardness - HARDNESS_PER_VELOCITY * (1.0 - self.velocity);
            let corner_hz = pitch_hz * (HARDNESS_OCTAVES * hardness).exp2();
            self.exciter.set_corner(TAU * corner_hz / self.rate_hz);
            tuning.gain_scale = self.touch() * body.strength * self.drive(body, playing, tuning);
        }
        if body.wired.is_some() {
            self.bank.open_to_wired_modes();
        }
        self.bank.tune(&body.modes, tuning);
        self.tuned = Some(tuned);
    }

    /// The gain that brings a full-velocity note to its level, whatever the model and the key.
    fn drive(&self, body: &Body, playing: Playing, tuning: Tuning) -> f32 {
        let (mut sum, mut squares, mut noise_power) = (0.0, 0.0, 0.0);
        for [hz, decay_per_s, gain] in body.each_mode() {
            let share = hz * (tuning.hz_scale / self.rate_hz);
            if share < HIGHEST_SHARE_OF_RATE {
                let amplitude = gain.abs() * self.exciter.response(TAU * share);
                let decay = (decay_per_s * tuning.decay_scale).max(SLOWEST_SPEECH_PER_S);
                sum += amplitude;
                squares += amplitude * amplitude;
                noise_power += amplitude * amplitude * self.rate_hz / (4.0 * decay);
            }
        }
        let (wanted, found) = match playing.excite {
            // Many modes never all peak together. The factor is fitted to the built-in models.
            Excite::Strike => (STRIKE_PEAK, 1.15 * f32::sqrt(sum * f32::sqrt(squares))),
            Excite::Scrape => (DRIVEN_RMS, noise_power.sqrt()),
            // The input fills the same band at any rate, while the scrape fills all of it.
            Excite::Audio => {
                let density = self.rate_hz / REFERENCE_RATE_HZ;
                (DRIVEN_RMS, NOMINAL_INPUT_RMS * (noise_power * density).sqrt())
            }
        };
        // When only modes that the contact hardly reaches are left, let the note be faint.
        wanted / found.max(0.01)
    }

    fn touch(&self) -> f32 {
        self.velocity * self.velocity.sqrt()
    }

    /// Backs off at once and comes back slowly, as a limiter does.
    fn ease_pressure(&mut self) -> f32 {
        let excess = (self.bank.energy() / DRIVEN_CEILING.powi(2)).clamp(1e-3, 1e3);
        let allowed = 1.0 / (1.0 + excess.powi(4));
        let recovery = BLOCK as f32 / (PRESSURE_RECOVERY_S * self.rate_hz);
        self.pressure = allowed.min(self.pressure + recovery * (allowed - self.pressure));
        self.pressure
    }
}

impl Voice for ModalVoice {
    fn start(&mut self, Onset { key, velocity, offset }: Onset) {
        self.bank.silence();
        self.exciter.lift();
        (self.key, self.velocity, self.onset) = (key, velocity, Some(offset));
        self.drive_end = key.is_none().then_some(offset + (TRIGGER_S * self.rate_hz) as usize);
        (self.released, self.pressure, self.tuned) = (false, 1.0, None);
    }

    fn release(&mut self, offset: usize) {
        (self.released, self.drive_end) = (true, Some(offset));
    }

    fn loudness(&self) -> f32 {
        // A note that is still being set going will be louder than it is.
        if self.onset.is_some() || self.exciter.is_in_contact() {
            STRIKE_PEAK * self.touch()
        } else {
            self.bank.energy().sqrt()
        }
    }
}
