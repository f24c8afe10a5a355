//! Poses and faces on wires, and at the 60 frames a second in which they leave the engine.

use bunraku_formats::face::Face;
use bunraku_formats::motion::humanoid::BONES;
use bunraku_formats::motion::{FPS, Pose, Quat, Vec3};

use super::{BLOCK, Block, Vector};

const FOURS: usize = BLOCK / 4;

/// It travels in the pool as numbers do, so it is guarded against NaN as they are. Silence means
/// that there is none.
pub trait Posture: Copy {
    const BLOCKS: usize;

    fn read(blocks: &[Block]) -> Option<Self>;

    fn write(&self, blocks: &mut [Block]);

    /// Part of the way to a near neighbour.
    fn between(&self, other: &Self, share: f32) -> Self;
}

impl Posture for Pose {
    const BLOCKS: usize = (BONES + 2).div_ceil(FOURS);

    fn read(blocks: &[Block]) -> Option<Self> {
        let four = |at: usize| blocks[at / FOURS].as_chunks::<4>().0[at % FOURS];
        let ([x, y, z, is_there], [left, right, ..]) = (four(BONES), four(BONES + 1));
        (is_there != 0.0).then(|| Self {
            hips: Vec3::new(x, y, z),
            rotations: std::array::from_fn(|bone| Quat::new_unchecked(four(bone).into())),
            contacts: [left, right],
        })
    }

    fn write(&self, blocks: &mut [Block]) {
        let rest = [self.hips.push(1.0).into(), [self.contacts[0], self.contacts[1], 0.0, 0.0]];
        let fours = self
            .rotations
            .iter()
            .map(|it| it.coords.into())
            .chain(rest)
            .chain(std::iter::repeat([0.0; 4]));
        blocks
            .iter_mut()
            .flat_map(|block| block.as_chunks_mut::<4>().0)
            .zip(fours)
            .for_each(|(to, from)| *to = from);
    }

    fn between(&self, other: &Self, share: f32) -> Self {
        self.towards(other, share)
    }
}

impl Posture for Face {
    const BLOCKS: usize = (size_of::<Self>() / 4 + 1).div_ceil(BLOCK);

    fn read(blocks: &[Block]) -> Option<Self> {
        let mut face = Self::default();
        face.numbers_mut().zip(&blocks[0][1..]).for_each(|(to, from)| *to = *from);
        (blocks[0][0] != 0.0).then_some(face)
    }

    fn write(&self, blocks: &mut [Block]) {
        blocks[0]
            .iter_mut()
            .zip([1.0].into_iter().chain(self.numbers()))
            .for_each(|(to, from)| *to = from);
    }

    fn between(&self, other: &Self, share: f32) -> Self {
        self.towards(other, share)
    }
}

/// One sixtieth of a second of a trace or a capture.
#[derive(Clone, Copy)]
pub enum Frame {
    Pose(Pose),
    Face(Face),
    Vector(Vector),
}

/// Picks the postures at exact sixtieths of a second, which fall between the ends of blocks.
#[derive(Default)]
pub struct Frames<T> {
    last: Option<T>,
}

impl<T: Posture> Frames<T> {
    /// Given the posture at the end of each block: the frame due in it, if any, with its number.
    pub fn next(&mut self, first_frame: u64, rate_hz: f32, posture: Option<T>) -> Option<(u64, T)> {
        let last = std::mem::replace(&mut self.last, posture);
        let number = (first_frame * FPS as u64).div_ceil(rate_hz as u64);
        let share = (number as f64 * f64::from(rate_hz) / FPS - first_frame as f64) / BLOCK as f64;
        let posture = posture.as_ref().filter(|_| share < 1.0)?;
        Some((number, last.as_ref().unwrap_or(posture).between(posture, share as f32)))
    }
}
