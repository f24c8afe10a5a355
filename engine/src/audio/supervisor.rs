//! Opens streams, watches them, and reopens them for as long as it takes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::rig::{Link, Rig, TIMER};
use super::{Backend, Device, Direction, Format, Opened, Wanted};
use crate::log::Log;
use crate::session::Remote;
use crate::{lock, spawn};

const TICK: Duration = Duration::from_millis(20);
/// Some systems report no error when a device goes; its callbacks just stop. Counted in ticks, so
/// that a process that was itself suspended does not blame the device.
const STALL_TICKS: u32 = 25;
/// A JACK server that waits out a sleeping client in every cycle still calls back, a few times a
/// second. A stream counts as lost if it plays under an eighth of the sound that is due in so many ticks.
const CRAWL_TICKS: u32 = 100;
const RETRY: Duration = Duration::from_millis(200);
/// Between tries for a device that has never been there, and for the usual one while another plays.
const SLOW_RETRY: Duration = Duration::from_secs(1);
/// How long a lost device has to come back before another one stands in.
const LOYALTY: Duration = Duration::from_secs(2);

struct Stream {
    opened: Opened,
    link: Link,
    /// The channels that were asked for.
    wished_channels: usize,
    seen_callbacks: u64,
    quiet_ticks: u32,
    /// Since its first callback.
    running_ticks: u64,
}

impl Stream {
    fn period(&self) -> Duration {
        let frames = self.link.health.callback_frames.load(Relaxed);
        Duration::from_secs_f64(frames as f64 / f64::from(self.opened.format.rate_hz))
    }

    /// Call once a tick.
    fn trouble(&mut self) -> Option<String> {
        let callbacks = self.link.health.callbacks.load(Relaxed);
        let is_quiet = std::mem::replace(&mut self.seen_callbacks, callbacks) == callbacks;
        self.quiet_ticks = if is_quiet { self.quiet_ticks + 1 } else { 0 };
        // Bluetooth and network devices are slow to start.
        let allowed = if callbacks == 0 { 4 * STALL_TICKS } else { STALL_TICKS };
        let stalled = self.quiet_ticks > allowed && TICK * self.quiet_ticks > 4 * self.period();
        self.running_ticks += u64::from(callbacks > 0);
        let due_frames = (TICK * CRAWL_TICKS).as_secs_f64() * f64::from(self.opened.format.rate_hz);
        let crawls = (self.running_ticks + 1).is_multiple_of(CRAWL_TICKS.into())
            && (self.link.health.frames.swap(0, Relaxed) as f64) < due_frames / 8.0;
        let failure = self.link.health.trouble();
        let mut trouble = failure
            .or(stalled.then_some("it stopped answering"))
            .or(crawls.then_some("it slowed to a crawl"));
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

    /// Closing a dead device can hang, so it gets a thread of its own and a second.
    fn close(self) {
        let (done, closed) = crossbeam_channel::bounded::<()>(0);
        spawn("audio close", move || drop((self.opened, done)));
        let _ = closed.recv_timeout(Duration::from_secs(1));
    }
}

/// One direction's stream, and its past.
struct Side {
    stream: Option<Stream>,
    /// The device that opened first.
    usual: Option<Device>,
    lost_at: Instant,
    next_try: Instant,
    complained: bool,
}

pub(super) struct Supervisor {
    backend: Box<dyn Backend>,
    rig: Arc<Rig>,
    remote: Remote,
    log: Log,
    streams_opened: u64,
}

impl Supervisor {
    pub fn new(backend: Box<dyn Backend>, rig: Arc<Rig>, remote: Remote, log: Log) -> Self {
        Self { backend, rig, remote, log, streams_opened: 0 }
    }

    /// Says once on `progress` that the first attempt is over.
    pub fn run(mut self, [least_outputs, least_inputs]: [usize; 2], progress: &Sender<()>) {
        let now = Instant::now();
        let side =
            || Side { stream: None, usual: None, lost_at: now, next_try: now, complained: false };
        let (mut output, mut input) = (side(), side());
        let mut progress = Some(progress);
        while !self.rig.stopping.load(Relaxed) {
            let show = self.remote.show();
            let outputs = show.output_channels().max(least_outputs).max(2);
            let inputs = show.input_channels().max(least_inputs);
            drop(show);
            // Both are checked before either is opened: they may have lost the same server.
            self.check(Direction::Output, &mut output, outputs);
            self.check(Direction::Input, &mut input, inputs);
            self.reopen(Direction::Output, &mut output, outputs, None);
            if let Some(progress) = progress.take() {
                let _ = progress.send(());
            }
            if inputs > 0 {
                self.reopen(Direction::Input, &mut input, inputs, output.usual.as_ref());
            }
            sleep(TICK);
        }
        self.retire(Direction::Output, &mut output);
        self.retire(Direction::Input, &mut input);
    }

