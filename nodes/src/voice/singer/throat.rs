//! The one voice that sounds. The built-in mouth or a bank's sample gives it a spectrum and some
//! noise; since both drive the same harmonics, it passes between them without a seam.

use std::sync::Arc;

use bunraku_formats::kana::Vowel;
use bunraku_node::{BLOCK, Note};

use super::bank::{Bank, Player};
use super::built_in::{Mouth, Tract};
use super::harmonics::Harmonics;
use super::melody::{Inflection, Melody};
use super::schedule::Utterance;
use super::smooth::{Smooth, share};
use super::turbulence::Turbulence;
use crate::basic::math::blend;

/// A vowel's level at full velocity and a gain of 1.
const VOWEL_RMS: f32 = 0.3;
/// The mouth moves in steps of at most this, and the sound in lines between them.
const STEP_SECONDS: f32 = 0.001_5;
const RELEASE_LAG_SECONDS: f32 = 0.011;
/// How long the voice dips to mark a vowel that is sung again on the same note.
const DIP_SECONDS: f32 = 0.025;
/// A pitch that comes this soon was meant to start the syllable, and is taken with no glide.
const LATE_KEY_SECONDS: f32 = 0.04;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub inflection: Inflection,
    pub breath: f32,
    pub size: f32,
    pub brightness: f32,
}

/// Who sings.
pub struct Cast {
    /// The built-in voice's formants against a man's.
    pub formant_scale: f32,
    pub bank: Option<Bank>,
}

pub struct Throat {
    rate_hz: f32,
    cast: Arc<Cast>,
    tract: Tract,
    mouth: Mouth,
    player: Player,
    melody: Melody,
    harmonics: Harmonics,
    pub turbulence: Turbulence,
    /// What is sung, or still dies away.
    utterance: Option<Utterance>,
    is_held: bool,
    is_repeat: bool,
    elapsed_frames: u64,
    loudness: Smooth,
    voicing: Smooth,
    /// The loudness at the end of the last step.
    heard: f32,
}

impl Throat {
    pub fn new(cast: Arc<Cast>, rate_hz: f32, seed: u64) -> Self {
        Self {
            rate_hz,
            cast,
            tract: Tract::new(),
            mouth: Mouth::new(),
            player: Player::default(),
            melody: Melody::default(),
            harmonics: Harmonics::new(rate_hz),
            turbulence: Turbulence::new(rate_hz, seed),
            utterance: None,
            is_held: false,
            is_repeat: false,
            elapsed_frames: 0,
            loudness: Smooth::default(),
            voicing: Smooth::default(),
            heard: 0.0,
        }
    }

    /// The note that sounds, if any does.
    pub fn note(&self) -> Option<Note> {
        self.utterance.map(|it| it.note)
    }

    /// `shift_semitones` lets a bank choose the recording nearest to the pitch that will sound.
    pub fn sing(&mut self, utterance: Utterance, consonant_seconds: f32, shift_semitones: f32) {
        let Utterance { sound, is_doubled, note, velocity } = utterance;
        let is_silent = self.heard < 1e-3;
        if is_silent {
            self.reset();
            self.loudness = Smooth::at(loudness_of(velocity));
        }
        let former = self.utterance.filter(|_| self.is_held);
        let after: Option<Vowel> = former.map(|it| it.sound.vowel());
        self.is_repeat = consonant_seconds == 0.0
            && former.is_some_and(|it| it.note.key == note.key && after == Some(sound.vowel()));
        self.melody.begin(note.key, former.is_some(), is_silent);
        self.mouth.begin(sound, consonant_seconds, is_doubled, is_silent);
        if let Some(bank) = &self.cast.bank {
            let key = (f32::from(note.key) + shift_semitones).round() as u8;
            self.player.begin(bank, bank.pick(sound, after, key), consonant_seconds, is_silent);
        }
        (self.utterance, self.is_held, self.elapsed_frames) = (Some(utterance), true, 0);
    }

    pub fn glide(&mut self, note: Note) {
        let is_legato = self.elapsed_seconds() > LATE_KEY_SECONDS;
        if let Some(utterance) = self.utterance.as_mut().filter(|_| self.is_held) {
            utterance.note = note;
            self.melody.begin(note.key, is_legato, self.heard == 0.0);
        }
    }

    pub fn rest(&mut self) {
        self.is_held = false;
    }

