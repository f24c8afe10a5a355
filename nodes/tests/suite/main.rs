//! Node families, played through the engine. They share one binary, which keeps building short.

mod basic;
mod modal_and_fm;
#[path = "../../../tests/suite/support/random.rs"]
mod random;
mod singer;
