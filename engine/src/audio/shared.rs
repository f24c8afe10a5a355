//! The engine, and whose turn it is to render it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_node::{BLOCK, Block};

use super::Format;
use super::capture::{self, Capture, Recording};
use super::health::Health;
use super::jack::JackRoutes;
use crate::clock::JackCycle;
use crate::log::IS_RENDERING;
use crate::session::Engine;

/// The turn of no stream.
pub(super) const TIMER: u64 = 0;
/// After a longer gap, such as a laptop's sleep, the show goes on from where it was.
const MAX_CATCH_UP: Duration = Duration::from_secs(2);

/// Its engine and capture are only ever tried, never waited for, so taking and leaving them is
/// one atomic step. A stream that hangs on closing cannot take the engine with it.
pub(super) struct SharedEngine {
    engine: Mutex<Engine>,
    capture: Mutex<Option<Capture>>,
    pub rate_hz: u32,
    pub turn: AtomicU64,
    /// The output's frames per callback, which the input must be able to cover.
    pub burst_frames: AtomicUsize,
    /// Those that the show reaches. A device may have many more.
    pub input_channels: AtomicUsize,
    pub jack_routes: JackRoutes,
    /// Whether the first stream must join the beat that the timer has kept, to the frame.
    must_align: AtomicBool,
    started: Instant,
    /// When a stream last rendered, in nanoseconds after `started`; 0 if none has.
    last_heard_ns: AtomicU64,
    pub xruns: AtomicU64,
    pub allocations: AtomicU64,
    pub stopping: AtomicBool,
    /// A description of the output that is playing.
    pub output: Mutex<Option<String>>,
}

/// When the first frame of a callback plays.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub leaves_at: Instant,
    pub jack_cycle: Option<JackCycle>,
}

fn try_take<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

impl SharedEngine {
    /// `due` is when the engine's next frame belongs, if it goes on from another run.
    pub fn new(mut engine: Engine, jack_routes: JackRoutes, due: Option<Instant>) -> Self {
        due.into_iter().for_each(|at| engine.next_frame_leaves_at(at));
        Self {
            jack_routes,
            must_align: due.is_some().into(),
            rate_hz: engine.rate_hz(),
            engine: Mutex::new(engine),
            capture: Mutex::new(None),
            turn: TIMER.into(),
            burst_frames: BLOCK.into(),
            input_channels: 0.into(),
            started: due.unwrap_or_else(Instant::now),
            last_heard_ns: u64::from(due.is_some()).into(),
            xruns: 0.into(),
            allocations: 0.into(),
            stopping: false.into(),
            output: Mutex::new(None),
        }
    }

    /// Renders into `out` if it is `who`'s turn, and tells whether it was.
    pub fn render(
        &self,
        who: u64,
        out: &mut [f32],
        channels: usize,
        timing: Option<Timing>,
    ) -> bool {
        let engine = (self.turn.load(Relaxed) == who).then(|| try_take(&self.engine));
        let Some(mut engine) = engine.flatten() else { return false };
        if let Some(Timing { leaves_at, jack_cycle }) = timing {
            if who != TIMER && self.must_align.swap(false, Relaxed) {
                engine.skip_until(leaves_at);
            }
            engine.next_frame_leaves_at(leaves_at);
            engine.next_frame_starts(jack_cycle);
        }
        // It only counts, and only in a program whose allocator is the crate's.
        assert_no_alloc::reset_violation_count();
        IS_RENDERING.set(true);
        assert_no_alloc::assert_no_alloc(|| {
            engine.fill(out, channels, |input| match try_take(&self.capture).as_deref_mut() {
                Some(Some(capture)) => {
                    let input = &mut input[..self.input_channels.load(Relaxed).max(2)];
                    capture.read(input, self.burst_frames.load(Relaxed))
                }
                _ => input.fill(Block::SILENT),
            });
        });
        IS_RENDERING.set(false);
        self.allocations.fetch_add(assert_no_alloc::violation_count().into(), Relaxed);
        true
    }

    pub fn note_heard(&self, now: Instant) {
        self.last_heard_ns.store((now - self.started).as_nanos() as u64, Relaxed);
    }

    /// Whether anything has been rendered, so that a new stream would cut in.
    pub fn is_under_way(&self) -> bool {
        self.last_heard_ns.load(Relaxed) != 0
    }

    pub fn set_capture(&self, mut capture: Option<Capture>) {
        loop {
            match try_take(&self.capture) {
                Some(mut place) => return std::mem::swap(&mut *place, &mut capture),
                None => sleep(Duration::from_millis(1)),
            }
        }
    }

    /// Renders in real time whenever no stream does, and makes up for the time that it took to
    /// notice, so that the show comes back on the beat.
    pub fn keep_time(&self) {
        let block = Duration::from_secs_f64(BLOCK as f64 / f64::from(self.rate_hz));
        if !self.is_under_way() && self.turn.load(Relaxed) == TIMER {
            self.note_heard(Instant::now());
        }
        while !self.stopping.load(Relaxed) {
            let now = Instant::now();
            let heard = self.started + Duration::from_nanos(self.last_heard_ns.load(Relaxed));
            let mut rendered = if now - heard > MAX_CATCH_UP { now - block } else { heard };
            while rendered + block <= now
                && self.render(
                    TIMER,
                    &mut [0.0; BLOCK],
                    1,
                    Some(Timing { leaves_at: rendered, jack_cycle: None }),
                )
            {
                rendered += block;
                self.note_heard(rendered);
            }
            sleep(Duration::from_millis(if self.turn.load(Relaxed) == TIMER { 2 } else { 10 }));
        }
    }
}

/// What one stream's callbacks share with the supervisor.
#[derive(Clone)]
pub(super) struct StreamContext {
    pub shared: Arc<SharedEngine>,
    pub id: u64,
    pub health: Arc<Health>,
}

impl StreamContext {
    /// Makes an input stream's callback, and hands the other end to the engine.
    pub fn start_recording(&self, format: Format) -> Recording {
        let (recording, capture) = capture::pair(self.health.clone(), format, self.shared.rate_hz);
        self.shared.set_capture(Some(capture));
        recording
    }
}
