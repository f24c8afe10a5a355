//! Timed messages on their way from a node to the thread that sends them.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bunraku_engine::clock::shifted;
use bunraku_node::{Build, BuildError, Clock, Setting};
use rtrb::{Consumer, Producer, RingBuffer};

const CAPACITY: usize = 4096;

pub(super) const PORT_SETTING: Setting = Setting::text(
    "port",
    "",
    "Part of the name of the devices to send to. Empty means Bunraku's own port, `midi_out`, \
     which other programs can listen to, except on Windows.",
);

#[derive(Clone, Copy)]
pub(super) struct Timed {
    pub at: Instant,
    /// Padded with zeros.
    pub bytes: [u8; 3],
}

/// The sender's end, which it finds published by the node.
pub(super) struct Feed {
    port: String,
    pub messages: Mutex<Consumer<Timed>>,
    /// Set by the node when a message found no room.
    pub has_overflowed: AtomicBool,
    /// Set by the sender when a device has joined, or has missed something.
    pub wants_state: AtomicBool,
}

impl Feed {
    pub fn goes_to(&self, port: &str) -> bool {
        if self.port.is_empty() { port.is_empty() } else { port.contains(&self.port) }
    }
}

/// The node's end.
pub(super) struct Feeder {
    feed: Arc<Feed>,
    messages: Producer<Timed>,
    rate_hz: f64,
    /// When the present block will be heard; `None` in a render, where nothing is sent.
    heard_at: Option<Instant>,
}

impl Feeder {
    pub fn new(build: &mut Build, port: &str) -> Result<Self, BuildError> {
        build.claim(CAPACITY * size_of::<Timed>())?;
        let (messages, far_end) = RingBuffer::new(CAPACITY);
        let feed = Arc::new(Feed {
            port: port.to_lowercase(),
            messages: Mutex::new(far_end),
            has_overflowed: false.into(),
            wants_state: false.into(),
        });
        build.publish(feed.clone());
        Ok(Self { feed, messages, rate_hz: build.rate_hz().into(), heard_at: None })
    }

    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    /// Tells whether the devices must be told again how things stand.
    pub fn begin_block(&mut self, clock: &Clock) -> bool {
        self.heard_at = clock.heard_at;
        self.feed.wants_state.load(Relaxed) && self.feed.wants_state.swap(false, Relaxed)
    }

    pub fn send(&mut self, offset: usize, bytes: [u8; 3]) {
        let at = self.heard_at.map(|at| shifted(at, offset as f64 / self.rate_hz));
        if at.is_some_and(|at| self.messages.push(Timed { at, bytes }).is_err()) {
            self.feed.has_overflowed.store(true, Relaxed);
        }
    }
}
