//! Numbers that the audio thread leaves for anyone to read.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::time::Instant;

use bunraku_node::{BLOCK, Block};

use super::Reporter;
use super::atomic::AtomicF32;
use super::jump::Navigation;
use super::node_meter::NodeMeter;
use crate::clock::{Clock, Lead, seconds_between};
use crate::controls;
use crate::midi::Timestamp;

pub const SCOPE_FRAMES: usize = 8192;

/// The engine as a whole. A load is time spent over time rendered.
pub struct Meters {
    frame: AtomicU64,
    beat: AtomicU64,
    is_rendering: AtomicBool,
    rate_hz: u32,
    /// The engine's own parameters.
    pub(crate) engine: Arc<NodeMeter>,
    started: Instant,
    /// When frame 0 would have been heard at the nominal rate, in seconds after `started`.
    origin_seconds: AtomicU64,
    /// The same for when a note would have been played to sound on frame 0.
    midi_origin_seconds: AtomicU64,
    /// What turns a JACK server's frame into the low bits of ours, with bit 32 set; or 0.
    jack_shift: AtomicU64,
    /// One more than the index of the leader, of the scene and of the one that waits; 0 for none.
    leader: AtomicU32,
    scene: AtomicU32,
    next_scene: AtomicU32,
    peers: AtomicU32,
    /// The bar that a jump waits to go to, the loop's first bar and its bars, and the beats left of
    /// a count-in; 0 for none.
    navigation: [AtomicU32; 4],
    recalls: AtomicU32,
    panics: AtomicU32,
    panics_sent: AtomicU32,
    entrances: AtomicU32,
    refused: AtomicU64,
    load: AtomicF32,
    peak_load: AtomicF32,
    peaks: [AtomicF32; 2],
    /// One minus the limiter's lowest gain.
    reduction: AtomicF32,
    shed_events: AtomicU64,
    lost_reports: AtomicU64,
    scope: Box<[AtomicF32]>,
}

impl Meters {
    pub(crate) fn new(rate_hz: u32, tempo_bpm: f32) -> Self {
        let engine = Arc::new(NodeMeter::new(controls::PARAMS.len()));
        controls::PARAMS
            .iter()
            .enumerate()
            .for_each(|(index, param)| engine.store(index, param.default));
        engine.store(controls::TEMPO, tempo_bpm);
        Self {
            frame: 0.into(),
            beat: 0.into(),
            is_rendering: false.into(),
            rate_hz,
            engine,
            started: Instant::now(),
            origin_seconds: 0.into(),
            midi_origin_seconds: 0.into(),
            jack_shift: 0.into(),
            leader: 0.into(),
            scene: 0.into(),
            next_scene: 0.into(),
            peers: 0.into(),
            navigation: Default::default(),
            recalls: 0.into(),
            panics: 0.into(),
            panics_sent: 0.into(),
            entrances: 0.into(),
            refused: 0.into(),
            load: AtomicF32::default(),
            peak_load: AtomicF32::default(),
            peaks: Default::default(),
            reduction: AtomicF32::default(),
            shed_events: 0.into(),
            lost_reports: 0.into(),
            scope: (0..SCOPE_FRAMES).map(|_| AtomicF32::default()).collect(),
        }
    }

    pub(super) fn show_output(&self, peaks: [f32; 2], gain: f32, left: &Block, right: &Block) {
        self.reduction.raise(1.0 - gain);
        self.peaks.iter().zip(peaks).for_each(|(meter, peak)| meter.raise(peak));
        let cells = &self.scope[self.frame.load(Relaxed) as usize % SCOPE_FRAMES..][..BLOCK];
        for (offset, cell) in cells.iter().enumerate() {
            cell.set(0.5 * (left[offset] + right[offset]));
        }
    }

    pub(super) fn end_block(&self, frame: u64, clock: &Clock, load: f32, reporter: &mut Reporter) {
        self.show_beat(clock.beat_at(BLOCK));
        if let Some(at) = clock.heard_at {
            let origin =
                seconds_between(self.started, at) - clock.frame as f64 / f64::from(self.rate_hz);
            self.origin_seconds.store(origin.to_bits(), Relaxed);
        }
        self.load.ease(load, 0.004);
        self.peak_load.raise(load);
        if reporter.shed_events | reporter.lost_reports != 0 {
            self.count_shed(std::mem::take(&mut reporter.shed_events).into());
            self.lost_reports.fetch_add(std::mem::take(&mut reporter.lost_reports).into(), Relaxed);
        }
        self.frame.store(frame, Release);
    }

