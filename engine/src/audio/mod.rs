//! Sound cards. The engine outlives any stream: while there is none, a timer keeps it going.

#[cfg(target_os = "linux")]
mod alsa_probe;
mod capture;
mod dither;
mod health;
mod host;
mod hosts;
mod jack;
pub mod jack_lease;
mod playback;
#[cfg(target_os = "linux")]
mod pulse;
mod shared;
mod sinc;
mod supervisor;
mod system;
mod system_stream;
#[cfg(test)]
mod tests;
mod watchdog;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::Receiver;

pub use host::{DeviceInfo, HostInfo};
pub use hosts::survey;
#[doc(hidden)]
pub use jack::JackClient;
pub use system::hush_alsa;

use bunraku_node::{lock, spawn};

use crate::log::Log;
use crate::session::{Engine, Remote};
use hosts::Hosts;
use shared::{SharedEngine, StreamContext};
use supervisor::Supervisor;

/// How long a device may take to open or close before the show goes on without waiting.
const PATIENCE: Duration = Duration::from_secs(3);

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Format {
    rate_hz: u32,
    channels: usize,
}

#[derive(Clone, Debug)]
struct Device {
    host: &'static str,
    id: String,
    name: String,
}

#[derive(Clone, Copy)]
enum Wanted<'a> {
    Any,
    OnHostOf(&'a Device),
    Exactly(&'a Device),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Output,
    Input,
}

/// Dropping it closes it. No method may wait for the device.
trait Stream: Send {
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

struct Opened {
    stream: Box<dyn Stream>,
    /// On JACK. It must be dropped after the stream.
    lease: Option<jack_lease::Lease>,
    device: Device,
    format: Format,
}

/// What opens streams: the hosts, or a stand-in in the tests.
trait Backend: Send {
    /// Starts a stream in the format nearest to `wanted_format`, with a callback from `context`.
    fn open(
        &mut self,
        direction: Direction,
        wanted: Wanted,
        wanted_format: Format,
        context: &StreamContext,
    ) -> Result<Opened, String>;
}

/// Keeps an engine rendering until it is dropped.
pub struct Audio {
    shared: Arc<SharedEngine>,
    /// Closes when the supervisor has closed its streams.
    finished: Receiver<()>,
}

impl Audio {
    /// The rate of the device that `options` pick, if there is one now. The error is for options
    /// that could never work.
    pub fn device_rate_hz(options: &AudioOptions) -> Result<Option<u32>, String> {
        let (backend, (answer, asked)) = (Hosts::new(options)?, crossbeam_channel::bounded(1));
        // A frozen server never answers.
        spawn("audio probe", move || answer.send(backend.default_rate_hz()));
        Ok(asked.recv_timeout(PATIENCE).ok().flatten())
    }

    /// Returns once a device is playing, or it is clear that none is.
    pub fn start(
        engine: Engine,
        remote: Remote,
        options: &AudioOptions,
        log: Log,
    ) -> Result<Self, String> {
        Self::start_with([0; 2], engine, remote, options, log)
    }

    /// Keeps at least so many output and input channels open, for patches that are still to come.
    pub(crate) fn start_with(
        least_channels: [usize; 2],
        engine: Engine,
        remote: Remote,
        options: &AudioOptions,
        log: Log,
    ) -> Result<Self, String> {
        Ok(Self::start_on(Box::new(Hosts::new(options)?), least_channels, engine, remote, log))
    }

    fn start_on(
        backend: Box<dyn Backend>,
        least_channels: [usize; 2],
        engine: Engine,
        remote: Remote,
        log: Log,
    ) -> Self {
        #[cfg(windows)]
        sharpen_timers();
        let shared = Arc::new(SharedEngine::new(engine));
        let (progress, finished) = crossbeam_channel::bounded(1);
        let supervisor = Supervisor::new(backend, shared.clone(), remote, log.clone());
        spawn("audio devices", move || supervisor.run(least_channels, &progress));
        if finished.recv_timeout(PATIENCE).is_err() {
            log.warn("the sound system does not answer; keeping time silently until it does");
        }
        let timer = shared.clone();
        spawn("silent clock", move || timer.keep_time());
        Self { shared, finished }
    }

    pub fn status(&self) -> AudioStatus {
        let [xruns, allocations] =
            [&self.shared.xruns, &self.shared.allocations].map(|it| it.load(Relaxed));
        AudioStatus { output: lock(&self.shared.output).clone(), xruns, allocations }
    }
}

impl Drop for Audio {
    fn drop(&mut self) {
        self.shared.stopping.store(true, Relaxed);
        while self.finished.recv_timeout(PATIENCE).is_ok() {}
    }
}

/// Windows wakes a waiting thread every 15.6 ms, unless the process asks for better.
#[cfg(windows)]
#[allow(unsafe_code, reason = "it takes a number and touches no memory of ours")]
fn sharpen_timers() {
    #[link(name = "winmm")]
    unsafe extern "system" {
        safe fn timeBeginPeriod(milliseconds: u32) -> u32;
    }
    timeBeginPeriod(1);
}
