//! Two pieces of a set list that play together, while one fades into the other.

use std::f32::consts::FRAC_PI_2;

use bunraku_node::host::Buses;
use bunraku_node::{BLOCK, Block};

pub(crate) struct Overlap {
    pub frames: u64,
    /// The slots of the last piece that play on.
    pub outgoing: Vec<usize>,
    /// Those that play into the device, of the last piece and of the new one.
    pub outputs: [Vec<usize>; 2],
}

/// The level of all that a node plays into the device. It fades at equal power.
#[derive(Clone, Copy)]
pub(super) struct Fade {
    first_frame: u64,
    frames: u64,
    /// At its start and its end, from 0 for silence to 1.
    shares: [f32; 2],
}

impl Fade {
    pub fn rising(first_frame: u64, frames: u64) -> Self {
        Self { first_frame, frames, shares: [0.0, 1.0] }
    }

    /// From wherever `before` has got to.
    pub fn falling(before: Option<Self>, first_frame: u64, frames: u64) -> Self {
        Self { first_frame, frames, shares: [before.map_or(1.0, |it| it.share(first_frame)), 0.0] }
    }

    fn share(&self, frame: u64) -> f32 {
        let done = (frame.saturating_sub(self.first_frame) as f32 / self.frames as f32).min(1.0);
        self.shares[0] + (self.shares[1] - self.shares[0]) * done
    }

    pub fn has_risen(&self, frame: u64) -> bool {
        self.shares[1] == 1.0 && frame >= self.first_frame + self.frames
    }

    /// Moves what other nodes have played to `aside`, so that this one's sound stands alone.
    pub fn set_aside(buses: &mut Buses, aside: &mut [Block]) {
        aside.fill(Block::SILENT);
        aside.swap_with_slice(&mut buses.device_output);
    }

    pub fn mix_back(&self, frame: u64, buses: &mut Buses, aside: &[Block]) {
        let [from, to] = [frame, frame + BLOCK as u64].map(|it| (self.share(it) * FRAC_PI_2).sin());
        for (own, others) in buses.device_output[..buses.channels_written].iter_mut().zip(aside) {
            for at in 0..BLOCK {
                own[at] = others[at] + own[at] * (from + (to - from) * at as f32 / BLOCK as f32);
            }
        }
    }
}
