//! `Friction`.

use bunraku_node::*;

use super::bristles::{Bristles, Surfaces};
use super::pair::{self, Pair};
use super::params::*;
use super::presets::PRESETS;
use crate::basic::math::{bipolar, random_bits};
use crate::modal::REFERENCE_RATE_HZ;

pub const KIND: Kind = Kind::new("Friction", build)
    .help(
        "A tool that rubs an object: a finger on a glass, a bow on a bar, a hinge.

It rubs while `playing` is on, while a key is down, or while `jog` moves, and otherwise lets the \
object ring. It sings when `speed` is near `stribeck_speed`; much faster, it only hisses. See \
[Friction and landscapes](friction.md).",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(&[pair::MODEL, pair::TOOL, Setting::preset(PRESETS)]);

table!(INPUTS: Port {
    NOTES = Port::events("notes", "The last key down rubs at its pitch, which stays until `hz` is turned. Its velocity scales `force`."),
});
table!(OUTPUTS: Port {
    OUT = Port::mono("out", "The sound."),
    DRAG = Port::control("drag", "The force of friction, in newtons."),
});
const METRES_A_TURN: f32 = 0.1;
/// The time that the tool takes to be set down or lifted.
const TOUCH_SECONDS: f32 = 0.01;
const MAX_KEYS: usize = 16;

struct Friction {
    pair: Pair,
    bristles: Bristles,
    /// Those that are down, oldest first, with their velocities.
    keys: Vec<(Note, f32)>,
    /// The shares of `force` and of `speed` that are in use.
    touch: f32,
    stroke: f32,
    rate_hz: f32,
    seed: u64,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    Ok(Box::new(Friction {
        pair: Pair::build(build)?,
        bristles: Bristles::new(build.rate_hz().into()),
        keys: Vec::with_capacity(MAX_KEYS),
        touch: 0.0,
        stroke: 0.0,
        rate_hz: build.rate_hz(),
        seed: build.seed(),
    }))
}

impl Friction {
    /// A rub takes many blocks to speak, so its place within one does not matter.
    fn play(&mut self, event: &Event) {
        self.pair.bends.follow(event);
        match event.kind {
            EventKind::NoteOn { note, velocity } => {
                if self.keys.len() == MAX_KEYS {
                    self.keys.remove(0);
                }
                self.keys.push((note, velocity));
            }
            EventKind::NoteOff { note } => self.keys.retain(|it| it.0 != note),
            EventKind::AllOff => self.keys.clear(),
            _ => {}
        }
    }
}

/// The mean of white noise over a frame that spans so many of its `grains`. A note grows from this
/// noise, so it must be the same at any sample rate.
#[inline(always)]
fn grit(seed: u64, frame: u64, grains: f64) -> f32 {
    if grains == 1.0 {
        return bipolar(random_bits(seed, frame));
    }
    let (from, to) = (frame as f64 * grains, (frame + 1) as f64 * grains);
    let share = |grain: u64| (to.min((grain + 1) as f64) - from.max(grain as f64)) / grains;
    (from as u64..=to as u64).map(|it| share(it) as f32 * bipolar(random_bits(seed, it))).sum()
}

impl Node for Friction {
    fn process(&mut self, io: &mut Io) {
        io.events(NOTES).iter().for_each(|event| self.play(event));
        let key = self.keys.last().copied();
        self.pair.tune(io, key.map(|it| it.0));
        let is_drawn = key.is_some() || io.is_on(PLAYING);
        let touch = key.map_or(f32::from(is_drawn || io.value(JOG) != 0.0), |it| it.1);
        let is_moving = self.pair.bodies.settle() | self.bristles.settle();
        let (mut speeds, mut drag) = ([[0.0; 2]; BLOCK], Block::SILENT);
        if is_moving || touch > 0.0 || self.touch > 0.0 {
            let value = |param| f64::from(io.value(param));
            let surfaces = Surfaces {
                stiffness: value(STIFFNESS),
                dissipation: value(DISSIPATION),
                viscosity: value(VISCOSITY),
                static_friction: value(STATIC),
                dynamic_friction: value(DYNAMIC),
                stribeck_speed: value(STRIBECK),
                breakaway: value(BREAKAWAY),
            };
            let (roughness, grains) = (io.value(ROUGHNESS), REFERENCE_RATE_HZ / self.rate_hz);
            let (speed, jog, force) = (io.param(SPEED), io.param(JOG), io.param(FORCE));
            let (bodies, step) = (&mut self.pair.bodies, (TOUCH_SECONDS * self.rate_hz).recip());
            for at in 0..BLOCK {
                self.touch = touch.clamp(self.touch - step, self.touch + step);
                self.stroke = f32::from(is_drawn).clamp(self.stroke - step, self.stroke + step);
                let drive = self.stroke * speed.at(at) + METRES_A_TURN * jog.at(at);
                let pressing = self.touch * force.at(at);
                // The noise goes by the hand's speed, so that a ringing object cannot feed on it.
                let noise = grit(self.seed, io.clock().frame + at as u64, grains.into());
                let noise = f64::from(roughness * noise * (drive.abs() * pressing).sqrt());
                let mobility = bodies.mobility();
                let free_speed = f64::from(drive) + bodies.free_speed() - mobility * noise;
                let newtons =
                    noise + self.bristles.rub(&surfaces, pressing.into(), free_speed, mobility);
                (speeds[at], drag[at]) = (bodies.push(newtons), newtons as f32);
            }
        }
        *io.mono_out(OUT) = pair::heard(io, &speeds);
        *io.mono_out(DRAG) = Block(drag.0.map(crate::basic::math::flush));
    }

    fn reset(&mut self) {
        self.pair.reset();
        self.bristles.lift();
        self.keys.clear();
        (self.touch, self.stroke) = (0.0, 0.0);
    }

    fn timing(&self, params: &[f32]) -> Timing {
        if params[PLAYING] != 0.0 || params[JOG] != 0.0 {
            Timing::ENDLESS
        } else {
            self.pair.timing(params)
        }
    }

    fn save(&self, state: &mut StateWriter) {
        self.pair.save(state);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.pair.restore(state)?;
        Ok(())
    }
}
