//! `Resonator`, `Modal` and `Fm`, played through the engine.

mod fm;
mod modal;
mod resonator;
mod rig;
mod voices;
