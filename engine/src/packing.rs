//! The wires that carry one list of numbers a block. The engine does not know what the numbers mean.

use bunraku_formats::packed::{self, Packed, Packing};
use bunraku_node::{BLOCK, Block, Signal, Vector};

pub(crate) const MAX_BLOCKS: usize = size_of::<Packed>() / size_of::<f32>() / BLOCK;

const VECTOR: Packing = Packing {
    length: Vector::PACKED,
    between: |a, b, share| vector(a).between(&vector(b), share).pack(),
    json: |packed| format!("{:?}", &vector(packed)[..]),
};

fn vector(packed: &Packed) -> Vector {
    Vector::unpack(packed).unwrap_or_default()
}

pub(crate) fn of(signal: Signal) -> &'static Packing {
    match signal {
        Signal::Pose => &packed::POSE,
        Signal::Face => &packed::FACE,
        _ => &VECTOR,
    }
}

/// `None` for silence.
pub(crate) fn read(blocks: &[Block]) -> Option<Packed> {
    (!blocks.iter().all(|it| it.is_silent())).then(|| Block::unpack(blocks))
}
