//! Tests of the whole product. They share one binary, which keeps linking short.

mod support;

mod bars;
mod commands;
mod conformance;
mod contract;
mod corpus;
mod damage;
mod dance;
mod dj;
mod docs;
mod face;
mod figures;
mod follower;
mod friction;
mod graphs;
mod guards;
mod handover;
mod imports;
mod landscape;
mod lyrics;
mod mapping;
mod master;
mod notes;
mod outputs;
mod overlap;
mod patches;
mod reload;
mod scenes;
mod set_list;
mod show;
mod space;
mod stored;
mod sub_patches;
mod takes;

#[cfg(target_os = "linux")]
mod desktops;
#[cfg(unix)]
mod jack;
#[cfg(all(target_os = "linux", feature = "link"))]
mod kills;
#[cfg(all(target_os = "linux", feature = "link"))]
mod link;
#[cfg(unix)]
mod live;
#[cfg(unix)]
mod midi;
#[cfg(unix)]
mod osc;
#[cfg(unix)]
mod record_audio;
#[cfg(target_os = "linux")]
mod recovery;
#[cfg(all(target_os = "linux", feature = "link"))]
mod soak;
mod song;
#[cfg(unix)]
mod stage;
#[cfg(unix)]
mod terminal;
#[cfg(unix)]
mod watching;

#[global_allocator]
static CHECKING: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
