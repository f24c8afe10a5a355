//! The computer keyboard as a controller. What each key does is up to the show's control surfaces.

use std::time::{Duration, Instant};

use bunraku_engine::session::Remote;
use bunraku_node::Input;

/// How long a key counts as down after its last repeat, where the terminal cannot tell.
const TIMED_PRESS: Duration = Duration::from_millis(150);

/// Dropping it lifts every key.
pub struct Deck {
    remote: Remote,
    reports_key_up: bool,
    /// Each with when it was last seen.
    down: Vec<(char, Instant)>,
}

impl Deck {
    pub fn new(remote: Remote, reports_key_up: bool) -> Self {
        Self { remote, reports_key_up, down: Vec::new() }
    }

    pub fn press(&mut self, key: char) {
        self.down.retain(|it| it.0 != key);
        self.down.push((key, Instant::now()));
        send(&self.remote, key, true);
    }

    /// Shift may change between a key's press and its release.
    pub fn lift(&mut self, key: char) {
        self.release(|down, _| down.eq_ignore_ascii_case(&key));
    }

    pub fn expire(&mut self) {
        if !self.reports_key_up {
            self.release(|_, seen| seen.elapsed() > TIMED_PRESS);
        }
    }

    pub fn release_all(&mut self) {
        self.release(|_, _| true);
    }

    fn release(&mut self, which: impl Fn(char, Instant) -> bool) {
        for (key, _) in self.down.extract_if(.., |it| which(it.0, it.1)) {
            send(&self.remote, key, false);
        }
    }
}

impl Drop for Deck {
    fn drop(&mut self) {
        self.release_all();
    }
}

fn send(remote: &Remote, key: char, is_down: bool) {
    remote.for_inline_workers(|worker, context| {
        _ = worker.receive(Input::Key { key, is_down }, context)
    });
}
