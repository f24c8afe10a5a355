//! The clips that the automatic mode has had in this round.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use bunraku_node::{BadState, StateReader, StateWriter};

/// Any more, and a clip may come again before the round is over.
const MAX_CLIPS: usize = 4096;

/// By their content. The worker keeps it up, and the audio thread saves it, so it has no lock.
pub struct Played {
    keys: Box<[AtomicU64]>,
    count: AtomicUsize,
}

impl Played {
    pub const BYTES: usize = MAX_CLIPS * size_of::<u64>();

    pub fn new() -> Self {
        Self { keys: (0..MAX_CLIPS).map(|_| 0.into()).collect(), count: 0.into() }
    }

    fn keys(&self) -> impl ExactSizeIterator<Item = u64> {
        self.keys[..self.count.load(Relaxed)].iter().map(|it| it.load(Relaxed))
    }

    pub fn revise<T>(&self, act: impl FnOnce(&mut HashSet<u64>) -> T) -> T {
        let mut keys = self.keys().collect();
        let outcome = act(&mut keys);
        self.keys.iter().zip(&keys).for_each(|(cell, key)| cell.store(*key, Relaxed));
        self.count.store(keys.len().min(MAX_CLIPS), Relaxed);
        outcome
    }

    pub fn save(&self, state: &mut StateWriter) {
        let keys = self.keys();
        state.put(keys.len());
        keys.for_each(|key| state.put(key));
    }

    pub fn restore(&self, state: &mut StateReader) -> Result<(), BadState> {
        let cells = self.keys.get(..state.get::<usize>()?).ok_or(BadState)?;
        cells.iter().try_for_each(|cell| state.get().map(|key| cell.store(key, Relaxed)))?;
        self.count.store(cells.len(), Relaxed);
        Ok(())
    }
}
