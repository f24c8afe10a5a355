//! Sound cards. The engine outlives any stream: while there is none, a timer keeps it going.

#[cfg(target_os = "linux")]
mod alsa_probe;
mod backend;
mod capture;
mod dither;
mod format;
mod health;
mod host;
mod hosts;
mod jack;
pub mod jack_lease;
mod playback;
#[cfg(target_os = "linux")]
mod pulse;
mod shared;
mod supervisor;
mod system;
mod system_stream;
#[cfg(test)]
mod tests;
mod watchdog;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crossbeam_channel::Receiver;

use backend::{Backend, Device, Opened, PATIENCE, Stream, Wanted};
use format::{Direction, Format};

pub use host::{DeviceInfo, HostInfo};
pub use hosts::survey;
#[doc(hidden)]
pub use jack::JackClient;
pub(crate) use jack::{JackRoutes, Peers};
pub use system::hush_alsa;

use bunraku_node::{lock, spawn};

use crate::log::Log;
use crate::session::{Engine, Remote};
use hosts::Hosts;
use shared::SharedEngine;
use supervisor::Supervisor;

pub use backend::{AudioOptions, AudioStatus};

#[derive(Default)]
pub(crate) struct AudioStart {
    /// So many output and input channels stay open, for patches that are still to come.
    pub least_channels: [usize; 2],
    pub jack_routes: JackRoutes,
    /// When the engine's next frame belongs, if it goes on from another run.
    pub due: Option<Instant>,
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
        Self::start_with(AudioStart::default(), engine, remote, options, log)
    }

    pub(crate) fn start_with(
        start: AudioStart,
        engine: Engine,
        remote: Remote,
        options: &AudioOptions,
        log: Log,
    ) -> Result<Self, String> {
        Ok(Self::start_on(Box::new(Hosts::new(options)?), start, engine, remote, log))
    }

    fn start_on(
        backend: Box<dyn Backend>,
        start: AudioStart,
        engine: Engine,
        remote: Remote,
        log: Log,
    ) -> Self {
        #[cfg(windows)]
        sharpen_timers();
        let AudioStart { least_channels, jack_routes, due } = start;
        let shared = Arc::new(SharedEngine::new(engine, jack_routes, due));
        let start_timer = || {
            let timer = shared.clone();
            spawn("silent clock", move || timer.keep_time());
        };
        // A new show waits for its device, so that its first beat is heard.
        due.into_iter().for_each(|_| start_timer());
        let (progress, finished) = crossbeam_channel::bounded(1);
        let supervisor = Supervisor::new(backend, shared.clone(), remote, log.clone());
        spawn("audio devices", move || supervisor.run(least_channels, &progress));
        if finished.recv_timeout(PATIENCE).is_err() {
            log.warn("the sound system does not answer; keeping time silently until it does");
        }
        if due.is_none() {
            start_timer();
        }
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
