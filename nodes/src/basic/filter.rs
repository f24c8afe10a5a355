use std::f64::consts::PI;

use bunraku_node::{BLOCK, Io, Kind, Node, Param, Port, Timing, table};

use super::line::Tap;
use super::math::{blend, flush};

pub const KIND: Kind = Kind::new("Filter", |build| {
    let (rate_hz, sides) = (build.rate_hz(), Default::default());
    Ok(Box::new(Filter { tuning: Tuning::new(0.0, 1.0), rate_hz, sides, mode: Tap::new(rate_hz) }))
})
.help(
    "A resonant filter of 12 dB an octave: lowpass, highpass, bandpass or notch.

It can be swept as fast as you like by an `Lfo` or an `Envelope`, and a change of `mode` \
crossfades. Put two in a row for 24 dB an octave.",
)
.inputs(INPUTS)
.outputs(OUTPUTS)
.params(PARAMS);

table!(INPUTS: Port { IN = Port::stereo("in", "The sound to filter.") });
table!(OUTPUTS: Port { OUT = Port::stereo("out", "What passes.") });
table!(PARAMS: Param {
    MODE = Param::choice(
        "mode",
        &["Lowpass", "Highpass", "Bandpass", "Notch"],
        "What passes: the sound below `hz`, above it, round it, or all but that.",
    ),
    HZ = Param::new("hz", 1000.0, 5.0, 24_000.0, "The cutoff, or the centre of the band.")
        .unit("Hz")
        .log(20.0, 20_000.0),
    Q = Param::new(
        "q",
        std::f32::consts::FRAC_1_SQRT_2,
        0.1,
        100.0,
        "Resonance. A lowpass or highpass multiplies the level at `hz` by it; \
        a bandpass or notch only gets narrower.",
    )
    .log(0.5, 20.0),
});

struct Filter {
    rate_hz: f32,
    tuning: Tuning,
    sides: [StateVariable; 2],
    mode: Tap<usize>,
}

impl Node for Filter {
    fn process(&mut self, io: &mut Io) {
        let (input, hz, q, mode) = (io.stereo(IN), io.param(HZ), io.param(Q), io.value(MODE));
        let (out, mut is_crossfading) = (io.stereo_out(OUT), false);
        for at in 0..BLOCK {
            let asked = (hz.at(at) / self.rate_hz, q.at(at));
            if asked != self.tuning.asked {
                self.tuning = Tuning::new(asked.0, asked.1);
            }
            let (mode, leaving) = self.mode.advance(mode as usize);
            is_crossfading |= leaving.is_some();
            let (old_mode, share) = leaving.unwrap_or((mode, 0.0));
            for (side, filter) in self.sides.iter_mut().enumerate() {
                let modes = filter.next(input[side][at], &self.tuning);
                out[side][at] = flush(blend(modes[mode], modes[old_mode], share));
            }
        }
        self.sides.iter_mut().for_each(StateVariable::flush);
        let is_still = !is_crossfading && self.sides.iter().all(|it| it.0 == [0.0; 2]);
        if is_still && out.iter().all(|it| it.is_silent()) {
            io.report_silence();
        }
    }

    fn reset(&mut self) {
        self.sides = Default::default();
    }

    fn timing(&self, params: &[f32]) -> Timing {
        // Two poles that lie together ring for longer than one, though never twice as long.
        Timing::decay(
            2.0 * Tuning::new(params[HZ] / self.rate_hz, params[Q]).t60_frames() as f32
                / self.rate_hz,
        )
    }
}

struct Tuning {
    asked: (f32, f32),
    integrator_gain: f64,
    damping: f64,
    /// Solves the loop that has no delay in it.
    loop_gain: f64,
}

impl Tuning {
    fn new(cycles_per_frame: f32, q: f32) -> Self {
        let gain = (PI * f64::from(cycles_per_frame).min(0.49)).tan();
        let damping = 1.0 / f64::from(q);
        let loop_gain = 1.0 / (1.0 + gain * (gain + damping));
        Self { asked: (cycles_per_frame, q), integrator_gain: gain, damping, loop_gain }
    }

    /// Of the slower pole.
    fn t60_frames(&self) -> f64 {
        let (gain, half) = (self.integrator_gain, self.damping / 2.0);
        let radius = if half < 1.0 {
            (1.0 - 2.0 * gain * self.damping * self.loop_gain).sqrt()
        } else {
            let poles = [-1.0, 1.0].map(|sign| gain * (half + sign * (half * half - 1.0).sqrt()));
            poles.map(|it| ((1.0 - it) / (1.0 + it)).abs()).into_iter().fold(0.0, f64::max)
        };
        (0.001f64.ln() / radius.ln()).max(1.0)
    }
}

/// Two trapezoidal integrators in a loop. Retuning adds no energy to their states, so no
/// modulation can make it unstable.
#[derive(Default)]
struct StateVariable([f64; 2]);

impl StateVariable {
    /// Every response, in the order of the `mode` parameter.
    #[inline(always)]
    fn next(&mut self, input: f32, tuning: &Tuning) -> [f32; 4] {
        let ([first, second], gain) = (self.0, tuning.integrator_gain);
        let high = (f64::from(input) - (gain + tuning.damping) * first - second) * tuning.loop_gain;
        let band = first + gain * high;
        let low = second + gain * band;
        self.0 = [band + gain * high, low + gain * band];
        [low, high, band * tuning.damping, low + high].map(|response| response as f32)
    }

    fn flush(&mut self) {
        self.0 = self.0.map(|state| if state.abs() < 1e-20 { 0.0 } else { state });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basic::math::{bipolar, random_bits};

    #[test]
    fn retuning_at_random_in_every_frame_adds_no_energy() {
        let mut filter = StateVariable([1.0, 1.0]);
        let energy = |filter: &StateVariable| filter.0[0].hypot(filter.0[1]);
        for frame in 0..2000 {
            let before = energy(&filter);
            filter.next(0.0, &Tuning::new(0.5 * bipolar(random_bits(1, frame)).abs(), 100.0));
            assert!(energy(&filter) <= before * (1.0 + 1e-12));
        }
    }
}
