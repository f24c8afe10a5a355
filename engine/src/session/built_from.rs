//! What decides whether a node is built again at a reload.

use std::sync::Arc;

use bunraku_formats::file::{Listing, Stamp};
use bunraku_node::host::{Needs, SettingValue};
use bunraku_node::{Descriptor, Item};

/// What a node was built from, and what it then asked for.
pub(crate) struct BuiltFrom {
    pub(super) inputs: Vec<BuildInput>,
    /// With the outputs that the node added.
    pub(super) descriptor: Arc<Descriptor>,
    pub(super) latency_frames: usize,
    pub needs: Needs,
}

/// A file counts by its content, so saving it unchanged or moving it rebuilds nothing.
#[derive(PartialEq)]
pub(super) enum BuildInput {
    Setting(SettingValue),
    File(Option<u64>),
    /// Too large to read at every reload, so it counts by its files' stamps.
    Folder(Option<Arc<Listing>>),
    Library(Vec<Item>, Vec<Stamp>),
    Targets(String),
}
