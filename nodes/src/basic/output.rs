use bunraku_node::{Block, Io, Kind, Node, Param, Port, Setting, Timing, table};

pub const KIND: Kind =
    Kind::new("Output", |build| Ok(Box::new(Output { channels: build.output_channels(CHANNELS) })))
        .help(
            "Sends sound to the sound card.

A patch may have several. Those on the same channels are added together, and different \
`channels` feed different places, such as a PA on `[1, 2]` and a headphone cue on `[3, 4]`. \
The engine's limiter comes after them all.",
        )
        .inputs(INPUTS)
        .params(PARAMS)
        .settings(SETTINGS);

table!(INPUTS: Port { IN = Port::stereo("in", "The sound to be heard.") });
table!(PARAMS: Param { GAIN = Param::gain(1.0) });
table!(SETTINGS: Setting {
    CHANNELS = Setting::channels(
        "channels",
        &[1, 2],
        "The sound card's channels for left and right, from 1. A single channel gets their \
        average.",
    ),
});

struct Output {
    channels: Vec<usize>,
}

impl Node for Output {
    fn process(&mut self, io: &mut Io) {
        let [left, right] = io.stereo(IN);
        let mut add = |channel, mut sound: Block| {
            io.param(GAIN).scale(&mut sound);
            io.device_output(channel).iter_mut().zip(sound.iter()).for_each(|(sum, s)| *sum += s);
        };
        if let [channel] = self.channels[..] {
            add(channel, Block(std::array::from_fn(|at| 0.5 * (left[at] + right[at]))));
        } else {
            self.channels
                .iter()
                .zip([left, right])
                .for_each(|(&channel, side)| add(channel, *side));
        }
    }

    fn reset(&mut self) {}

    fn timing(&self, _: &[f32]) -> Timing {
        Timing::tail(0.0)
    }
}
