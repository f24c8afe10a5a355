//! Hands on what one port sends, and cleans up after it.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bunraku_engine::lock;
use bunraku_engine::midi::{
    self, CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_BEND, SUSTAIN_PEDAL, Timestamp,
};
use bunraku_engine::session::Remote;

use super::{Listener, MidiClock};
use crate::dj::{MidiLearn, for_controllers};

/// Everything that hears the ports.
#[derive(Clone)]
pub(super) struct Audience {
    pub remote: Remote,
    pub clock: MidiClock,
    pub learning: Arc<Mutex<Option<MidiLearn>>>,
}

/// Dropping it undoes whatever it left pressed.
pub(super) struct Source {
    pub name: String,
    remote: Remote,
    /// For each key, pedal and bend that is not at rest, the message that would put it there.
    undo: Arc<Mutex<HashSet<[u8; 3]>>>,
}

impl Source {
    pub fn new(audience: &Audience, name: &str) -> (Self, Listener) {
        let undo = Arc::new(Mutex::new(HashSet::with_capacity(256)));
        let (Audience { remote, clock, learning }, port) = (audience.clone(), name.to_lowercase());
        let source = Self { name: name.into(), remote: remote.clone(), undo: undo.clone() };
        let listener = move |bytes: &[u8], time: Timestamp| {
            let Some(message) = midi::message(bytes) else {
                return clock.hear(&port, bytes, time.at);
            };
            remote.timed_midi(&port, message, time);
            match at_rest(message) {
                Some((rest, true)) => lock(&undo).remove(&rest),
                Some((rest, false)) => lock(&undo).insert(rest),
                None => false,
            };
            if let Some(learning) = &mut *lock(&learning) {
                learning.hear(&port, message, Instant::now());
            }
        };
        (source, Box::new(listener))
    }
}

impl Drop for Source {
    fn drop(&mut self) {
        let port = self.name.to_lowercase();
        for_controllers(&self.remote, |controller, out| controller.unplug(&port, out));
        lock(&self.undo).drain().for_each(|message| self.remote.undo_midi(&port, message));
    }
}

/// The resting message of the control that `message` moves, and whether it is now at rest.
pub(super) fn at_rest([status, first, second]: [u8; 3]) -> Option<([u8; 3], bool)> {
    let channel = status & 15;
    match (status & 0xF0, first) {
        (kind @ (NOTE_ON | NOTE_OFF), key) => {
            Some(([NOTE_OFF | channel, key, 0], kind == NOTE_OFF || second == 0))
        }
        (CONTROL_CHANGE, SUSTAIN_PEDAL) => Some(([status, first, 0], second < 64)),
        (PITCH_BEND, _) => Some(([status, 0, 64], [first, second] == [0, 64])),
        _ => None,
    }
}
