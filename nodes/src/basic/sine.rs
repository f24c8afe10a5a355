use bunraku_node::{
    BLOCK, BadState, Block, Io, Kind, Node, Param, Port, Ramp, StateReader, StateWriter, table,
};
use fearless_simd::{Level, dispatch};

use super::math::sine;

pub const KIND: Kind = Kind::new("Sine", |build| {
    Ok(Box::new(Sine { oscillator: Oscillator::new(build.rate_hz()), level: Level::new() }))
})
.help(
    "A pure tone that sounds all the time.

Wire an `Envelope` to `gain` to make notes of it, or an `Lfo` to `hz` for vibrato.",
)
.outputs(OUTPUTS)
.params(PARAMS);

table!(OUTPUTS: Port { OUT = Port::mono("out", "The tone.") });
table!(PARAMS: Param {
    HZ = Param::new(
        "hz",
        440.0,
        0.0,
        48_000.0,
        "The pitch. It goes no higher than half the sample rate.",
    )
    .unit("Hz")
    .log(20.0, 20_000.0),
    GAIN = Param::gain(0.2),
});

struct Sine {
    oscillator: Oscillator,
    level: Level,
}

impl Node for Sine {
    fn process(&mut self, io: &mut Io) {
        let (hz, gain, out) = (io.param(HZ), io.param(GAIN), io.mono_out(OUT));
        dispatch!(self.level, _ => {
            self.oscillator.render(hz, out);
            gain.scale(out);
        });
    }

    // There is no tail to forget, and a jump of phase would click.
    fn reset(&mut self) {}

    fn save(&self, state: &mut StateWriter) {
        state.put(self.oscillator.phase);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.oscillator.phase = state.get()?;
        Ok(())
    }
}

struct Oscillator {
    /// 2^64 to the turn. Whole numbers wrap exactly, so the pitch holds for any length of show.
    phase: u64,
    step_per_hz: f64,
}

impl Oscillator {
    fn new(rate_hz: f32) -> Self {
        Self { phase: 0, step_per_hz: 2f64.powi(64) / f64::from(rate_hz) }
    }

    #[inline(always)]
    fn render(&mut self, hz: Ramp, out: &mut Block) {
        // The cast saturates at half a turn a frame.
        let step_of = |hz: f32| (f64::from(hz) * self.step_per_hz) as i64 as u64;
        let coarse = |phase: u64| (phase >> 32) as u32;
        let mut phases = [0; BLOCK];
        match hz {
            Ramp::Steady(hz) => {
                let step = step_of(hz);
                for (at, phase) in (0..).zip(&mut phases) {
                    *phase = coarse(self.phase).wrapping_add(coarse(step).wrapping_mul(at));
                }
                self.phase = self.phase.wrapping_add(step.wrapping_mul(BLOCK as u64));
            }
            Ramp::Moving(hz) => {
                for (phase, &hz) in phases.iter_mut().zip(hz.iter()) {
                    *phase = coarse(self.phase);
                    self.phase = self.phase.wrapping_add(step_of(hz));
                }
            }
        }
        out.iter_mut().zip(&phases).for_each(|(sample, &phase)| *sample = sine(phase));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_minutes_in_it_is_within_120_db_of_the_closed_form() {
        let hz = Block([997.25; BLOCK]);
        let (mut oscillator, mut out) = (Oscillator::new(44_100.0), Block::SILENT);
        for block in 0..600 * 44_100 / BLOCK {
            let ramp = if block % 2 == 0 { Ramp::Steady(hz[0]) } else { Ramp::Moving(&hz) };
            oscillator.render(ramp, &mut out);
            let turns = (block * BLOCK + 63) as f64 * 997.25 / 44_100.0;
            assert!((f64::from(out[63]) - (turns * std::f64::consts::TAU).sin()).abs() < 1e-6);
        }
    }
}
