//! What the benchmarks solve, and how they are timed.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use super::{block, solid};
use crate::object::element::Order;
use crate::object::solid::{Resolution, Solid};

/// With the six rigid ones, 256.
pub const MODES: usize = 250;
const EDGE_M: f32 = 0.01;

/// CPU seconds so far, and the most megabytes.
pub fn usage() -> (f64, f64) {
    let usage = getrusage(UsageWho::RUSAGE_SELF).unwrap();
    let bytes_per_unit = if cfg!(target_vendor = "apple") { 1.0 } else { 1024.0 };
    (
        (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6,
        usage.max_rss() as f64 * bytes_per_unit / 1e6,
    )
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let (before, done) = (usage().0, work());
    (usage().0 - before, done)
}

pub fn brick(counts: [usize; 3]) -> Solid {
    solid(
        &block(counts.map(|it| it as f32 * EDGE_M), |it| it),
        Resolution::Cells(counts[0]),
        Order::Trilinear,
    )
}
