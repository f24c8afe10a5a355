//! A list of numbers on a wire: a canvas's cells, or a set of modes.

use std::ops::{Deref, DerefMut};

use crate::block::BLOCK;

/// Its numbers run from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector {
    length: usize,
    /// Zero past the length.
    numbers: [f32; Self::MOST],
}

impl Vector {
    pub const MOST: usize = 256;
    /// On a wire, the first block holds only the length.
    pub const PACKED: usize = BLOCK + Self::MOST;

    pub fn pack(&self) -> [f32; Self::PACKED] {
        let mut packed = [0.0; _];
        packed[0] = self.length as f32;
        packed[BLOCK..].copy_from_slice(&self.numbers);
        packed
    }

    /// `None` for silence.
    pub fn unpack(packed: &[f32; Self::PACKED]) -> Option<Self> {
        let length = Some(packed[0] as usize).filter(|it| *it > 0)?;
        Some(packed[BLOCK..].iter().copied().take(length).collect())
    }

    /// Part of the way to another. What only one of them has stays as it is.
    pub fn between(&self, other: &Self, share: f32) -> Self {
        let mut mixed = if self.length > other.length { *self } else { *other };
        for (mixed, (own, other)) in mixed.iter_mut().zip(self.iter().zip(other.iter())) {
            *mixed = own + share * (other - own);
        }
        mixed
    }
}

impl Default for Vector {
    fn default() -> Self {
        Self { length: 0, numbers: [0.0; _] }
    }
}

impl FromIterator<f32> for Vector {
    /// Any past the most are left out.
    fn from_iter<I: IntoIterator<Item = f32>>(numbers: I) -> Self {
        let mut vector = Self::default();
        vector.length = vector.numbers.iter_mut().zip(numbers).map(|(to, from)| *to = from).count();
        vector
    }
}

impl Deref for Vector {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.numbers[..self.length]
    }
}

impl DerefMut for Vector {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.numbers[..self.length]
    }
}

/// A canvas is this many cells each way, listed by rows from the top left.
pub const CANVAS_SIDE: usize = 16;
