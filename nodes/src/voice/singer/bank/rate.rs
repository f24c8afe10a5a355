//! The rate and the steps at which a bank's recordings are analysed.

/// Recordings are brought to one rate, whatever the engine's.
pub(super) const RATE_HZ: u32 = 48_000;
pub(super) const HOP: usize = 384;
pub(super) const HOP_SECONDS: f32 = HOP as f32 / RATE_HZ as f32;
