//! Decoded sound, and its limits.

use std::ops::RangeInclusive;

/// The most that a sound may take in memory, at its own rate or the one asked for. It is
/// 46 minutes of stereo at 48 kHz.
pub const MAX_DECODED_BYTES: u64 = 1 << 30;
/// Float files may pass full scale, but samples beyond this (+60 dB) are clipped.
pub const MAX_SAMPLE: f32 = 1000.0;
pub(super) const RATES_HZ: RangeInclusive<u32> = 1000..=768_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Sound {
    /// At least one, all of one length, which is at least one frame. Every sample is finite.
    pub channels: Vec<Vec<f32>>,
    pub rate_hz: u32,
}

impl Sound {
    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }
}
