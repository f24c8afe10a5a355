//! One note of an `Fm`, and the sound that all its notes share.

use std::f32::consts::TAU;

use bunraku_node::{BLOCK, Block, Ramp, key_hz};
use fearless_simd::{Level, Simd, dispatch};

use super::envelope::{Envelope, Fall};
use super::operators::{FRAMES, Oscillator, Steady, add_moving};
use crate::voices::{Onset, Slot, Voice, When};

pub const MAX_PAIRS: usize = 4;
/// The key that a trigger plays.
const TRIGGER_KEY: u8 = 60;
/// Full feedback in radians. At 1 the wave would have a vertical edge, and alias badly.
const MOST_FEEDBACK: f32 = 0.9;
/// An operator fades out over this share of the rate below half of it, rather than alias.
const FADE_BAND: f64 = 0.05;

/// The controls at the end of a block. Times are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sound {
    pub pairs: [PairSound; MAX_PAIRS],
    pub attack: f32,
    pub decay: f32,
    pub sustain: f32,
    pub release: f32,
    pub index_attack: f32,
    pub index_sustain: f32,
    pub velocity_to_level: f32,
    pub velocity_to_index: f32,
    pub semitones: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PairSound {
    pub carrier: f32,
    pub ratio: f32,
    pub detune_cents: f32,
    pub index_decay: f32,
}

/// The controls of a pair that are followed frame by frame.
#[derive(Clone, Copy, Debug)]
pub struct PairRamps<'a> {
    pub index: Ramp<'a>,
    pub level: Ramp<'a>,
    pub feedback: Ramp<'a>,
}

impl PairRamps<'_> {
    pub const MUTE: Self =
        Self { index: Ramp::Steady(0.0), level: Ramp::Steady(0.0), feedback: Ramp::Steady(0.0) };

    fn last(self) -> [f32; 3] {
        [self.index.last(), self.level.last(), self.feedback.last()]
    }

    fn frozen(self) -> Self {
        let [index, level, feedback] = self.last().map(Ramp::Steady);
        Self { index, level, feedback }
    }

    fn is_moving(self) -> bool {
        [self.index, self.level, self.feedback].iter().any(|ramp| matches!(ramp, Ramp::Moving(_)))
    }
}

/// Renders voices, and holds what is worked out once for all of them.
pub struct Synth {
    level: Level,
    rate_hz: f32,
    pair_count: usize,
    sound: Sound,
    last_ramps: [[f32; 3]; MAX_PAIRS],
    /// Whether any control differs from the last block's.
    changed: bool,
    decay: Fall,
    release: Fall,
    index_decays: [Fall; MAX_PAIRS],
    /// Each pair's carrier and modulator as multiples of the note's frequency.
    multiples: [[f64; 2]; MAX_PAIRS],
}

impl Synth {
    pub fn new(level: Level, rate_hz: f32, pair_count: usize) -> Self {
        Self {
            level,
            rate_hz,
            pair_count: pair_count.min(MAX_PAIRS),
            sound: Sound::default(),
            last_ramps: Default::default(),
            changed: true,
            decay: Fall::instant(),
            release: Fall::instant(),
            index_decays: [const { Fall::instant() }; MAX_PAIRS],
            multiples: Default::default(),
        }
    }

    pub fn pair_count(&self) -> usize {
        self.pair_count
    }

    /// Call once a block, before rendering.
    pub fn set(&mut self, sound: &Sound, ramps: &[PairRamps; MAX_PAIRS]) {
        self.changed = false;
        for (last, ramps) in self.last_ramps.iter_mut().zip(&ramps[..self.pair_count]) {
            self.changed |= ramps.is_moving() || *last != ramps.last();
            *last = ramps.last();
        }
        if *sound == self.sound {
            return;
        }
        (self.sound, self.changed) = (*sound, true);
        self.decay.set(sound.decay * self.rate_hz);
        self.release.set(sound.release * self.rate_hz);
        for (index, pair) in sound.pairs[..self.pair_count].iter().enumerate() {
            self.index_decays[index].set(pair.index_decay * self.rate_hz);
            let shift = (f64::from(pair.detune_cents) / 1200.0).exp2();
            self.multiples[index] = [pair.carrier, pair.ratio].map(|it| f64::from(it) * shift);
        }
    }

    /// Adds the sounding voices to `out`.
    pub fn render(
        &self,
        slots: &mut [Slot<FmVoice>],
        ramps: &[PairRamps; MAX_PAIRS],
        when: When,
        out: &mut Block,
    ) {
        let ramps = match when {
            When::Now => ramps,
            When::Ahead => &ramps.map(PairRamps::frozen),
        };
        dispatch!(self.level, simd => self.render_with(simd, slots, ramps, out));
    }

