//! `DanceDeck`'s ports, parameters and settings.

use bunraku_node::{Param, Port, Setting};

use crate::dance::built_in;
use crate::dance::library::MAX_CLIPS;

const LAST: i32 = MAX_CLIPS as i32;

bunraku_node::table!(pub(super) INPUTS: Port {
    CUE = Port::events("cue", "A trigger marks the best ways in from the other deck, and goes to the best. With no `DanceMix` it goes to the start."),
    LOAD = Port::events("load", "A trigger loads the clip at `browse`."),
    LOAD_BEST = Port::events("load_best", "A trigger loads the clip that best follows the other deck, and cues it."),
    HOT_CUE = Port::events("hot_cue", "Keys 1 to 8 are pads. An empty one is set at the nearest beat; a set one is jumped to."),
    CLEAR_CUE = Port::events("clear_cue", "Keys 1 to 8 empty a pad."),
    TAP = Port::events("tap", "Triggers on the dance's beats correct its tempo and phase; a single one moves only the phase."),
    KEEP = Port::events("keep", "A trigger saves the clip's tempo, phase and hot cues in the RON file beside it."),
});
bunraku_node::table!(pub(super) OUTPUTS: Port {
    POSE = Port::pose("pose", "The dancer."),
    BEAT = Port::control("beat", "The place in the clip, in its beats from 0."),
});
bunraku_node::table!(pub(super) PARAMS: Param {
    PLAYING = Param::toggle("playing", true, "Whether it dances or holds its pose."),
    SYNC = Param::toggle("sync", false, "Whether it takes its tempo and phase from the engine's clock, in place of `speed`."),
    SPEED = Param::new("speed", 1.0, 0.1, 4.0, "The tempo fader, as a multiple of the clip's own speed.").knob(0.5, 1.5),
    CLIP = Param::integer("clip", 1, 1, LAST, "The clip that is loaded, from 1."),
    BROWSE = Param::integer("browse", 1, 0, LAST + 1, "The clip that `load` takes. It goes round at the ends of the library."),
    LOOPING = Param::toggle("looping", false, "Whether it repeats `loop_beats` from the beat where this was turned on."),
    LOOP_BEATS = Param::integer("loop_beats", 4, 1, 64, "The length of that loop.").knob(1.0, 16.0),
    JOG = Param::new("jog", 0.0, -20.0, 20.0, "The jog wheel's speed. It nudges a deck that plays, and scrubs one that is paused or touched.")
        .unit("turns/s")
        .knob(-2.0, 2.0),
    TOUCH = Param::toggle("touch", false, "Whether a hand is on top of the jog wheel."),
    LEAD = Param::new("lead", 0.0, -500.0, 500.0, "How far ahead of the beat a synced deck dances, to make up for a slow screen.")
        .unit("ms")
        .knob(0.0, 200.0),
});
bunraku_node::table!(pub(super) SETTINGS: Setting {
    CLIPS = Setting::library("clips", built_in::NAMES, "The library: BVH, VMD, glTF or VRMA files, folders of them, and built-in dances."),
});