    pub(super) fn show_beat(&self, beat: f64) {
        self.beat.store(beat.to_bits(), Relaxed);
    }

    pub(super) fn show_rendering(&self, is_rendering: bool) {
        self.is_rendering.store(is_rendering, Relaxed);
    }

    /// Whether a block has been begun and not finished.
    pub(crate) fn is_rendering(&self) -> bool {
        self.is_rendering.load(Relaxed)
    }

    pub(super) fn show_midi_time(&self, frame: u64, leaves_at: Instant, delay_seconds: f64) {
        let played_at = seconds_between(self.started, leaves_at) - delay_seconds;
        let origin = played_at - frame as f64 / f64::from(self.rate_hz);
        self.midi_origin_seconds.store(origin.to_bits(), Relaxed);
    }

    pub(super) fn show_jack_shift(&self, shift: Option<u32>) {
        self.jack_shift.store(shift.map_or(0, |it| 1 << 32 | u64::from(it)), Relaxed);
    }

    /// The frame for a MIDI message, at a constant delay. It may be past, and is never far ahead.
    pub(crate) fn frame_for(&self, Timestamp { at, jack_frame }: Timestamp) -> u64 {
        let (now, shift) = (self.frame(), self.jack_shift.load(Relaxed));
        let frame = match jack_frame.filter(|_| shift != 0) {
            Some(frame) => {
                let ahead = frame.wrapping_add(shift as u32).wrapping_sub(now as u32) as i32;
                now.saturating_add_signed(ahead.into())
            }
            None if self.has_host_time() => {
                let origin = f64::from_bits(self.midi_origin_seconds.load(Relaxed));
                ((seconds_between(self.started, at) - origin) * f64::from(self.rate_hz)).round()
                    as u64
            }
            None => now,
        };
        // Further than the largest buffer, the device has stalled or changed.
        if frame > now + 2 * 16_384 { now } else { frame }
    }

    pub(crate) fn count_shed(&self, events: u64) {
        self.shed_events.fetch_add(events, Relaxed);
    }

    pub(super) fn show_lead(&self, led: Option<(usize, Lead)>) {
        self.leader.store(led.map_or(0, |it| it.0 as u32 + 1), Relaxed);
        self.peers.store(led.map_or(0, |it| it.1.peers), Relaxed);
    }

    pub(super) fn show_scenes(&self, current: Option<u8>, next: Option<u8>) {
        self.scene.store(current.map_or(0, |it| u32::from(it) + 1), Relaxed);
        self.next_scene.store(next.map_or(0, |it| u32::from(it) + 1), Relaxed);
    }

    pub(super) fn show_navigation(
        &self,
        [next, looped]: [Option<Navigation>; 2],
        counting: Option<u32>,
    ) {
        let [first_bar, bars] = match looped {
            Some(Navigation::Loop { first_bar, bars }) => [first_bar, bars],
            _ => [0; 2],
        };
        let values = [
            next.and_then(Navigation::bar).unwrap_or(0.0) as u32,
            first_bar,
            bars,
            counting.unwrap_or(0),
        ];
        self.navigation.iter().zip(values).for_each(|(cell, value)| cell.store(value, Relaxed));
    }

    /// The bar that comes at the next bar line, if a jump waits for it.
    pub fn next_bar(&self) -> Option<u32> {
        Some(self.navigation[0].load(Relaxed)).filter(|it| *it > 0)
    }

    /// The first bar of the loop, and how many it has.
    pub fn looped_bars(&self) -> Option<(u32, u32)> {
        Some((self.navigation[1].load(Relaxed), self.navigation[2].load(Relaxed)))
            .filter(|it| it.0 > 0 && it.1 > 0)
    }

