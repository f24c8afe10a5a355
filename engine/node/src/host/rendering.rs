use super::events::EventBuffer;
use crate::block::Block;
use crate::clock::Clock;
use crate::limits::{MAX_DEVICE_CHANNELS, MAX_PARAMS};

/// A port's channels in the plan's pool of blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lanes {
    pub first: u32,
    pub count: u32,
}

impl Lanes {
    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + self.count as usize
    }
}

/// What all nodes read in a block.
pub struct Surroundings {
    pub device_input: [Block; MAX_DEVICE_CHANNELS],
    /// The frames of the running node's moving parameters, by parameter.
    pub ramps: [Block; MAX_PARAMS],
    pub voice_share: f32,
    pub planned_jump: Option<crate::PlannedJump>,
}

/// What any node may write in a block.
pub struct Buses {
    pub device_output: [Block; MAX_DEVICE_CHANNELS],
    /// Channels from this one up are silent.
    pub channels_written: usize,
    pub panic_requested: bool,
    /// Whether the running node has reported silence.
    pub is_silent: bool,
    /// The parameters that the running node has set for itself, one bit each, and their values.
    pub stores: u64,
    pub stored: [f32; MAX_PARAMS],
}

pub struct IoParts<'a, P> {
    /// The pool on either side of this node's outputs.
    pub below: &'a [Block],
    pub above: &'a [Block],
    pub written: &'a mut [Block],
    /// Inputs as places in the pool, then outputs as places in `written`.
    pub ports: &'a [Lanes],
    pub input_count: usize,
    pub values: &'a [f32],
    pub moving: u64,
    pub events_in: &'a [Option<EventBuffer>],
    pub events_out: &'a mut [Option<EventBuffer>],
    pub is_in_loop: bool,
    /// Two blocks for each input, if the node stood in a loop in the last block.
    pub feedback: Option<&'a [Block]>,
    pub clock: &'a Clock,
    pub surroundings: &'a Surroundings,
    pub buses: &'a mut Buses,
    pub peers: P,
}
