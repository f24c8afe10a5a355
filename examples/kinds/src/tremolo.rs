//! An effect.

use std::f32::consts::TAU;

use bunraku_node::{
    BLOCK, BadState, Io, Kind, Node, Param, Port, StateReader, StateWriter, Timing, table,
};

pub const KIND: Kind =
    Kind::new("Tremolo", |build| Ok(Box::new(Tremolo { rate_hz: build.rate_hz(), turns: 0.0 })))
        .help("Makes a sound swell and fade.")
        .inputs(INPUTS)
        .outputs(OUTPUTS)
        .params(PARAMS);

table!(INPUTS: Port { IN = Port::mono("in", "The steady sound.") });
table!(OUTPUTS: Port { OUT = Port::mono("out", "The trembling sound.") });
table!(PARAMS: Param {
    HZ = Param::new("hz", 5.0, 0.1, 40.0, "How fast it trembles.").unit("Hz"),
    DEPTH = Param::new("depth", 0.5, 0.0, 1.0, "How far the level falls."),
});

struct Tremolo {
    rate_hz: f32,
    turns: f32,
}

impl Node for Tremolo {
    fn process(&mut self, io: &mut Io) {
        let (input, hz, depth) = (io.mono(IN), io.param(HZ), io.param(DEPTH));
        let out = io.mono_out(OUT);
        for at in 0..BLOCK {
            out[at] = input[at] * (1.0 - depth.at(at) * (0.5 - 0.5 * (TAU * self.turns).cos()));
            self.turns = (self.turns + hz.at(at) / self.rate_hz).fract();
        }
    }

    fn reset(&mut self) {}

    fn timing(&self, _params: &[f32]) -> Timing {
        Timing::tail(0.0)
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.turns);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.turns = state.get()?;
        Ok(())
    }
}
