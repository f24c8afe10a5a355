//! The latest of a value that the audio thread leaves for anyone to read.

use std::sync::Mutex;

use crate::vector::Vector;

/// Neither side ever waits for the lock, so letting go of it wakes no thread.
pub struct Latest<T>(Mutex<Option<T>>);

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Copy> Latest<T> {
    /// It is skipped if someone is reading just then.
    pub fn set(&self, value: T) {
        if let Ok(mut latest) = self.0.try_lock() {
            *latest = Some(value);
        }
    }

    /// `None` before the first value.
    pub fn get(&self) -> Option<T> {
        let read = || self.0.try_lock().map(|it| *it).map_err(|_| std::thread::yield_now());
        (0..100).find_map(|_| read().ok())?
    }
}

/// A node publishes one to have its canvas drawn. It is painted through its
/// [`Signal::Cells`](crate::Signal::Cells) input.
pub type CanvasView = Latest<Vector>;
