//! DanceDJ: dances on two decks, mixed where a transition function says that they meet.
//! After chapter 5 of Takuya Kato's thesis (2019).

mod body;
mod built_in;
mod deadline;
mod deck;
mod library;
mod math;
mod mix;

use bunraku_node::Kind;

use deadline::DEADLINE;
use math::{is_finite, smoothstep};

pub use library::survey;

pub(crate) const FAMILY: &[&Kind] = &[&deck::KIND, &mix::KIND];
