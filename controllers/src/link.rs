//! Ableton Link, as a leader for the transport.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_engine::clock::{Lead, Leader, Ours, TempoRequest, seconds_between};
use bunraku_engine::log::Log;
use bunraku_engine::spawn;
use rusty_link::{AblLink, SessionState};

const TICK: Duration = Duration::from_millis(25);

struct Shared {
    link: AblLink,
    /// The audio thread has given Link our beat, and follows it.
    follows: AtomicBool,
    /// Link is on the network, or about to be.
    is_on: AtomicBool,
}

/// Nothing touches the network until the engine's `link` parameter is switched on.
pub fn leader(log: Log) -> Box<dyn Leader> {
    let link = AblLink::new(120.0);
    link.enable_start_stop_sync(true);
    let shared = Arc::new(Shared { link, follows: false.into(), is_on: false.into() });
    let switched = Arc::downgrade(&shared);
    spawn("link", move || {
        let mut peers = 0;
        while let Some(shared) = switched.upgrade() {
            shared.switch(&mut peers, &log);
            drop(shared);
            sleep(TICK);
        }
    });
    Box::new(LinkLeader {
        shared,
        state: SessionState::new(),
        joined_us: None,
        seen_start_us: 0,
        starts_at: f64::NEG_INFINITY,
    })
}

impl Shared {
    /// Switching opens and closes sockets, so it cannot be done on the audio thread.
    fn switch(&self, peers: &mut u64, log: &Log) {
        match (self.follows.load(SeqCst), self.is_on.load(SeqCst)) {
            (true, false) => {
                self.is_on.store(true, SeqCst);
                // Our beat must reach Link's own thread first, or it would be forced on the peers.
                sleep(TICK);
                self.link.enable(true);
                log.info("Link is on");
            }
            (false, true) => {
                self.link.enable(false);
                sleep(TICK);
                self.is_on.store(false, SeqCst);
                *peers = 0;
                log.info("Link is off");
            }
            (true, true) if std::mem::replace(peers, self.link.num_peers()) != *peers => {
                log.info(format!("Link: {peers} {}", if *peers == 1 { "peer" } else { "peers" }));
            }
            _ => {}
        }
    }
}

/// Times are microseconds on Link's clock.
struct LinkLeader {
    shared: Arc<Shared>,
    state: SessionState,
    joined_us: Option<i64>,
    /// The time of the last start or stop that has been dealt with.
    seen_start_us: i64,
    starts_at: f64,
}

impl LinkLeader {
    fn link_time(&self, at: Instant) -> i64 {
        let read = || {
            let (before, link_us) = (Instant::now(), self.shared.link.clock_micros());
            (before.elapsed(), link_us + (1e6 * seconds_between(before, at)) as i64)
        };
        // The thread may be interrupted between the two clocks, but hardly twice.
        read().min(read()).1
    }

    /// Among peers a start waits for the session's next quantum; alone, it is at once.
    fn start(&mut self, ours: &Ours, at_us: i64, has_peers: bool) {
        let next_quantum = (ours.beat / ours.quantum - 0.01).ceil() * ours.quantum;
        self.starts_at = if has_peers { next_quantum } else { f64::NEG_INFINITY };
        self.state.request_beat_at_time(
            if has_peers { next_quantum } else { ours.beat },
            at_us,
            ours.quantum,
        );
    }
}

impl Leader for LinkLeader {
    fn name(&self) -> &'static str {
        "Link"
    }

    fn lead(&mut self, ours: &Ours) -> Option<Lead> {
        if !ours.wants_link {
            self.joined_us = None;
            self.shared.follows.store(false, SeqCst);
            return None;
        }
        if self.joined_us.is_none() && self.shared.is_on.load(SeqCst) {
            // It is still being switched off from the last time.
            return None;
        }
        let (at_us, peers) = (self.link_time(ours.at), self.shared.link.num_peers());
        self.shared.link.capture_audio_session_state(&mut self.state);
        let mut has_changed = self.joined_us.is_none();
        if has_changed {
            self.state.set_tempo(ours.tempo_bpm, at_us);
            self.state.force_beat_at_time(ours.beat, at_us, ours.quantum);
            self.starts_at = f64::NEG_INFINITY;
        }
        let joined_us = *self.joined_us.get_or_insert(at_us);

        if let (Some(TempoRequest::Performer(bpm)), _) | (Some(TempoRequest::Document(bpm)), 0) =
            (ours.tempo_request, peers)
        {
            self.state.set_tempo(bpm, at_us);
            has_changed = true;
        }
        let mut playing = ours.playing;
        let start_us = self.state.time_for_is_playing();
        if let Some(wanted) = ours.play_request {
            if ours.shares_starts {
                self.state.set_is_playing(wanted, at_us);
                self.seen_start_us = at_us;
            }
            if wanted {
                self.start(ours, at_us, peers > 0);
            }
            has_changed = true;
        } else if start_us != self.seen_start_us && (self.state.is_playing() || start_us <= at_us) {
            self.seen_start_us = start_us;
            // What the session did before we joined is not ours to follow.
            if ours.shares_starts && start_us > joined_us && self.state.is_playing() != playing {
                playing = !playing;
                if playing {
                    self.start(ours, start_us, true);
                    has_changed = true;
                }
            }
        }
        if has_changed {
            self.shared.link.commit_audio_session_state(&self.state);
        }
        self.shared.follows.store(true, SeqCst);
        let (beat, tempo_bpm) = (self.state.beat_at_time(at_us, ours.quantum), self.state.tempo());
        Some(Lead { beat, tempo_bpm, playing, starts_at: self.starts_at, peers: peers as u32 })
    }
}
