use bunraku_node::{BLOCK, Io, Kind, Node, Param, Port, Timing, table};

use super::math::sine;

pub const KIND: Kind = Kind::new("Pan", |_| Ok(Box::new(Pan)))
    .help(
        "Places a sound between left and right.

It keeps the same power all the way across, so in the centre each side is 3 dB down. Stereo \
sound is averaged to mono first.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .stateless();

table!(INPUTS: Port { IN = Port::mono("in", "The sound to place.") });
table!(OUTPUTS: Port { OUT = Port::stereo("out", "The sound in its place.") });
table!(PARAMS: Param { PAN = Param::new("pan", 0.0, -1.0, 1.0, "From left (-1) to right (1).") });

struct Pan;

impl Node for Pan {
    fn process(&mut self, io: &mut Io) {
        const EIGHTH_TURN: f32 = (1 << 29) as f32;
        let (input, pan) = (io.mono(IN), io.param(PAN));
        for (out, side) in io.stereo_out(OUT).iter_mut().zip([-1.0, 1.0]) {
            for at in 0..BLOCK {
                out[at] = input[at] * sine(((1.0 + side * pan.at(at)) * EIGHTH_TURN) as u32);
            }
        }
    }

    fn reset(&mut self) {}

    fn timing(&self, _: &[f32]) -> Timing {
        Timing::tail(0.0)
    }
}
