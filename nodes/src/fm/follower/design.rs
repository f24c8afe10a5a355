//! What a table is made from.

/// Examples are rendered at this rate whatever the engine's, so one table serves at every rate.
pub const TABLE_RATE_HZ: f32 = 32_000.0;
/// No example has a sideband above this.
pub const TABLE_TOP_HZ: f32 = 15_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Pitch and loudness in mel bands; harmonic or noisy examples; blending of like with like.
    Perceptual,
    /// The weighted spectrum; unconstrained examples; blending of the raw parameters.
    Paper,
}

#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub method: Method,
    pub pairs: usize,
    pub window_seconds: f32,
    pub examples: usize,
}

impl Design {
    pub fn window_frames(&self, rate_hz: f32) -> usize {
        (self.window_seconds * rate_hz).round() as usize
    }
}

#[cfg(test)]
impl Design {
    pub fn small(method: Method) -> Self {
        Self { method, pairs: 4, window_seconds: 0.02, examples: 1000 }
    }
}
