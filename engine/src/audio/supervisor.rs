//! Opens streams, watches them, and reopens them for as long as it takes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_node::lock;
use crossbeam_channel::Sender;

use super::shared::{SharedEngine, StreamContext, TIMER};
use super::watchdog::{TICK, Watched};
use super::{Backend, Device, Direction, Format, Opened, Wanted};
use crate::log::Log;
use crate::session::Remote;

const RETRY: Duration = Duration::from_millis(200);
/// Between tries for a device that has never been there, and for the usual one while another plays.
const SLOW_RETRY: Duration = Duration::from_secs(1);
/// How long a lost device has to come back before another one stands in.
const LOYALTY: Duration = Duration::from_secs(2);

/// One direction's stream, and its past.
struct Side {
    stream: Option<Watched>,
    /// The device that opened first.
    usual: Option<Device>,
    lost_at: Instant,
    next_try: Instant,
    complained: bool,
}

pub(super) struct Supervisor {
    backend: Box<dyn Backend>,
    shared: Arc<SharedEngine>,
    remote: Remote,
    log: Log,
    streams_opened: u64,
}

impl Supervisor {
    pub fn new(
        backend: Box<dyn Backend>,
        shared: Arc<SharedEngine>,
        remote: Remote,
        log: Log,
    ) -> Self {
        Self { backend, shared, remote, log, streams_opened: 0 }
    }

    /// Says once on `progress` that the first attempt is over.
    pub fn run(mut self, [least_outputs, least_inputs]: [usize; 2], progress: &Sender<()>) {
        let now = Instant::now();
        let side =
            || Side { stream: None, usual: None, lost_at: now, next_try: now, complained: false };
        let (mut output, mut input) = (side(), side());
        let mut progress = Some(progress);
        while !self.shared.stopping.load(Relaxed) {
            let show = self.remote.show();
            let outputs = show.output_channels().max(least_outputs).max(2);
            let inputs = show.input_channels().max(least_inputs);
            drop(show);
            self.shared.input_channels.store(inputs, Relaxed);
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
            || stream.context.health.has_moved.load(Relaxed)
            || !self.widen(stream, channels)
        {
            self.retire(direction, side);
            (side.lost_at, side.next_try) = (Instant::now(), Instant::now());
        } else if let Some(news) = stream.opened.stream.news() {
            self.log.warn(news);
        }
    }

    /// `false` if the stream must be reopened to reach so many channels.
    fn widen(&self, stream: &mut Watched, channels: usize) -> bool {
        if channels > stream.wanted_channels.max(stream.opened.format.channels) {
            let Some(has) = stream.opened.stream.widen(channels) else { return false };
            (stream.wanted_channels, stream.opened.format.channels) = (channels, has);
            self.warn_of_missing_channels(stream);
        }
        true
    }

    fn warn_of_missing_channels(&self, stream: &Watched) {
        let (name, has, wanted) =
            (&stream.opened.device.name, stream.opened.format.channels, stream.wanted_channels);
        if has < wanted && wanted > 2 {
            self.log.warn(format!("{name} has {has} channels, but the patch reaches channel {wanted}; the others are silent"));
        }
    }

    /// Ends a healthy stream without a click.
    fn retire(&self, direction: Direction, side: &mut Side) {
        if let (Some(stream), Direction::Output) = (&side.stream, direction) {
            stream.context.health.closing.store(true, Relaxed);
            let latency = Duration::from_micros(stream.context.health.latency_us.load(Relaxed));
            sleep(TICK + 3 * stream.period() + latency.min(Duration::from_millis(500)));
        }
        self.disconnect(direction, side);
    }

    fn disconnect(&self, direction: Direction, side: &mut Side) {
        if direction == Direction::Output {
            self.shared.turn.store(TIMER, Relaxed);
            *lock(&self.shared.output) = None;
        } else {
            self.shared.set_capture(None);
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
        let settled = playing.is_some()
            && (playing.map(|it| &it.id) == side.usual.as_ref().map(|it| &it.id)
                || direction == Direction::Input);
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
            Err(_) if self.shared.stopping.load(Relaxed) => {}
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
    ) -> Result<Watched, String> {
        self.streams_opened += 1;
        let context = StreamContext {
            shared: self.shared.clone(),
            id: self.streams_opened,
            health: Arc::default(),
        };
        let wanted_format = Format { rate_hz: self.shared.rate_hz, channels };
        let opened = self.backend.open(direction, wanted, wanted_format, &context)?;
        let mut stream = Watched::new(opened, context, channels);
        while !stream.has_started() {
            sleep(TICK);
            let stops = || self.shared.stopping.load(Relaxed).then(|| "the show is over".into());
            if let Some(cause) = stream.trouble().or_else(stops) {
                let name = stream.opened.device.name.clone();
                stream.close();
                return Err(format!("{name}: {cause}"));
            }
        }
        Ok(stream)
    }

    fn announce(&self, direction: Direction, stream: &Watched) {
        let Opened { device, format, .. } = &stream.opened;
        let description = format!("{}, {} Hz", device.name, format.rate_hz);
        if direction == Direction::Input {
            self.log.info(format!("listening to {description}"));
        } else {
            self.shared.turn.store(stream.context.id, Relaxed);
            let frames = stream.context.health.callback_frames.load(Relaxed);
            self.log.info(format!("playing on {description}, {frames} frames a buffer"));
            *lock(&self.shared.output) = Some(description);
        }
        self.warn_of_missing_channels(stream);
        if stream.context.health.has_priority.get() == Some(&false) {
            self.log.warn("real-time priority was refused, so a busy computer may cause dropouts");
        }
    }
}
