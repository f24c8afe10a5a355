//! Each format against files from elsewhere. They share one binary, which keeps building short.

mod audio;
mod lyrics;
mod midi;
mod ron;
mod score;
