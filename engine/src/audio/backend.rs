//! What the supervisor asks of a sound system, and what it is told.

use std::time::Duration;

use super::format::{Direction, Format};
use super::jack_lease;
use super::shared::StreamContext;

/// How long a device may take to open or close before the show goes on without waiting.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, Default)]
pub struct AudioOptions {
    /// JACK, PipeWire, PulseAudio, ALSA, CoreAudio or WASAPI, in any letter case; or `none` for no sound.
    pub host: Option<String>,
    /// Part of the output device's name.
    pub device: Option<String>,
    /// Part of the input device's name, if it is another device.
    pub input_device: Option<String>,
    pub buffer_frames: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct AudioStatus {
    /// `None` while the show runs silently.
    pub output: Option<String>,
    pub xruns: u64,
    /// How often rendering has allocated or freed memory, which is always a bug.
    pub allocations: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Device {
    pub(super) host: &'static str,
    pub(super) id: String,
    pub(super) name: String,
}

#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    Any,
    OnHostOf(&'a Device),
    Exactly(&'a Device),
}

/// Dropping it closes it. No method may wait for the device.
pub(super) trait Stream: Send {
    /// Gives the channels that it has after trying for so many; `None` if it must be reopened.
    fn widen(&mut self, channels: usize) -> Option<usize>;

    /// For a stream that plays too slowly: whether a new one would get a larger buffer.
    fn grow_next_buffer(&mut self) -> bool {
        false
    }

    /// Something for the log.
    fn news(&mut self) -> Option<String> {
        None
    }
}

pub(super) struct Opened {
    pub(super) stream: Box<dyn Stream>,
    /// On JACK. It must be dropped after the stream.
    pub(super) lease: Option<jack_lease::Lease>,
    pub(super) device: Device,
    pub(super) format: Format,
}

/// What opens streams: the hosts, or a stand-in in the tests.
pub(super) trait Backend: Send {
    /// Starts a stream in the format nearest to `wanted_format`, with a callback from `context`.
    fn open(
        &mut self,
        direction: Direction,
        wanted: Wanted,
        wanted_format: Format,
        context: &StreamContext,
    ) -> Result<Opened, String>;
}
