//! The engine's own parameters and commands, which go by the reserved name `engine`.

use std::sync::LazyLock;

use bunraku_node::{BuildError, Descriptor, Kind, Param, Port};

#[allow(deprecated)]
pub use crate::compat::ENGINE;

pub const NAME: &str = "engine";

pub const TEMPO: usize = 0;
pub const PLAYING: usize = 1;
pub const LINK: usize = 2;
pub const START_STOP: usize = 3;
pub const QUANTUM: usize = 4;
pub const OFFSET: usize = 5;
pub const AUTO: usize = 6;
pub(crate) const LIMITER: usize = 7;
pub(crate) const MIDI_TIMING: usize = 8;
pub(crate) const COUNT_IN: usize = 9;
pub(crate) const COUNT_IN_CHANNEL: usize = 10;
pub(crate) const VOICES: usize = 11;

pub(crate) const INPUTS: &[Port] = &[
    Port::events("panic", "Clears every voice and tail."),
    Port::events("release", "Ends every note, and lets tails ring."),
    Port::events("tap", "Two or more in time set the tempo, and move the beat onto them."),
    Port::events("next", "Moves on to the set list's next patch, on the bar."),
    Port::events("previous", "Moves back to the one before."),
    Port::events("bar", "Goes to a bar or a mark, at the next bar line."),
    Port::events("loop", "Repeats so many bars from a bar or a mark. With nothing, plays on."),
];

pub const PARAMS: &[Param] = &[
    Param::new("tempo", 120.0, 20.0, 999.0, "The tempo.").unit("BPM").knob(40.0, 240.0),
    Param::toggle("playing", true, "Whether the beat advances."),
    Param::toggle("link", false, "Whether to join an Ableton Link session on the network."),
    Param::toggle("start_stop", true, "Whether starts and stops are shared with Link peers."),
    Param::integer("quantum", 0, 0, 64, "The beats that line up with Link peers; 0 is a bar.")
        .unit("beats"),
    Param::new("offset", 0.0, -500.0, 500.0, "Plays this much ahead of Link or a MIDI clock.")
        .unit("ms")
        .knob(-25.0, 25.0),
    Param::toggle("auto", true, "Whether scenes come by themselves, at their `bars`."),
    Param::choice(
        "limiter",
        &["Clean", "SoftClip"],
        "Turns down only what would pass full scale, or bends every peak over -3 dBFS.",
    ),
    Param::choice(
        "midi_timing",
        &["Steady", "Soonest"],
        "Plays notes from MIDI at a constant delay, or each as soon as it can.",
    ),
    Param::integer("count_in", 0, 0, 8, "The bars that are clicked before a start or a jump.")
        .unit("bars"),
    Param::integer(
        "count_in_channel",
        1,
        1,
        31,
        "The first of the two channels that hear those clicks.",
    ),
    Param::new("voices", 1.0, 0.1, 1.0, "The share of their voices that instruments may use."),
];

pub(crate) const KIND: Kind = Kind::new(NAME, |_| Err(BuildError::new("the engine is not a node")))
    .help("The show's tempo, and how it keeps time with others.")
    .inputs(INPUTS)
    .params(PARAMS);

/// It is described like a node, so that addresses, bindings and the terminal UI treat it as one.
pub(crate) static DESCRIPTOR: LazyLock<Descriptor> = LazyLock::new(|| KIND.descriptor());