    /// The beats that are left of a count-in.
    pub fn count_in_beats(&self) -> Option<u32> {
        Some(self.navigation[3].load(Relaxed)).filter(|it| *it > 0)
    }

    pub(super) fn count_recall(&self) {
        self.recalls.fetch_add(1, Relaxed);
    }

    pub(super) fn count_panic(&self) {
        self.panics.fetch_add(1, Relaxed);
    }

    /// Call once a [`Command::Panic`](super::Command::Panic) is in the ring or waits behind it.
    pub(crate) fn count_panic_sent(&self) {
        self.panics_sent.fetch_add(1, Release);
    }

    pub(super) fn panics_sent(&self) -> u32 {
        self.panics_sent.load(Acquire)
    }

    /// Call once the beat is that of the patch that has come in.
    pub(super) fn count_entrance(&self) {
        self.entrances.fetch_add(1, Release);
    }

    pub(crate) fn entrances(&self) -> u32 {
        self.entrances.load(Acquire)
    }

    /// How many panics there have been.
    pub fn panics(&self) -> u32 {
        self.panics.load(Relaxed)
    }

    /// Counts a packet from the network that was dropped, and gives the count so far.
    pub fn count_refused(&self) -> u64 {
        self.refused.fetch_add(1, Relaxed) + 1
    }

    pub fn refused(&self) -> u64 {
        self.refused.load(Relaxed)
    }

    /// The index of the outside clock that leads, and its peers.
    pub(crate) fn leader(&self) -> Option<(usize, u32)> {
        Some((self.leader.load(Relaxed).checked_sub(1)? as usize, self.peers.load(Relaxed)))
    }

    /// The scene recalled last, and the one that waits for its beat.
    pub fn scenes(&self) -> [Option<usize>; 2] {
        [&self.scene, &self.next_scene].map(|it| (it.load(Relaxed) as usize).checked_sub(1))
    }

    /// How many times a scene has been recalled.
    pub fn recalls(&self) -> u32 {
        self.recalls.load(Relaxed)
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// Whether frames have times on the computer's clock, as they have not in a render.
    pub(crate) fn has_host_time(&self) -> bool {
        self.origin_seconds.load(Relaxed) != 0
    }

    /// The frame that will be heard `at` some moment soon.
    pub fn frame_heard_at(&self, at: Instant) -> u64 {
        let origin = f64::from_bits(self.origin_seconds.load(Relaxed));
        ((seconds_between(self.started, at) - origin) * f64::from(self.rate_hz)).round() as u64
    }

    /// Frames rendered so far.
    pub fn frame(&self) -> u64 {
        self.frame.load(Acquire)
    }

    pub fn beat(&self) -> f64 {
        f64::from_bits(self.beat.load(Relaxed))
    }

    pub fn tempo_bpm(&self) -> f32 {
        self.engine.stored(controls::TEMPO)
    }

    pub fn is_playing(&self) -> bool {
        self.engine.stored(controls::PLAYING) != 0.0
    }

    pub fn load(&self) -> f32 {
        self.load.get()
    }

    /// The slowest block since the last call.
    pub fn take_peak_load(&self) -> f32 {
        self.peak_load.take()
    }

    /// The highest levels before the limiter since the last call, on odd and even channels.
    pub fn take_peaks(&self) -> [f32; 2] {
        self.peaks.each_ref().map(AtomicF32::take)
    }

    /// The most that the limiter has taken off any channel since the last call, up to 99 dB.
    pub fn take_reduction_db(&self) -> f32 {
        (20.0 * (1.0 - self.reduction.take()).recip().log10()).min(99.0)
    }

    /// Events that found no room. Every note was released each time.
    pub fn shed_events(&self) -> u64 {
        self.shed_events.load(Relaxed)
    }

    pub(crate) fn lost_reports(&self) -> u64 {
        self.lost_reports.load(Relaxed)
    }

    /// Fills `out` with the latest output in mono; at most [`SCOPE_FRAMES`].
    pub fn scope(&self, out: &mut [f32]) {
        let start = (self.frame() as usize).wrapping_sub(out.len());
        for (index, sample) in out.iter_mut().enumerate() {
            *sample = self.scope[start.wrapping_add(index) % SCOPE_FRAMES].get();
        }
    }
}
