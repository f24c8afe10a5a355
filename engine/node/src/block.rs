use std::ops::{Deref, DerefMut};

/// Frames that the engine renders at a time, whatever the device asks for.
pub const BLOCK: usize = 64;

/// One block of one channel, aligned so that no vector load straddles a cache line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Block(pub [f32; BLOCK]);

impl Block {
    pub const SILENT: Self = Self([0.0; BLOCK]);

    #[inline]
    pub fn is_silent(&self) -> bool {
        self.holds(0.0)
    }

    /// Whether every sample is `value`.
    #[inline]
    pub fn holds(&self, value: f32) -> bool {
        // No early exit, so that it vectorises.
        self.iter().fold(true, |all, &sample| all & (sample == value))
    }

    /// Lays numbers end to end in blocks, with zeros after them.
    pub fn pack(numbers: &[f32], blocks: &mut [Self]) {
        blocks.fill(Self::SILENT);
        for (block, numbers) in blocks.iter_mut().zip(numbers.chunks(BLOCK)) {
            block[..numbers.len()].copy_from_slice(numbers);
        }
    }

    /// The inverse of [`pack`](Self::pack).
    pub fn unpack<const N: usize>(blocks: &[Self]) -> [f32; N] {
        let mut numbers = [0.0; N];
        for (numbers, block) in numbers.chunks_mut(BLOCK).zip(blocks) {
            numbers.copy_from_slice(&block[..numbers.len()]);
        }
        numbers
    }
}

impl Deref for Block {
    type Target = [f32; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Block {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