    fn check(&mut self, direction: Direction, side: &mut Side, channels: usize) {
        let Some(stream) = &mut side.stream else { return };
        if let Some(cause) = stream.trouble() {
            let device = stream.opened.device.clone();
            self.log.error(match direction {
                Direction::Output => {
                    format!("lost {}: {cause}; keeping time silently until it is back", device.name)
                }
                Direction::Input => format!("lost the input {}: {cause}", device.name),
            });

            self.disconnect(direction, side);
            (side.lost_at, side.complained) = (Instant::now(), true);
            side.next_try = side.lost_at + RETRY / 4;
        } else if channels == 0
            || channels > stream.wished_channels.max(stream.opened.format.channels)
        {
            self.retire(direction, side);
            (side.lost_at, side.next_try) = (Instant::now(), Instant::now());
        }
    }

    /// Ends a healthy stream without a click.
    fn retire(&self, direction: Direction, side: &mut Side) {
        if let (Some(stream), Direction::Output) = (&side.stream, direction) {
            stream.link.health.closing.store(true, Relaxed);
            sleep(TICK + 3 * stream.period());
        }
        self.disconnect(direction, side);
    }

    fn disconnect(&self, direction: Direction, side: &mut Side) {
        if direction == Direction::Output {
            self.rig.turn.store(TIMER, Relaxed);
            *lock(&self.rig.output) = None;
        } else {
            self.rig.set_capture(None);
        }
        if let Some(stream) = side.stream.take() {
            stream.close();
        }
    }

    /// An input looks for a device on the host that `output` is on.
    fn reopen(
        &mut self,
        direction: Direction,
        side: &mut Side,
        channels: usize,
        output: Option<&Device>,
    ) {
        let playing = side.stream.as_ref().map(|stream| &stream.opened.device);
        let settled =
            playing.is_some() && (playing == side.usual.as_ref() || direction == Direction::Input);
        if settled || Instant::now() < side.next_try {
            return;
        }
        let is_silent = playing.is_none();
        let wanted = side.usual.as_ref().map(Wanted::Exactly);
        let wanted = wanted.or(output.map(Wanted::OnHostOf)).unwrap_or(Wanted::Any);
        let mut attempt = self.open(direction, wanted, channels);
        // Never on another host: taking the card from under JACK would keep JACK from restarting.
        if let (Err(_), Some(usual), true) = (&attempt, &side.usual, is_silent)
            && side.lost_at.elapsed() > LOYALTY
        {
            attempt = self.open(direction, Wanted::OnHostOf(usual), channels);
        }
        let is_urgent = is_silent && side.usual.is_some();
        side.next_try = Instant::now() + if is_urgent { RETRY } else { SLOW_RETRY };
        match attempt {
            Ok(stream) => {
                if !is_silent {
                    self.retire(direction, side);
                }
                side.usual.get_or_insert_with(|| stream.opened.device.clone());
                self.announce(direction, &stream);
                side.stream = Some(stream);
            }
            Err(cause) if !std::mem::replace(&mut side.complained, true) => {
                self.log.warn(match direction {
                    Direction::Output => {
                        format!("no sound device ({cause}); keeping time silently")
                    }
                    Direction::Input => {
                        format!("no sound input ({cause}); the patch hears silence")
                    }
                });
            }
            Err(_) => {}
        }
    }

    /// A new stream plays silence until it has shown that it runs, and at a believable pace.
    fn open(
        &mut self,
        direction: Direction,
        wanted: Wanted,
        channels: usize,
    ) -> Result<Stream, String> {
        const PROBATION_TICKS: u32 = 3;
        self.streams_opened += 1;
        let link = Link { rig: self.rig.clone(), id: self.streams_opened, health: Arc::default() };
        let wish = Format { rate_hz: self.rig.rate_hz, channels };
        let opened = self.backend.open(direction, wanted, wish, &link)?;
        let mut stream = Stream {
            opened,
            link,
            wished_channels: channels,
            seen_callbacks: 0,
            quiet_ticks: 0,
            running_ticks: 0,
        };
        for tick in 1.. {
            sleep(TICK);
            if let Some(cause) = stream.trouble() {
                let device = stream.opened.device.clone();

                stream.close();
                return Err(format!("{}: {cause}", device.name));
            }
            if tick >= PROBATION_TICKS && stream.seen_callbacks > 0 {
                break;
            }
        }
        Ok(stream)
    }

    fn announce(&self, direction: Direction, stream: &Stream) {
        let Opened { device, format, .. } = &stream.opened;
        let description = format!("{}, {} Hz", device.name, format.rate_hz);
        if direction == Direction::Input {
            self.log.info(format!("listening to {description}"));
        } else {
            self.rig.turn.store(stream.link.id, Relaxed);
            let frames = stream.link.health.callback_frames.load(Relaxed);
            self.log.info(format!("playing on {description}, {frames} frames a buffer"));
            *lock(&self.rig.output) = Some(description);
        }
        if format.channels < stream.wished_channels && stream.wished_channels > 2 {
            let (name, has, wished) = (&device.name, format.channels, stream.wished_channels);
            self.log
                .warn(format!("{name} has {has} channels, but the patch reaches channel {wished}"));
        }
        if stream.link.health.has_priority.get() == Some(&false) {
            self.log.warn("real-time priority was refused, so a busy computer may cause dropouts");
        }
    }
}
