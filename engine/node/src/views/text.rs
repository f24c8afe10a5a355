//! Text with a cursor, for a node to show.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32};

/// A node publishes one when it is built, and moves its marks from the audio thread. Cells are
/// numbered from 0 through all the lines.
#[derive(Default)]
pub struct TextView {
    /// An empty line is a gap.
    pub lines: Vec<Vec<Cell>>,
    keys: Vec<(char, AtomicU8)>,
    /// One more than the cells of the cursor, of the one expected next, and of the rivals.
    marks: [AtomicU32; 5],
}

pub struct Cell {
    pub text: String,
    /// The label of the key that plays it.
    pub key: char,
    pub starts_word: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marks {
    /// The cell played last.
    pub cursor: Option<usize>,
    pub next: Option<usize>,
    /// Other places where the player may be, likeliest first.
    pub rivals: [Option<usize>; 3],
}

impl TextView {
    pub fn new(lines: Vec<Vec<Cell>>, keys: Vec<(char, u8)>) -> Self {
        let keys = keys.into_iter().map(|(label, key)| (label, key.into())).collect();
        Self { lines, keys, marks: Default::default() }
    }

    /// The MIDI keys that move the cursor, each with the label that cells give it.
    pub fn keys(&self) -> Vec<(char, u8)> {
        self.keys.iter().map(|(label, key)| (*label, key.load(Relaxed))).collect()
    }

    pub fn set_keys(&self, keys: &[u8]) {
        self.keys.iter().zip(keys).for_each(|((_, shown), &key)| shown.store(key, Relaxed));
    }

    pub fn set_marks(&self, Marks { cursor, next, rivals: [a, b, c] }: Marks) {
        for (mark, cell) in self.marks.iter().zip([cursor, next, a, b, c]) {
            mark.store(cell.map_or(0, |cell| cell as u32 + 1), Relaxed);
        }
    }

    pub fn marks(&self) -> Marks {
        let [cursor, next, rivals @ ..] =
            self.marks.each_ref().map(|mark| (mark.load(Relaxed) as usize).checked_sub(1));
        Marks { cursor, next, rivals }
    }
}
