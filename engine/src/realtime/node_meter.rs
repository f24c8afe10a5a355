//! What the audio thread shows of one node, and that node's stored values.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use bunraku_node::{Timing, View};

use super::atomic::AtomicF32;

/// One node. The audio thread visits the nodes in turn, so a large patch updates slowly.
pub struct NodeMeter {
    level: AtomicF32,
    latest: AtomicF32,
    load: AtomicF32,
    view: AtomicU64,
    latency_frames: AtomicU32,
    lag_seconds: AtomicF32,
    tail_seconds: AtomicF32,
    heard: Box<[AtomicF32]>,
    stored: Box<[AtomicF32]>,
    /// Sets of parameters, one bit each: those that the performer has set, which timed scenes and
    /// jumps leave alone, and those that a node has set.
    touched: AtomicU64,
    steered: AtomicU64,
}

impl NodeMeter {
    pub(crate) fn new(params: usize) -> Self {
        let cells = || (0..params).map(|_| AtomicF32::default()).collect();
        let (level, latest, load, view, latency_frames, lag_seconds, tail_seconds) =
            Default::default();
        Self {
            level,
            latest,
            load,
            view,
            latency_frames,
            lag_seconds,
            tail_seconds,
            heard: cells(),
            stored: cells(),
            touched: 0.into(),
            steered: 0.into(),
        }
    }

    pub(super) fn publish(&self, level: f32, is_peak: bool, load: f32, view: View, values: &[f32]) {
        if is_peak {
            self.level.raise(level)
        } else {
            self.level.set(level)
        }
        self.latest.set(level);
        self.load.ease(load, 0.1);
        let pack = |tag: u64, a: u16, b: u16| tag << 32 | u64::from(a) << 16 | u64::from(b);
        let packed = match view {
            View::None => 0,
            View::Voices { sounding, of } => pack(1, sounding, of),
            View::Position { at, of } => pack(2, at, of),
            View::Examples(count) => pack(3, count, 0),
        };
        self.view.store(packed, Relaxed);
        self.heard.iter().zip(values).for_each(|(cell, value)| cell.set(*value));
    }

    pub(super) fn show_timing(&self, timing: Timing) {
        self.latency_frames.store(timing.latency_frames as u32, Relaxed);
        self.lag_seconds.set(timing.lag_seconds);
        self.tail_seconds.set(timing.tail_seconds);
    }

    /// As the node last stated it.
    pub fn timing(&self) -> Timing {
        let latency_frames = self.latency_frames.load(Relaxed) as usize;
        Timing::tail(self.tail_seconds.get()).latency(latency_frames).lag(self.lag_seconds.get())
    }

    /// The highest audio level or velocity since the last call.
    pub fn take_peak(&self) -> f32 {
        self.level.take()
    }

    /// The level between the last two visits. Reading it takes nothing from other readers.
    pub fn latest_level(&self) -> f32 {
        self.latest.get()
    }

    /// For a node whose first output is control: its value.
    pub fn control(&self) -> f32 {
        self.level.get()
    }

    pub fn load(&self) -> f32 {
        self.load.get()
    }

    pub fn view(&self) -> View {
        let packed = self.view.load(Relaxed);
        let (first, of) = ((packed >> 16) as u16, packed as u16);
        match packed >> 32 {
            1 => View::Voices { sounding: first, of },
            2 => View::Position { at: first, of },
            3 => View::Examples(first),
            _ => View::None,
        }
    }

    /// A parameter as the node hears it, which is a wire's value while it is driven.
    pub fn heard(&self, param: usize) -> f32 {
        self.heard[param].get()
    }

    /// The value last written to a parameter, by whoever.
    pub fn stored(&self, param: usize) -> f32 {
        self.stored[param].get()
    }

    pub(crate) fn touched(&self) -> u64 {
        self.touched.load(Relaxed)
    }

    pub(crate) fn is_touched(&self, param: usize) -> bool {
        self.touched() & 1 << param != 0
    }

    pub(crate) fn touch(&self, params: u64) {
        self.touched.fetch_or(params, Relaxed);
    }

    pub(crate) fn forget_touches(&self) {
        self.touched.store(0, Relaxed);
    }

    pub(crate) fn is_steered(&self, param: usize) -> bool {
        self.steered.load(Relaxed) & 1 << param != 0
    }

    pub(crate) fn note_steered(&self, param: usize) {
        self.steered.fetch_or(1 << param, Relaxed);
    }

    pub(crate) fn store(&self, param: usize, value: f32) {
        self.stored[param].set(value);
    }
}