    pub fn reset(&mut self) {
        (self.mouth, self.player, self.melody) =
            (Mouth::new(), Player::default(), Melody::default());
        self.harmonics = Harmonics::new(self.rate_hz);
        self.turbulence.reset();
        (self.utterance, self.is_held, self.heard) = (None, false, 0.0);
        (self.loudness, self.voicing) = Default::default();
    }

    /// Writes up to a block over silence.
    pub fn render(&mut self, style: &Style, out: &mut [f32]) {
        for span in out.chunks_mut(((STEP_SECONDS * self.rate_hz) as usize).clamp(1, BLOCK)) {
            let Some(utterance) = self.utterance else { return };
            self.step(style, utterance.velocity, span);
            self.swell(utterance.velocity, span);
            self.elapsed_frames += span.len() as u64;
            if !self.is_held && self.heard == 0.0 {
                self.reset();
            }
        }
    }

    fn elapsed_seconds(&self) -> f32 {
        self.elapsed_frames as f32 / self.rate_hz
    }

    fn step(&mut self, style: &Style, velocity: f32, out: &mut [f32]) {
        let (elapsed, seconds) = (self.elapsed_seconds(), out.len() as f32 / self.rate_hz);
        let pitch_hz = self.melody.advance(&style.inflection, elapsed, seconds);
        let pose = self.mouth.advance(elapsed, seconds);
        // A soft voice is darker.
        let treble = (2.0 * style.brightness + velocity - 0.8).exp2();
        let tilt = |hz: f32| blend(1.0, treble, hz * hz / (hz * hz + 2000.0 * 2000.0));
        let (breath, tone) = (0.6 * style.breath * style.breath, 1.0 - 0.4 * style.breath.powi(2));
        let bank = self.cast.bank.as_ref();
        let (bands, voicing) = match bank.and_then(|bank| self.player.moment(bank, elapsed)) {
            Some(moment) => {
                let voicing = self.voicing.follow(moment.voicing(), seconds, 0.002);
                let spectrum =
                    |hz| moment.response(pitch_hz * style.size, hz * style.size) * tilt(hz);
                let morph = share(seconds, self.player.morph_lag_seconds());
                self.harmonics.aim(pitch_hz, voicing * tone, morph, spectrum);
                (moment.bands(breath).map(|band| band.scaled(1.0 / style.size, voicing)), voicing)
            }
            None => {
                let scale = self.cast.formant_scale / style.size;
                // A bank's voicing may lie far from the mouth's at the moment that it hands over.
                let lag = if bank.is_some() { 0.001 } else { 0.0 };
                let voicing = self.voicing.follow(pose.voicing, seconds, lag);
                let spectrum =
                    |hz| self.tract.response(&pose.shape, pitch_hz / scale, hz / scale) * tilt(hz);
                self.harmonics.aim(pitch_hz, voicing * tone, share(seconds, 0.002), spectrum);
                (pose.bands(breath).map(|band| band.scaled(scale, 1.0)), voicing)
            }
        };
        let mut cycle = [0.0; BLOCK];
        self.harmonics.render(pitch_hz, out, &mut cycle);
        let bands = bands.map(|band| band.scaled(1.0, tilt(band.hz).sqrt()));
        self.turbulence.add(bands, &cycle, (2.0 * voicing).min(1.0), out);
        if let Some(bank) = bank {
            self.player.add_hiss(bank, self.rate_hz, style.size, out);
        }
    }

    fn swell(&mut self, velocity: f32, out: &mut [f32]) {
        let (target, lag_seconds) = match self.is_held {
            true if self.is_repeat && self.elapsed_seconds() < DIP_SECONDS => {
                (0.35 * loudness_of(velocity), 0.005)
            }
            true => (loudness_of(velocity), 0.004),
            false => (0.0, RELEASE_LAG_SECONDS),
        };
        let frames = out.len() as f32;
        let loudness = self.loudness.follow(target, frames / self.rate_hz, lag_seconds);
        for (at, sample) in out.iter_mut().enumerate() {
            *sample *= VOWEL_RMS * blend(self.heard, loudness, (at + 1) as f32 / frames);
        }
        self.heard = loudness;
    }
}

/// The lightest touch must still carry a word.
fn loudness_of(velocity: f32) -> f32 {
    blend(0.15, 1.0, velocity)
}
