//! Tells when an open stream has stopped, or does not keep time.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bunraku_node::spawn;

use super::Opened;
use super::shared::StreamContext;

pub(super) const TICK: Duration = Duration::from_millis(20);
/// Some systems report no error when a device goes; its callbacks just stop. Counted in ticks, so
/// that a process that was itself suspended does not blame the device.
const STALL_TICKS: u32 = 25;
/// An idle PulseAudio sink can sleep for 2 s, and Bluetooth and network devices are slow too.
const START_TICKS: u32 = 150;
/// A stream has started once it has called back in so many ticks. The first calls only fill its
/// buffer.
const PROBATION_TICKS: u64 = 4;
/// The pace is measured over so many ticks.
const PACE_TICKS: u32 = 100;
/// A JACK server that waits out a sleeping client in every cycle still calls back, a few times a
/// second.
const CRAWLING_PACE: f64 = 0.125;
const SLOW_PACE: f64 = 0.75;

pub(super) struct Watched {
    pub opened: Opened,
    pub context: StreamContext,
    /// The channels that were asked for.
    pub wanted_channels: usize,
    seen_callbacks: u64,
    quiet_ticks: u32,
    /// Those in which it called back.
    busy_ticks: u64,
    /// Since it started.
    running_ticks: u64,
}

impl Watched {
    pub fn new(opened: Opened, context: StreamContext, wanted_channels: usize) -> Self {
        Self {
            opened,
            context,
            wanted_channels,
            seen_callbacks: 0,
            quiet_ticks: 0,
            busy_ticks: 0,
            running_ticks: 0,
        }
    }

    pub fn period(&self) -> Duration {
        let frames = self.context.health.callback_frames.load(Relaxed);
        Duration::from_secs_f64(frames as f64 / f64::from(self.opened.format.rate_hz))
    }

    pub fn has_started(&self) -> bool {
        self.busy_ticks >= PROBATION_TICKS
    }

    /// Call once a tick.
    pub fn trouble(&mut self) -> Option<String> {
        let callbacks = self.context.health.callbacks.load(Relaxed);
        let is_quiet = std::mem::replace(&mut self.seen_callbacks, callbacks) == callbacks;
        self.quiet_ticks = if is_quiet { self.quiet_ticks + 1 } else { 0 };
        self.busy_ticks += u64::from(!is_quiet);
        let allowed = if self.has_started() { STALL_TICKS } else { START_TICKS };
        let stalled = self.quiet_ticks > allowed && TICK * self.quiet_ticks > 4 * self.period();
        let pace = self.pace();
        let mut trouble = match self.context.health.trouble() {
            Some(failure) => Some(failure),
            None if stalled => Some("it stopped answering"),
            None if pace.is_some_and(|it| it < SLOW_PACE)
                && self.opened.stream.grow_next_buffer() =>
            {
                Some("it needs a larger buffer")
            }
            None => pace.filter(|it| *it < CRAWLING_PACE).map(|_| "it slowed to a crawl"),
        };
        // All of a process's JACK clients must close together, even one that has come round again.
        match &self.opened.lease {
            Some(lease) if trouble.is_some() => lease.alarm().raise(),
            Some(lease) if lease.is_stale() => {
                trouble = Some("the connection to the server was lost")
            }
            _ => {}
        }
        trouble.map(String::from)
    }

    /// Now and then, the share of the frames that were due which it has played.
    fn pace(&mut self) -> Option<f64> {
        self.running_ticks += u64::from(self.has_started());
        let due_frames = (TICK * PACE_TICKS).as_secs_f64() * f64::from(self.opened.format.rate_hz);
        let is_time = (self.running_ticks + 1).is_multiple_of(PACE_TICKS.into());
        is_time.then(|| self.context.health.frames.swap(0, Relaxed) as f64 / due_frames)
    }

    /// Closing a dead device can hang, so it gets a thread of its own and a second.
    pub fn close(self) {
        let (done, closed) = crossbeam_channel::bounded::<()>(0);
        spawn("audio close", move || drop((self.opened, done)));
        let _ = closed.recv_timeout(Duration::from_secs(1));
    }
}
