//! A copy of the master output, for a thread that saves it.

use bunraku_node::Block;
use rtrb::Producer;

pub(crate) struct Tap {
    /// The channels of each block in turn, with its first frame.
    pub ring: Producer<(u64, Block)>,
    pub channels: usize,
}

impl Tap {
    /// A block that finds no room is left out whole, and the frames show the gap.
    pub fn send(&mut self, frame: u64, output: &[Block]) {
        if let Ok(room) = self.ring.write_chunk_uninit(self.channels) {
            room.fill_from_iter(output.iter().map(|block| (frame, *block)));
        }
    }
}
