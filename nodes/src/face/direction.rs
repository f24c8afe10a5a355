//! What is laid over the model: the performer's knobs, and the life that a face has by itself.

use std::f32::consts::TAU;

use bunraku_formats::face::*;
use bunraku_node::{BadState, StateReader, StateWriter};

use super::lips::Shapes;
use crate::basic::math::{bipolar, ease, random_bits};

/// Joy, sorrow and anger, each with the head's pitch in degrees.
const EMOTIONS: [(Shapes, f32); 3] = [
    (&[(&SMILE, 0.6), (&CHEEK_SQUINT, 0.55), (&SQUINT, 0.3), (&BROW_OUTER_UP, 0.2)], 3.0),
    (&[(&BROW_INNER_UP, 0.75), (&FROWN, 0.5), (&BLINK, 0.2), (&BROW_DOWN, 0.15)], -6.0),
    (&[(&BROW_DOWN, 0.8), (&SNEER, 0.4), (&SQUINT, 0.35), (&FROWN, 0.25)], -4.0),
];
/// A lid falls faster than it rises.
const BLINK_SECONDS: (f32, f32) = (0.08, 0.17);
const BREATH_SECONDS: f32 = 4.2;
const BREATH_DEGREES: f32 = 0.9;
/// How long a silence takes to show, and a voice to end it.
const CALMING_SECONDS: f32 = 0.7;
const WAKING_SECONDS: f32 = 0.1;
const GLANCE_SECONDS: f32 = 0.025;
const GLANCE_SHARE: f32 = 0.12;

pub struct Knobs {
    pub intensity: f32,
    pub gaze: [f32; 2],
    pub head: [f32; 3],
    pub emotions: [f32; 3],
    pub blinks_per_minute: f32,
    pub life: f32,
}

#[derive(Default)]
pub struct Direction {
    seed: u64,
    draws: u64,
    /// Since the last blink began, and the share of a mean interval that is left until the next.
    blink_seconds: f32,
    until_blink: f32,
    /// From 0 while it sings to 1 in a long silence.
    calm: f32,
    breath_turns: f32,
    glance: [f32; 2],
    glance_aim: [f32; 2],
    until_glance_seconds: f32,
}

impl Direction {
    pub fn new(seed: u64) -> Self {
        Self { seed, blink_seconds: 1.0, until_blink: 0.4, calm: 1.0, ..Self::default() }
    }

    /// From 0 to 1.
    fn draw(&mut self) -> f32 {
        self.draws += 1;
        0.5 + 0.5 * bipolar(random_bits(self.seed, self.draws))
    }

    /// How far the lids are down.
    fn blink(&mut self, per_minute: f32, step: f32) -> f32 {
        let (closing, opening) = BLINK_SECONDS;
        self.blink_seconds = (self.blink_seconds + step).min(1.0);
        self.until_blink -= step * per_minute / 60.0;
        if self.until_blink <= 0.0 && self.blink_seconds > closing + opening {
            // Skewed, as people's intervals are: many short ones and a few long.
            self.until_blink = 0.1 + 1.35 * (self.draw().powi(2) + self.draw().powi(2));
            self.blink_seconds = 0.0;
        }
        let down = (self.blink_seconds / closing)
            .min(1.0 - (self.blink_seconds - closing) / opening)
            .max(0.0);
        // It overshoots, so that the eye is quite shut in a frame or two.
        (1.15 * ease(down)).min(1.0)
    }

    /// `face` is the model's, with its mouth.
    pub fn lay_over(&mut self, mut face: Face, knobs: &Knobs, is_singing: bool, step: f32) -> Face {
        UPPER.into_iter().flatten().for_each(|shape| face.weights[shape] *= knobs.intensity);
        face.head = [0, 1, 2].map(|it| knobs.intensity * face.head[it] + knobs.head[it]);
        for ((shapes, pitch), amount) in EMOTIONS.into_iter().zip(knobs.emotions) {
            shapes.iter().for_each(|(shapes, weight)| face.add(shapes, weight * amount));
            face.head[1] += pitch * amount;
        }
        face.emotions = knobs.emotions;

        self.calm = (self.calm
            + if is_singing { -step / WAKING_SECONDS } else { step / CALMING_SECONDS })
        .clamp(0.0, 1.0);
        self.breath_turns =
            if self.calm > 0.0 { (self.breath_turns + step / BREATH_SECONDS).fract() } else { 0.0 };
        let breath = knobs.life * self.calm * (0.5 - 0.5 * (TAU * self.breath_turns).cos());
        face.head[1] += 2.0 * BREATH_DEGREES * breath;
        face.add(&SNEER, 0.05 * breath);
        face.add(&BROW_INNER_UP, 0.04 * breath);

        self.until_glance_seconds -= step;
        if self.until_glance_seconds <= 0.0 {
            self.until_glance_seconds = 0.5 + 2.5 * self.draw();
            self.glance_aim = [2.0, 1.0].map(|reach| reach * GLANCE_SHARE * (self.draw() - 0.5));
        }
        let gaze = face.gaze();
        face.set_gaze([0, 1].map(|it| {
            self.glance[it] += (self.glance_aim[it] - self.glance[it]) * step / GLANCE_SECONDS;
            gaze[it] + knobs.gaze[it] + knobs.life * self.glance[it]
        }));

        let blink = self.blink(knobs.blinks_per_minute, step);
        face.weights.iter_mut().for_each(|it| *it = it.clamp(0.0, 1.0));
        BLINK.into_iter().for_each(|it| face.weights[it] += blink * (1.0 - face.weights[it]));
        WIDE.into_iter().for_each(|it| face.weights[it] *= 1.0 - blink);
        face
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put((self.draws, [self.glance, self.glance_aim]));
        state.put([
            self.blink_seconds,
            self.until_blink,
            self.calm,
            self.breath_turns,
            self.until_glance_seconds,
        ]);
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        (self.draws, [self.glance, self.glance_aim]) = state.get()?;
        [
            self.blink_seconds,
            self.until_blink,
            self.calm,
            self.breath_turns,
            self.until_glance_seconds,
        ] = state.get()?;
        Ok(())
    }
}
