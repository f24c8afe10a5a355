/// Voices are analysed at this rate, which holds every band.
pub(super) const RATE_HZ: u32 = 24_000;
