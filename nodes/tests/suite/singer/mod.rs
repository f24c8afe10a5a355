//! `Singer` through the whole engine.

mod bank;
mod built_in;
mod playing;
mod rig;
mod song;
