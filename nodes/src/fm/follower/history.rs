//! The latest samples of a stream.

/// A ring that is written twice over, so that it can be read as one slice.
pub struct History {
    samples: Vec<f32>,
    oldest: usize,
}

impl History {
    pub fn new(frames: usize) -> Self {
        Self { samples: vec![0.0; 2 * frames], oldest: 0 }
    }

    pub fn push(&mut self, sample: f32) {
        let frames = self.samples.len() / 2;
        self.samples[self.oldest] = sample;
        self.samples[self.oldest + frames] = sample;
        self.oldest = if self.oldest + 1 == frames { 0 } else { self.oldest + 1 };
    }

    /// The oldest first.
    pub fn latest(&self) -> &[f32] {
        &self.samples[self.oldest..][..self.samples.len() / 2]
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }
}
