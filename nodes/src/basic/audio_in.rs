use bunraku_node::{Io, Kind, Node, Param, Port, Setting, table};

pub const KIND: Kind = Kind::new("AudioIn", |build| {
    Ok(Box::new(AudioIn { channels: build.input_channels(CHANNELS) }))
})
.help(
    "Takes sound from a microphone or a line input.

It is silent where there is no input device, and `bunraku render --input` feeds it a file. \
Try it on headphones first: a microphone that hears the speakers will howl.",
)
.outputs(OUTPUTS)
.params(PARAMS)
.settings(SETTINGS);

table!(OUTPUTS: Port { OUT = Port::stereo("out", "What the sound card hears.") });
table!(PARAMS: Param { GAIN = Param::gain(1.0) });
table!(SETTINGS: Setting {
    CHANNELS = Setting::channels(
        "channels",
        &[1, 2],
        "The sound card's channels for left and right, from 1. A single channel goes to both \
        sides.",
    ),
});

struct AudioIn {
    channels: Vec<usize>,
}

impl Node for AudioIn {
    fn process(&mut self, io: &mut Io) {
        for (side, &channel) in self.channels.iter().cycle().take(2).enumerate() {
            let mut sound = *io.device_input(channel);
            io.param(GAIN).scale(&mut sound);
            io.stereo_out(OUT)[side] = sound;
        }
    }

    fn reset(&mut self) {}
}
