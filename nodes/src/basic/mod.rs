//! The basic family: sources, effects, modulators and players that any patch needs.

mod audio_file;
mod audio_in;
mod delay;
mod envelope;
mod filter;
mod gain;
mod handover;
mod lfo;
mod map;
mod midi_file;
mod noise;
mod output;
mod pan;
mod reverb;
mod sequencer;
mod sine;

mod beat;
mod cubic;
mod lag;
mod line;
pub(crate) mod math;
mod note_set;
mod shared;

use bunraku_node::{Kind, Param};

/// For the kinds that play notes of their own.
const PLAYER_TRANSPOSE: Param =
    Param::integer("transpose", 0, -96, 96, "Shifts the notes, from the next one on.")
        .unit("semitones")
        .knob(-24.0, 24.0);

pub(crate) const FAMILY: &[&Kind] = &[
    &audio_file::KIND,
    &audio_in::KIND,
    &delay::KIND,
    &envelope::KIND,
    &filter::KIND,
    &gain::KIND,
    &handover::KIND,
    &lfo::KIND,
    &map::KIND,
    &midi_file::KIND,
    &noise::KIND,
    &output::KIND,
    &pan::KIND,
    &reverb::KIND,
    &sequencer::KIND,
    &sine::KIND,
];
