use bunraku_node::{Block, Io, Kind, Node, Param, Port, Timing, table};
use fearless_simd::{Level, Simd, dispatch};

pub const KIND: Kind =
    Kind::new("Gain", |_| Ok(dispatch!(Level::new(), simd => Box::new(Gain(simd)))))
        .help(
            "Makes sound louder or softer.

Wires into one input are added, so it is also a mixer's bus. With an `Envelope` wired to \
`gain` it shapes notes, and with an `Lfo` it is a tremolo. A `gain` of 0.5 is 6 dB down.",
        )
        .inputs(INPUTS)
        .outputs(OUTPUTS)
        .params(PARAMS)
        .in_place();

table!(INPUTS: Port { IN = Port::follow("in", "Mono or stereo sound.") });
table!(OUTPUTS: Port { OUT = Port::follow("out", "The sound at its new level.") });
table!(PARAMS: Param { GAIN = Param::gain(1.0) });

/// The instruction set is part of the type, because choosing it takes as long as the work.
struct Gain<S>(S);

impl<S: Simd> Node for Gain<S> {
    fn process(&mut self, io: &mut Io) {
        let (input, gain, output) = (io.input(IN), io.param(GAIN), io.output(OUT));
        self.0.vectorize(|| {
            for (from, to) in input.iter().zip(output) {
                *to = *from;
                gain.scale(to);
            }
        });
    }

    fn process_in_place(&mut self, channel: &mut Block, values: &[f32]) {
        let gain = values[GAIN];
        self.0.vectorize(move || channel.iter_mut().for_each(|sample| *sample *= gain));
    }

    fn reset(&mut self) {}

    fn timing(&self, _: &[f32]) -> Timing {
        Timing::tail(0.0)
    }
}
