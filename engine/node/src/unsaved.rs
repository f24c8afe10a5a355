//! What a worker has made in a show and has no file for.

use std::sync::Mutex;

use crate::threads::lock;

/// The journal keeps it, so that it outlasts a crash. See [`Build::unsaved_text`](crate::Build::unsaved_text).
#[derive(Default)]
pub struct UnsavedText(Mutex<Option<String>>);

impl UnsavedText {
    pub fn get(&self) -> Option<String> {
        lock(&self.0).clone()
    }

    /// `None` once it is in a file.
    pub fn set(&self, text: Option<String>) {
        *lock(&self.0) = text;
    }
}
