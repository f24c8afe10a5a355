//! Node families, played through the engine. They share one binary, which keeps building short.

mod basic;
mod modal_and_fm;
mod singer;
