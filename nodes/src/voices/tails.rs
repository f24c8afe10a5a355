//! The fades of stolen voices. Each is rendered at once and kept as sound, so its voice is free
//! at the same frame, however many are stolen.

use std::f32::consts::PI;

use bunraku_node::{BLOCK, Block};

/// Which block a voice is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Now,
    /// A later block of a stolen voice: no input exists yet, and controls stand still.
    Ahead,
}

/// A shorter fade thumps on bass notes.
const FADE_S: f32 = 0.008;

pub struct Tails {
    /// The blocks to come, starting at `next`.
    ring: Vec<Block>,
    next: usize,
    blocks_left: usize,
    /// A block of ones, the fade, then zeros, so that a fade from any frame is a slice of it.
    window: Vec<f32>,
}

impl Tails {
    pub fn new(rate_hz: f32) -> Self {
        let blocks = Self::blocks(rate_hz);
        let gain = |frame: usize| {
            let progress = frame.saturating_sub(BLOCK) as f32 / (FADE_S * rate_hz);
            0.5 + 0.5 * (PI * progress.min(1.0)).cos()
        };
        let window = (0..(blocks + 1) * BLOCK).map(gain).collect();
        Self { ring: vec![Block::SILENT; blocks], next: 0, blocks_left: 0, window }
    }

    pub fn bytes(rate_hz: f32) -> usize {
        (2 * Self::blocks(rate_hz) + 1) * size_of::<Block>()
    }

    fn blocks(rate_hz: f32) -> usize {
        (FADE_S * rate_hz / BLOCK as f32).ceil() as usize + 1
    }

    pub fn is_empty(&self) -> bool {
        self.blocks_left == 0
    }

    /// Keeps what `render` makes from the start of this block, fading from `offset`.
    pub fn add(&mut self, offset: usize, mut render: impl FnMut(When, &mut Block)) {
        let blocks = self.ring.len();
        for (ahead, gains) in self.window[BLOCK - offset..].chunks(BLOCK).take(blocks).enumerate() {
            let mut sound = Block::SILENT;
            render(if ahead == 0 { When::Now } else { When::Ahead }, &mut sound);
            let sums = &mut self.ring[(self.next + ahead) % blocks];
            for ((sum, sample), gain) in sums.iter_mut().zip(sound.iter()).zip(gains) {
                *sum += sample * gain;
            }
        }
        self.blocks_left = blocks;
    }

    /// This block's share of all fades.
    pub fn take(&mut self) -> Block {
        if self.is_empty() {
            return Block::SILENT;
        }
        let block = std::mem::replace(&mut self.ring[self.next], Block::SILENT);
        self.next = (self.next + 1) % self.ring.len();
        self.blocks_left -= 1;
        block
    }

    pub fn clear(&mut self) {
        self.ring.fill(Block::SILENT);
        self.blocks_left = 0;
    }
}
