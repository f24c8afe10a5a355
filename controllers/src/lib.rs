//! The outside world, with its node kinds.

mod compat;
mod dj;
#[cfg(feature = "link")]
pub mod link;
pub mod midi;
pub mod osc;
#[cfg(test)]
#[path = "../../tests/suite/support/random.rs"]
mod random;
pub mod stage;
mod vmc;

use bunraku_node::Kind;

#[allow(deprecated)]
pub use compat::FAMILIES;

/// The kinds, by family.
pub const KINDS: &[&[&Kind]] = &[midi::FAMILY, dj::FAMILY, osc::FAMILY, vmc::FAMILY];

/// The same cases in every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(24);
    proptest::test_runner::Config {
        rng_seed,
        failure_persistence: None,
        ..proptest::test_runner::Config::with_cases(cases)
    }
}
