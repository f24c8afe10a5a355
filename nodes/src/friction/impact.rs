//! `Impact`.

use bunraku_node::*;

use super::collision::Tip;
use super::pair::{self, Pair};
use super::params::params;

pub const KIND: Kind = Kind::new("Impact", build)
    .help("A tool that strikes an object, and may bounce on it.

The blow itself is simulated, so a fast one is brighter than a slow one, and the tool can be thrown \
back by the ringing object. There is one object, which each key retunes. See \
[Friction and landscapes](friction.md).")
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(&[pair::MODEL, pair::TOOL]);

table!(INPUTS: Port {
    NOTES = Port::events("notes", "A trigger strikes it. So does a key, whose pitch stays until `hz` is turned."),
});
table!(OUTPUTS: Port { OUT = Port::mono("out", "The sound.") });

params! {
    t60: 1.5, tool: [3000.0, 0.005], gain: 3.0;
    SPEED = Param::new("speed", 1.0, 0.0, 20.0, "How fast the tool comes, at full velocity.").unit("m/s").log(0.05, 5.0),
    STIFFNESS = Param::new("stiffness", 1e9, 100.0, 1e12, "The tip's stiffness. More makes the blow shorter and brighter.").log(1e6, 1e11),
    SHAPE = Param::new("shape", 1.5, 1.0, 4.0, "The power of the compression in the force; 1.5 is a ball."),
    DISSIPATION = Param::new("dissipation", 0.3, 0.0, 100.0, "How much of the blow the tip swallows.").unit("s/m").log(0.01, 10.0),
    GRAVITY = Param::new("gravity", 0.0, 0.0, 1000.0, "Brings the tool back to bounce; on Earth it is 9.8.").unit("m/s²").knob(0.0, 50.0),
}

/// With no gravity, the tool has gone for good at this distance.
const GONE_METRES: f64 = 0.005;
/// It is taken away once it bounces at this share of its first speed, or has lain for so long.
const SPENT: f64 = 0.01;
const LYING_SECONDS: f64 = 0.25;

struct Flight {
    /// How deep it is in the object; negative in the air.
    metres: f64,
    speed: f64,
    first_speed: f64,
    touching_seconds: f64,
}

struct Impact {
    pair: Pair,
    flight: Option<Flight>,
    step_seconds: f64,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let step_seconds = f64::from(build.rate_hz()).recip();
    Ok(Box::new(Impact { pair: Pair::build(build)?, flight: None, step_seconds }))
}

impl Impact {
    fn play(&mut self, io: &Io, event: &Event) {
        self.pair.bends.follow(event);
        let speed = f64::from(event.kind.velocity() * io.value(SPEED));
        if speed > 0.0 && !event.resumed {
            if let EventKind::NoteOn { note, .. } = event.kind {
                self.pair.tune(io, Some(note));
            }
            self.flight =
                Some(Flight { metres: 0.0, speed, first_speed: speed, touching_seconds: 0.0 });
        }
    }

    /// The force in this sample.
    fn fly(&mut self, tip: &Tip, kilograms: f64, gravity: f64) -> f64 {
        let (Some(flight), step) = (&mut self.flight, self.step_seconds) else { return 0.0 };
        let mobility = self.pair.bodies.mobility() + step / (2.0 * kilograms);
        let free_speed = flight.speed + 0.5 * step * gravity + self.pair.bodies.free_speed();
        let newtons = tip.press(flight.metres, free_speed, mobility, step);
        flight.metres += step * (free_speed - mobility * newtons);
        flight.speed += step * (gravity - newtons / kilograms);
        flight.touching_seconds =
            if flight.metres > 0.0 { flight.touching_seconds + step } else { 0.0 };
        let landing_speed = (flight.speed.powi(2) - 2.0 * gravity * flight.metres).sqrt();
        if (flight.metres < 0.0 && landing_speed < SPENT * flight.first_speed)
            || (gravity == 0.0 && flight.metres < -GONE_METRES)
            || flight.touching_seconds > LYING_SECONDS
        {
            self.flight = None;
        }
        newtons
    }
}

impl Node for Impact {
    fn process(&mut self, io: &mut Io) {
        self.pair.tune(io, None);
        let (mut speeds, mut events) = ([[0.0; 2]; BLOCK], io.events(NOTES).iter().peekable());
        if self.pair.bodies.settle() || self.flight.is_some() || events.peek().is_some() {
            let [stiffness, shape, dissipation, kilograms, gravity] =
                [STIFFNESS, SHAPE, DISSIPATION, TOOL_MASS, GRAVITY].map(|it| io.value(it).into());
            let tip = Tip { stiffness, shape, dissipation };
            for (at, speeds) in speeds.iter_mut().enumerate() {
                while let Some(event) = events.next_if(|it| usize::from(it.offset) <= at) {
                    self.play(io, event);
                }
                let newtons = self.fly(&tip, kilograms, gravity);
                *speeds = self.pair.bodies.push(newtons);
            }
        }
        *io.mono_out(OUT) = pair::heard(io, &speeds);
    }

    fn reset(&mut self) {
        self.pair.reset();
        self.flight = None;
    }

    fn timing(&self, params: &[f32]) -> Timing {
        if params[GRAVITY] > 0.0 { Timing::ENDLESS } else { self.pair.timing(params) }
    }

    fn save(&self, state: &mut StateWriter) {
        self.pair.save(state);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.pair.restore(state)?;
        Ok(())
    }
}
