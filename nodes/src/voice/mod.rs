//! Singing: lyrics picked by a vowel keyboard, and the voice that sings them.

mod lyrics;
pub(crate) mod singer;

use bunraku_node::Kind;

pub(crate) const FAMILY: &[&Kind] = &[
    // What to sing.
    &lyrics::KIND,
    // Who sings it.
    &singer::KIND,
];

pub(crate) use singer::schedule::{Cue, Schedule, Utterance};
pub(crate) use singer::{Singer, timing::SyllableTiming};
