//! What a journal holds.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::SystemTime;

use crate::audio::Peers;
use crate::live::recordings::Names;
use crate::realtime::Navigation;
use crate::session::{Kept, Snapshot, Texts};

pub(super) const HEADER: &str = "bunraku journal";
pub(super) const VERSION: u32 = 1;

/// What is missing from a damaged one is `None` or empty.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    pub(in crate::live) piece: Option<Piece>,
    pub(in crate::live) moment: Option<Moment>,
    pub(in crate::live) controls: Option<Controls>,
    pub(in crate::live) nodes: Snapshot,
    /// The patch as it plays, and what nodes have not saved.
    pub(in crate::live) kept: Kept,
    pub(in crate::live) history: History,
    pub(in crate::live) recordings: Names,
    pub(in crate::live) jack_peers: Peers,
    /// What was found wrong in reading it.
    pub(in crate::live) damage: Option<String>,
}

#[derive(Clone, Debug)]
pub(in crate::live) struct Piece {
    /// Absolute.
    pub patch: PathBuf,
    /// Indices into the set list: its own, and that of a move that waits for its bar.
    pub song: Option<usize>,
    pub wanted: Option<usize>,
}

#[derive(Clone, Debug)]
pub(in crate::live) struct Moment {
    /// When `frame` left the sound card, in seconds since 1970.
    pub time: f64,
    /// Counted from the start of the recordings.
    pub frame: i64,
    pub rate_hz: u32,
    /// Whether the show was ended on purpose.
    pub has_ended: bool,
    pub beat: f64,
    pub origin_beat: f64,
    /// Its end, and the blocks left.
    pub tempo_morph: Option<(f32, u32)>,
    pub scene: Option<String>,
    /// With when it comes in, and its morph in beats.
    pub waiting_scene: Option<(String, u8, f32)>,
    /// The jump that waits, and the loop.
    pub plans: [Option<Navigation>; 2],
}

/// The engine's own parameters.
#[derive(Clone, Debug)]
pub(in crate::live) struct Controls {
    pub values: BTreeMap<String, f32>,
    pub written_tempo_bpm: f32,
    pub is_tempo_touched: bool,
}

/// For going back from an edit that crashes.
#[derive(Clone, Debug, Default)]
pub(in crate::live) struct History {
    /// The last version that played before the present one.
    pub earlier: Texts,
    /// When that was left, in seconds since 1970.
    pub edit_time: f64,
    /// The fingerprint of files on disk that are known to crash.
    pub shunned: Option<u64>,
}

/// In seconds since 1970. Only the wall clock is the same in every process, and after a power cut.
pub fn wall_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

pub(super) fn checksum(record: &str) -> String {
    format!("{:08x}", xxhash_rust::xxh3::xxh3_64(record.as_bytes()) as u32)
}
