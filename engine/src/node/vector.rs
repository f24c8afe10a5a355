//! A list of numbers on a wire: a canvas's cells, or a set of modes.

use std::ops::{Deref, DerefMut};

use super::{BLOCK, Block, Posture};

/// Its numbers run from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector {
    length: usize,
    /// Zero past the length.
    numbers: [f32; Self::MOST],
}

impl Vector {
    pub const MOST: usize = 256;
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

/// The first block holds only the length.
impl Posture for Vector {
    const BLOCKS: usize = 1 + Self::MOST / BLOCK;

    #[inline]
    fn read(blocks: &[Block]) -> Option<Self> {
        let length = Some(blocks[0][0] as usize).filter(|it| *it > 0)?;
        Some(blocks[1..].iter().flat_map(|block| block.iter().copied()).take(length).collect())
    }

    fn write(&self, blocks: &mut [Block]) {
        blocks[0] = Block::SILENT;
        blocks[0][0] = self.length as f32;
        blocks[1..]
            .iter_mut()
            .zip(self.numbers.as_chunks().0)
            .for_each(|(to, from)| *to = Block(*from));
    }

    /// What only one of them has stays as it is.
    fn between(&self, other: &Self, share: f32) -> Self {
        let mut mixed = if self.length > other.length { *self } else { *other };
        for (mixed, (own, other)) in mixed.iter_mut().zip(self.iter().zip(other.iter())) {
            *mixed = own + share * (other - own);
        }
        mixed
    }
}

/// A canvas is this many cells each way, listed by rows from the top left.
pub const CANVAS_SIDE: usize = 16;

/// A node attaches one to have its canvas drawn. It is painted through its [`Signal::Cells`](super::Signal::Cells) input.
pub type CanvasView = super::Latest<Vector>;