    #[inline(always)]
    fn render_with<S: Simd>(
        &self,
        simd: S,
        slots: &mut [Slot<FmVoice>],
        ramps: &[PairRamps; MAX_PAIRS],
        out: &mut Block,
    ) {
        for slot in slots.iter_mut().filter(|slot| slot.sounding) {
            let voice = &mut slot.voice;
            if voice.steady && !self.changed && voice.bend_semitones == slot.bend_semitones {
                for pair in &mut voice.pairs[..self.pair_count] {
                    if let Some([depth, level]) = pair.ended_on {
                        pair.steady = Steady::new(simd, &pair.oscillators[1], depth, level);
                        pair.ended_on = None;
                    }
                    pair.steady.add(simd, &mut pair.oscillators, out);
                }
            } else {
                slot.sounding = simd.vectorize(
                    #[inline(always)]
                    || voice.render(simd, self, slot.bend_semitones, ramps, out),
                );
            }
        }
    }
}

/// In this order, what a steady voice reads takes few cache lines.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Pair {
    steady: Steady,
    /// The carrier, then the modulator.
    oscillators: [Oscillator; 2],
    /// The last depth and level of a block that moved, until `steady` is made from them.
    ended_on: Option<[f32; 2]>,
    /// How much of each oscillator is left as it nears half the rate.
    in_band: [f32; 2],
    index_envelope: Envelope,
}

#[derive(Clone)]
pub struct FmVoice {
    pairs: [Pair; MAX_PAIRS],
    envelope: Envelope,
    /// Nothing in it moves, so the plain kernel will do until a control does.
    steady: bool,
    key: Option<u8>,
    velocity: f32,
    /// What the velocity multiplies the level and the index by.
    touch: [f32; 2],
    /// Where in the coming block the note starts, if it does.
    onset: Option<usize>,
    /// Where in the coming block its release starts; 0 once it has.
    release_from: Option<usize>,
    bend_semitones: f32,
    turns_per_frame: f64,
}

impl Default for FmVoice {
    fn default() -> Self {
        let pair = Pair {
            oscillators: Default::default(),
            in_band: [1.0; 2],
            index_envelope: Envelope::START,
            ended_on: None,
            steady: Steady::MUTE,
        };
        Self {
            pairs: [pair; MAX_PAIRS],
            envelope: Envelope::START,
            steady: false,
            key: None,
            velocity: 0.0,
            touch: [0.0; 2],
            onset: None,
            release_from: None,
            bend_semitones: 0.0,
            turns_per_frame: 0.0,
        }
    }
}

impl FmVoice {
    /// Adds a block to `out`, and tells whether the voice goes on.
    #[inline(always)]
    fn render<S: Simd>(
        &mut self,
        simd: S,
        synth: &Synth,
        bend_semitones: f32,
        ramps: &[PairRamps; MAX_PAIRS],
        out: &mut Block,
    ) -> bool {
        let (sound, onset) = (&synth.sound, self.onset.take());
        let start = onset.unwrap_or(0);
        if onset.is_some() {
            let powers = [2.0 * sound.velocity_to_level, sound.velocity_to_index];
            self.touch = powers.map(|power| self.velocity.powf(power));
        }
        if onset.is_some() || synth.changed || bend_semitones != self.bend_semitones {
            let key = f64::from(self.key.unwrap_or(TRIGGER_KEY));
            let shifted = key + f64::from(sound.semitones) + f64::from(bend_semitones);
            self.turns_per_frame = key_hz(shifted) / f64::from(synth.rate_hz);
            self.bend_semitones = bend_semitones;
        }
        let loudness = self.shape_loudness(synth, start);
        self.steady = self.envelope.is_settled();

        for (index, pair) in self.pairs[..synth.pair_count].iter_mut().enumerate() {
            let steps = synth.multiples[index].map(|it| (it * self.turns_per_frame).min(0.5));
            let in_band = steps.map(|step| ((0.5 - step) / FADE_BAND).min(1.0) as f32);
            if onset.is_some() {
                pair.oscillators = steps.map(|step| Oscillator::starting(step, start));
                pair.in_band = in_band;
            }
            let sweeps = [pair.oscillators[0].glide(steps[0]), pair.oscillators[1].glide(steps[1])];

            let (ramps, mut depth, mut level) = (ramps[index], Block::SILENT, loudness);
            let (rise, fall) = (sound.index_attack * synth.rate_hz, &synth.index_decays[index]);
            pair.index_envelope.rise_and_fall(rise, fall, sound.index_sustain, &mut depth[start..]);
            let [to_level, to_depth] = [self.touch[0], self.touch[1] / TAU];
            scale(&mut level, ramps.level, [to_level * pair.in_band[0], to_level * in_band[0]]);
            scale(&mut depth, ramps.index, [to_depth * pair.in_band[1], to_depth * in_band[1]]);
            pair.in_band = in_band;
            pair.ended_on = Some([depth[BLOCK - 1], level[BLOCK - 1]]);

            let mut amounts = Block([MOST_FEEDBACK; BLOCK]);
            let feedback = if matches!(ramps.feedback, Ramp::Steady(0.0)) {
                None
            } else {
                ramps.feedback.scale(&mut amounts);
                Some(&amounts)
            };
            self.steady &= pair.index_envelope.is_settled() && feedback.is_none();
            add_moving(simd, sweeps, &depth, &level, feedback, out);
        }
        !(self.envelope.is_settled() && self.envelope.level() == 0.0)
    }

