//! The thread that sends the nodes' messages on time, and sees that no note is left on.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bunraku_engine::lock;
use bunraku_engine::midi::NOTE_ON;
use bunraku_engine::session::{Remote, Show};

use super::feed::{Feed, Timed};
use super::outlet::{Outlet, Outlets};
use super::source::at_rest;
use super::thread::Pause;
use super::{CONTINUE, PULSE, START, STOP};

/// The audio thread cannot wake this one, so it looks for new messages this often.
const POLL: Duration = Duration::from_millis(1);
const REVIEW_EVERY: Duration = Duration::from_millis(10);
/// A note or a pulse that is later than this is better left out.
const TOO_LATE: Duration = Duration::from_millis(250);
/// No sound card is this far behind, so such a time is a fault, and must not block the rest.
const TOO_EARLY: Duration = Duration::from_secs(3);

pub(super) fn run(remote: &Remote, outlets: &Outlets, pause: &Pause) {
    let (mut lines, mut reviewed) = (Lines::default(), Instant::now());
    loop {
        if reviewed.elapsed() >= REVIEW_EVERY {
            reviewed = Instant::now();
            lines.review(&remote.show(), &outlets.list());
        }
        let next = lines.send_due(Instant::now());
        let most = if lines.0.is_empty() { REVIEW_EVERY } else { POLL };
        if !pause.rest(next.map_or(most, |at| most.min(at - Instant::now()))) {
            return;
        }
    }
}

/// One for each node that sends.
#[derive(Default)]
pub(super) struct Lines(Vec<Line>);

/// Dropping it ends its notes and stops its clock.
struct Line {
    feed: Arc<Feed>,
    outlets: Vec<Arc<Outlet>>,
    /// The messages that would end each note, bend and pedal that is on.
    undo: BTreeSet<[u8; 3]>,
    /// The same for all that have ever been on. It is not known what a device missed as it left.
    ever: BTreeSet<[u8; 3]>,
    is_clock_running: bool,
}

impl Lines {
    /// A node that was replaced ends its notes before its successor starts them again.
    pub fn review(&mut self, show: &Show, outlets: &[Arc<Outlet>]) {
        let feeds: Vec<_> = show.published::<Feed>().map(|(_, feed)| feed).collect();
        self.0.retain(|line| feeds.iter().any(|feed| Arc::ptr_eq(feed, &line.feed)));
        for feed in feeds {
            if !self.0.iter().any(|line| Arc::ptr_eq(&line.feed, &feed)) {
                let (outlets, undo, ever) = Default::default();
                self.0.push(Line { feed, outlets, undo, ever, is_clock_running: false });
            }
        }
        self.0.iter_mut().for_each(|line| line.connect(outlets));
    }

    /// Gives the time of the next message, if one waits.
    pub fn send_due(&mut self, now: Instant) -> Option<Instant> {
        self.0.iter_mut().filter_map(|line| line.send_due(now)).min()
    }
}

impl Line {
    fn connect(&mut self, open: &[Arc<Outlet>]) {
        let ours = open.iter().filter(|outlet| self.feed.goes_to(&outlet.port));
        let before = std::mem::replace(&mut self.outlets, ours.cloned().collect());
        for new in self.outlets.iter().filter(|it| !before.iter().any(|old| Arc::ptr_eq(old, it))) {
            self.ever.iter().for_each(|bytes| new.send(bytes));
            self.feed.wants_state.store(true, Relaxed);
        }
    }

    fn send_due(&mut self, now: Instant) -> Option<Instant> {
        let feed = self.feed.clone();
        let mut messages = lock(&feed.messages);
        if feed.has_overflowed.swap(false, Relaxed) {
            (0..messages.slots()).for_each(|_| _ = messages.pop());
            self.silence();
            feed.wants_state.store(true, Relaxed);
        }
        for _ in 0..messages.slots() {
            let Timed { at, bytes } = *messages.peek().ok()?;
            if at > now && at - now < TOO_EARLY {
                return Some(at);
            }
            let _ = messages.pop();
            if now - at > TOO_LATE && (bytes[0] == PULSE || bytes[0] & 0xF0 == NOTE_ON) {
                feed.wants_state.store(true, Relaxed);
            } else {
                self.send(bytes);
            }
        }
        None
    }

    fn send(&mut self, bytes: [u8; 3]) {
        match (at_rest(bytes), bytes[0]) {
            (Some((rest, true)), _) => _ = self.undo.remove(&rest),
            (Some((rest, false)), _) if !self.outlets.is_empty() => {
                self.undo.insert(rest);
                self.ever.insert(rest);
            }
            (_, START | CONTINUE | STOP) => self.is_clock_running = bytes[0] != STOP,
            _ => {}
        }
        let length = if bytes[0] >= PULSE { 1 } else { 3 };
        self.outlets.iter().for_each(|outlet| outlet.send(&bytes[..length]));
    }

    fn silence(&mut self) {
        std::mem::take(&mut self.undo).into_iter().for_each(|bytes| self.send(bytes));
        if self.is_clock_running {
            self.send([STOP, 0, 0]);
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.silence();
    }
}
