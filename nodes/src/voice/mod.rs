//! Singing: lyrics picked by a vowel keyboard, scores, and the voice that sings them.

mod harmony;
mod lyrics;
mod pending;
pub(crate) mod singer;
mod song;

use bunraku_node::Kind;

pub(crate) const FAMILY: &[&Kind] = &[
    // What to sing.
    &lyrics::KIND,
    &song::KIND,
    &harmony::KIND,
    // Who sings it.
    &singer::KIND,
];

pub(crate) use singer::schedule::{Cue, Schedule, Utterance};
pub(crate) use singer::{Singer, timing::SyllableTiming};
