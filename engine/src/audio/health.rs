//! How a stream is doing, as its callbacks report it.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

#[derive(Default)]
pub(super) struct Health {
    pub callbacks: AtomicU64,
    pub callback_frames: AtomicUsize,
    /// The most frames in a recent callback, in 1024ths.
    burst: AtomicUsize,
    /// From the latest callback until its sound left the device.
    pub latency_us: AtomicU64,
    /// Since the supervisor last took the count.
    pub frames: AtomicUsize,
    /// The device takes sound faster than it could play it.
    pub racing: AtomicBool,
    pub failure: OnceLock<String>,
    pub has_priority: OnceLock<bool>,
    /// The sound server has moved the stream to another device, which may have other channels.
    pub has_moved: AtomicBool,
    /// Asks the stream to fade out.
    pub closing: AtomicBool,
}

impl Health {
    pub fn called(&self, frames: usize) {
        self.callback_frames.store(frames, Relaxed);
        let burst = self.burst.load(Relaxed);
        self.burst.store((burst - burst / 4096).max(frames << 10), Relaxed);
        self.frames.fetch_add(frames, Relaxed);
        self.callbacks.fetch_add(1, Relaxed);
    }

    /// A sound server asks for a different amount each time.
    pub fn burst_frames(&self) -> usize {
        self.burst.load(Relaxed) >> 10
    }

    /// Call on the stream's thread. Core Audio gives its threads a priority of its own choosing.
    pub fn ask_for_priority(&self) {
        if !cfg!(target_vendor = "apple") {
            self.has_priority.get_or_init(crate::raise_thread_priority);
        }
    }

    pub fn trouble(&self) -> Option<&str> {
        let racing = self.racing.load(Relaxed).then_some("it does not keep time");
        self.failure.get().map(String::as_str).or(racing)
    }
}
