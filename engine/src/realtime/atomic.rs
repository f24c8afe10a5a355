//! A float that threads share.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub(super) struct AtomicF32(AtomicU32);

impl AtomicF32 {
    pub fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f32) {
        self.0.store(value.to_bits(), Relaxed);
    }

    pub fn take(&self) -> f32 {
        f32::from_bits(self.0.swap(0, Relaxed))
    }

    /// A race with `take` shows one peak twice, which is cheaper than a locked instruction.
    pub fn raise(&self, value: f32) {
        self.set(self.get().max(value));
    }

    pub fn ease(&self, towards: f32, share: f32) {
        self.set(self.get() + (towards - self.get()) * share);
    }
}
