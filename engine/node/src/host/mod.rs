//! What the engine needs in order to build and run nodes. It is no part of the contract, and may
//! change in any release.

mod events;
mod loading;
mod rendering;

pub use events::EventBuffer;
pub use loading::{
    BuildParts, Chasing, Content, Decoded, Loader, Needs, SharedWorker, stable_hash,
};
pub use rendering::{Buses, IoParts, Lanes, Surroundings};

pub use crate::build_error::Fault;
pub use crate::peers::PeerAccess;
pub use crate::setting::{SettingValue, Tree};
pub use crate::worker::WorkerServices;
