use bunraku_node::{
    BLOCK, BadState, Block, Io, Kind, Node, Param, Port, Ramp, StateReader, StateWriter, table,
};
use fearless_simd::{Level, dispatch};

use super::beat::exact_beats;
use super::lag::{self, Lag, range_end};
use super::math::{blend, ease, random_bits, sine};

pub const KIND: Kind = Kind::new("Lfo", |build| {
    let (rate_hz, seed) = (build.rate_hz(), build.seed());
    let (lag, level) = (Lag::default(), Level::new());
    Ok(Box::new(Lfo { rate_hz, seed, cycle: 0, turn: 0.0, has_odd_jumps: false, lag, level }))
})
.help(
    "Moves a parameter back and forth, freely or in time with the beat.

Wire it to any parameter, as in `\"wobble -> filter.hz\"`, and give `min` and `max` in that \
parameter's unit. Swap them to turn the shape upside down. With `beats` set, a cycle starts at \
beat 0, and the value stands still while the transport is stopped.

| `shape` | From the start of a cycle |
|---|---|
| `Sine` | rises from the middle |
| `Triangle` | rises from `min`, and is at `max` half way |
| `Saw` | rises from `min` to `max`, then drops |
| `Square` | `max` for the first half, then `min` |
| `Random` | holds a new value for each cycle |
| `Drift` | glides to a new value in each cycle |",
)
.outputs(OUTPUTS)
.params(PARAMS)
.chased();

table!(OUTPUTS: Port { OUT = Port::control("out", "A value between `min` and `max`.") });
table!(PARAMS: Param {
    HZ = Param::new("hz", 1.0, 0.0, 20_000.0, "Cycles a second, while `beats` is 0.")
        .unit("Hz")
        .log(0.01, 40.0),
    BEATS = Param::new(
        "beats",
        0.0,
        0.0,
        4096.0,
        "The length of a cycle, locked to the beat; 0 uses `hz`.",
    )
    .unit("beats")
    .knob(0.0, 16.0)
    .glide_ms(0.0),
    SHAPE = Param::choice(
        "shape",
        &["Sine", "Triangle", "Saw", "Square", "Random", "Drift"],
        "The path that the value takes.",
    ),
    MIN = range_end("min", 0.0, "The value at the bottom of the shape."),
    MAX = range_end("max", 1.0, "The value at the top of the shape."),
    PHASE = Param::new(
        "phase",
        0.0,
        -1.0,
        1.0,
        "Shifts the shape: 0.25 starts a quarter of the way in.",
    )
    .unit("cycles")
    .knob(0.0, 1.0),
    SMOOTH = lag::SMOOTH,
});

/// The height, from 0 to 1, at `turn` of the way through a cycle. `random` gives the value of
/// this cycle (0) or the next (1).
type Shape = fn(turn: f64, random: &dyn Fn(i64) -> f32) -> f32;

/// In the order of the `shape` parameter.
const SHAPES: [Shape; 6] = [
    |turn, _| 0.5 + 0.5 * sine((turn * 4_294_967_296.0) as u32),
    |turn, _| 1.0 - (2.0 * turn - 1.0).abs() as f32,
    |turn, _| turn as f32,
    |turn, _| f32::from(turn < 0.5),
    |_, random| random(0),
    |turn, random| blend(random(0), random(1), ease(turn as f32)),
];

struct Lfo {
    rate_hz: f32,
    seed: u64,
    /// Whole cycles are kept apart, so that the rest stays as precise after hours.
    cycle: i64,
    turn: f64,
    /// Changes at each jump, which is then smoothed as a change of shape is.
    has_odd_jumps: bool,
    lag: Lag,
    level: Level,
}

/// A block that lies within one cycle. With the shape known, the loop has no call and vectorises.
#[inline(always)]
fn sweep<const SHAPE: usize>(
    out: &mut Block,
    (first, step): (f64, f64),
    (min, max): (f32, f32),
    random: [f32; 2],
) {
    let (low, high) = (min.min(max), min.max(max));
    for (value, at) in out.iter_mut().zip(0..BLOCK as i32) {
        let height = SHAPES[SHAPE](first + step * f64::from(at), &|ahead| random[ahead as usize]);
        *value = blend(min, max, height).max(low).min(high);
    }
}