    #[inline(always)]
    fn shape_loudness(&mut self, synth: &Synth, start: usize) -> Block {
        let (sound, mut loudness) = (&synth.sound, Block::SILENT);
        let end = self.release_from.map_or(BLOCK, |from| from.max(start));
        if end > start {
            // A trigger has no end, so it goes from its attack straight into its release.
            let (fall, goal) = match self.key {
                Some(_) => (&synth.decay, sound.sustain),
                None => (&synth.release, 0.0),
            };
            let rise = sound.attack * synth.rate_hz;
            self.envelope.rise_and_fall(rise, fall, goal, &mut loudness[start..end]);
        }
        if let Some(from) = &mut self.release_from {
            *from = 0;
            self.envelope.fall(&synth.release, 0.0, &mut loudness[end..]);
        }
        loudness
    }
}

/// Multiplies by a control, and by a line that reaches its second value at the last frame.
#[inline(always)]
fn scale(block: &mut Block, control: Ramp, [from, to]: [f32; 2]) {
    control.scale(block);
    let slope = (to - from) / BLOCK as f32;
    for (sample, frame) in block.iter_mut().zip(FRAMES.iter()) {
        *sample *= to + slope * (frame - (BLOCK - 1) as f32);
    }
}

impl Voice for FmVoice {
    fn start(&mut self, Onset { key, velocity, offset }: Onset) {
        *self = Self { key, velocity, onset: Some(offset), ..Self::default() };
    }

    fn release(&mut self, offset: usize) {
        (self.release_from, self.steady) = (Some(offset), false);
    }

    fn loudness(&self) -> f32 {
        self.velocity * if self.envelope.is_rising() { 1.0 } else { self.envelope.level() }
    }
}

#[cfg(test)]
mod tests {
    use bunraku_node::Event;
    use bunraku_node::EventKind;
    use bunraku_node::Note;

    use super::*;
    use crate::voices::{Voices, levels};

    #[test]
    fn a_bend_moves_a_steady_note_until_all_off_ends_it() {
        let pair = PairSound { carrier: 1.0, ratio: 1.0, detune_cents: 0.0, index_decay: 1.0 };
        let sound =
            Sound { pairs: [pair; MAX_PAIRS], sustain: 1.0, release: 0.1, ..Sound::default() };
        let ramps = [PairRamps { level: Ramp::Steady(1.0), ..PairRamps::MUTE }; MAX_PAIRS];
        for level in levels::all() {
            let mut synth = Synth::new(level, 48_000.0, 1);
            let mut voices = Voices::new([FmVoice::default()], 48_000.0);
            let mut cycles_in_a_second_after = |kind| {
                let (event, mut samples) = (Event::new(0, kind), Vec::new());
                let mut events = Some(&event);
                for _ in 0..800 {
                    let mut out = Block::SILENT;
                    synth.set(&sound, &ramps);
                    voices.play(events.take(), &mut out, |slots, when, out| {
                        synth.render(slots, &ramps, when, out);
                    });
                    samples.extend(out.0);
                }
                let last_second = &samples[samples.len() - 48_001..];
                last_second.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count()
            };
            let note = Note::new(3, 69);
            assert_eq!(cycles_in_a_second_after(EventKind::NoteOn { note, velocity: 1.0 }), 440);
            let bend = EventKind::Bend { channel: 3, semitones: 12.0 };
            assert_eq!(cycles_in_a_second_after(bend), 880);
            assert!(cycles_in_a_second_after(EventKind::AllOff) < 100 && voices.is_idle());
        }
    }
}
