//! Repeatable random numbers for the tests and benchmarks of every crate, which take this file in
//! by its path.

#![allow(dead_code, reason = "each crate uses a part")]

/// Knuth's linear congruential generator, from a seed.
pub struct Random(pub u64);

impl Random {
    /// `bound` must be far below 2³¹.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    /// From -1 to 1.
    pub fn bipolar(&mut self) -> f64 {
        self.below(1 << 24) as f64 / f64::from(1 << 23) - 1.0
    }

    pub fn shuffled<T>(&mut self, items: impl Iterator<Item = T>) -> Vec<T> {
        let mut items: Vec<_> = items.collect();
        for at in (1..items.len()).rev() {
            items.swap(at, self.below(at + 1));
        }
        items
    }
}