impl Lfo {
    fn random(&self, cycle: i64) -> f32 {
        random_bits(self.seed, cycle as u64) as f32 / u32::MAX as f32
    }
}

impl Node for Lfo {
    fn process(&mut self, io: &mut Io) {
        // Keeps rounding from putting an edge that falls on a frame one frame late.
        const NUDGE: f64 = 1e-10;
        let [hz, min, max, phase] = [io.param(HZ), io.param(MIN), io.param(MAX), io.param(PHASE)];
        let (clock, beats) = (io.clock(), exact_beats(io.value(BEATS)));
        let shape = SHAPES[io.value(SHAPE) as usize];
        let smooth_frames = io.value(SMOOTH) * self.rate_hz;
        let choices = [io.value(SHAPE), io.value(BEATS), self.has_odd_jumps.into()];
        let out = io.mono_out(OUT);
        let step = match beats > 0.0 {
            true => {
                (self.cycle, self.turn) = (0, clock.beat_at(0) / beats);
                clock.beats_per_frame / beats
            }
            false => f64::from(hz.last()) / f64::from(self.rate_hz),
        };
        let (cycles, first) = split(self.turn + f64::from(phase.last()) + NUDGE);
        if [hz, min, max, phase].iter().all(|it| matches!(it, Ramp::Steady(_)))
            && (0.0..1.0).contains(&(first + step * BLOCK as f64))
        {
            let cycle = self.cycle.wrapping_add(cycles);
            let random = [cycle, cycle.wrapping_add(1)].map(|it| self.random(it));
            let (turns, range) = ((first, step), (min.last(), max.last()));
            dispatch!(self.level, _ => match choices[0] as usize {
                0 => sweep::<0>(out, turns, range, random),
                1 => sweep::<1>(out, turns, range, random),
                2 => sweep::<2>(out, turns, range, random),
                3 => sweep::<3>(out, turns, range, random),
                4 => sweep::<4>(out, turns, range, random),
                _ => sweep::<5>(out, turns, range, random),
            });
            self.turn += step * BLOCK as f64;
        } else {
            for (at, value) in out.iter_mut().enumerate() {
                if beats > 0.0 {
                    (self.cycle, self.turn) = (0, clock.beat_at(at) / beats);
                }
                let (cycles, turn) = split(self.turn + f64::from(phase.at(at)) + NUDGE);
                let cycle = self.cycle.wrapping_add(cycles);
                let random = |ahead| self.random(cycle.wrapping_add(ahead));
                let (min, max) = (min.at(at), max.at(at));
                *value = blend(min, max, shape(turn, &random)).max(min.min(max)).min(min.max(max));
                self.turn += f64::from(hz.at(at)) / f64::from(self.rate_hz);
            }
        }
        let (cycles, turn) = split(self.turn);
        (self.cycle, self.turn) = (self.cycle.wrapping_add(cycles), turn);
        self.lag.join(out, choices, self.rate_hz);
        self.lag.smooth(out, smooth_frames);
    }

    fn reset(&mut self) {
        self.lag = Lag::default();
    }

    fn save(&self, state: &mut StateWriter) {
        state.put((self.cycle, self.turn));
    }

    fn jump_to(&mut self, state: &mut StateReader, _: f64) -> Result<(), BadState> {
        self.has_odd_jumps ^= true;
        self.restore(state)
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        (self.cycle, self.turn) = state.get()?;
        Ok(())
    }
}

fn split(cycles: f64) -> (i64, f64) {
    // `floor` is a library call on plain x86-64.
    let whole = (cycles as i64).saturating_sub((cycles < cycles as i64 as f64).into());
    (whole, (cycles - whole as f64).min(1.0))
}
