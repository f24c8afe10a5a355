//! Things that wait for their frame.

use std::collections::VecDeque;

pub struct Pending<T>(VecDeque<(u64, T)>);

impl<T> Pending<T> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self(VecDeque::with_capacity(capacity.max(1)))
    }

    /// When it is full, it gives back the soonest, to be acted on at once.
    #[must_use]
    pub fn put(&mut self, frame: u64, item: T) -> Option<T> {
        let soonest = (self.0.len() == self.0.capacity()).then(|| self.0.pop_front()).flatten();
        self.0.insert(self.0.partition_point(|it| it.0 <= frame), (frame, item));
        soonest.map(|it| it.1)
    }

    pub fn take_due(&mut self, now: u64) -> Option<(u64, T)> {
        self.0.front().filter(|it| it.0 <= now)?;
        self.0.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
