use std::sync::Arc;

use bunraku_node::*;

pub const VALUES: [&str; 4] = ["value", "value2", "value3", "value4"];

const fn value(index: usize, help: &'static str) -> Param {
    Param::new(VALUES[index], 0.0, -1e6, 1e6, help).knob(0.0, 1.0)
}

table!(INPUTS: Port { SEND = Port::events("send", "Notes and triggers to pass on.") });
table!(SETTINGS: Setting {
    ADDRESS = Setting::text("address", "", "The OSC address to listen to, such as `/1/fader1`."),
});

const OUTPUTS: &[Port] = &[
    Port::control("out", "The message's first number."),
    Port::control("out2", "Its second number."),
    Port::control("out3", "Its third number."),
    Port::control("out4", "Its fourth number."),
    Port::events("notes", "A trigger for a message with no number, or whose first rises from 0."),
];
const NOTES: usize = VALUES.len();

pub const KIND: Kind = Kind::new("OscIn", build)
    .help(
        "Turns OSC messages into control signals and triggers.\n\n\
        Every parameter has an OSC address already. This node is for a sender whose addresses \
        are fixed, such as a phone's sensors, or for one value that should drive several things. \
        The show must run with `--osc`.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(&[
        value(0, "What `out` carries."),
        value(1, "What `out2` carries."),
        value(2, "What `out3` carries."),
        value(3, "What `out4` carries."),
    ])
    .settings(SETTINGS);

/// The address that the server turns into messages for the node.
pub struct Alias(pub String);

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let address = build.text(ADDRESS);
    if !address.is_empty() {
        super::check_address(address).map_err(|cause| BuildError::in_text(ADDRESS, 0, cause))?;
        build.publish(Arc::new(Alias(address.into())));
    }
    Ok(Box::new(OscIn))
}

struct OscIn;

impl Node for OscIn {
    fn process(&mut self, io: &mut Io) {
        for index in 0..VALUES.len() {
            let value = io.param(index);
            *io.mono_out(index) = Block(std::array::from_fn(|offset| value.at(offset)));
        }
        io.events(SEND).iter().for_each(|&event| io.send(NOTES, event));
    }

    fn reset(&mut self) {}
}
