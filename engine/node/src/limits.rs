//! What one node, and the nodes of one patch, may have.

pub const MAX_PARAMS: usize = 64;
pub const MAX_INPUTS: usize = 64;
pub const MAX_OUTPUTS: usize = 256;
/// Other nodes' parameters that one node can set.
pub const MAX_TARGETS: usize = 64;
/// Device channels that a patch can reach, in each direction.
pub const MAX_DEVICE_CHANNELS: usize = 32;
/// On one port in one block.
pub const MAX_EVENTS: usize = 512;
/// Notes with ids that one output can hold down.
pub const MAX_IDENTIFIED_NOTES: usize = 128;
/// On any path through a patch.
pub const MAX_LATENCY_FRAMES: usize = 1 << 18;
pub const MAX_STATE_BYTES: usize = 64 << 10;
/// Unless its setting says less.
pub const MAX_FILE_BYTES: u64 = 512 << 20;
/// What the nodes of one patch may claim together.
pub const MAX_PATCH_BYTES: usize = 1536 << 20;
