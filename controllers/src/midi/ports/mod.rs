//! The system's MIDI ports. Each back end has the same `Ports`, `Connection` and `Route`.

#[cfg_attr(feature = "jack-midi", path = "jack_ports.rs")]
#[cfg_attr(all(not(feature = "jack-midi"), target_os = "linux"), path = "alsa_ports.rs")]
#[cfg_attr(all(not(feature = "jack-midi"), not(target_os = "linux")), path = "midir_ports.rs")]
mod backend;
#[cfg(any(test, not(any(feature = "jack-midi", target_os = "linux"))))]
mod driver_clock;

pub use backend::BACKEND;
pub(super) use backend::{Connection, Ports, Route};

/// Each port's lasting id and its name.
pub(super) type Listing = Vec<(String, String)>;

/// Whether what is sent to the port of this name comes back from the source of the same name.
pub(super) fn is_loopback(name: &str) -> bool {
    let name = name.to_lowercase().replace('-', " ");
    ["midi through", "iac driver", "loopmidi", "loopbe"].iter().any(|it| name.contains(it))
}
