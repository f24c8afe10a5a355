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
mod transpose;

pub(crate) mod beat;
mod cubic;
mod lag;
mod line;
pub(crate) mod lookahead;
pub(crate) mod math;
mod note_set;
pub(crate) mod shared;

use bunraku_node::Kind;

pub(crate) use transpose::PLAYER_TRANSPOSE;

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
