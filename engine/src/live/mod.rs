//! A show on stage: the engine on a sound card, reloaded whenever its files are saved.

mod audio_recorder;
mod control_thread;
mod files;
mod journal;
mod options;
mod outputs;
mod overload;
mod pulse;
mod recordings;
mod resume;
mod shared;
mod start;
mod stored_edits;
mod workers;
mod writer;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;

use bunraku_formats::Problem;
use bunraku_node::lock;

use crate::audio::{Audio, AudioStatus};
use crate::clock::Leader;
use crate::log::Log;
use crate::patch::Edit;
use crate::registry::Registry;
use crate::session::{Origin, Remote};
use shared::Shared;
use start::Started;

pub use files::ShowFiles;
pub use options::{DEFAULT_RATE_HZ, LiveOptions, StartError};
#[doc(hidden)]
pub use {
    journal::{Journal, JournalSink, wall_time},
    pulse::Pulse,
    recordings::keep_recording,
    resume::{Crashes, Resume},
    start::Start,
};

/// Works out a binding from a control that the performer moves.
pub trait Learner {
    /// Listens for a control to bind to `target`, such as `bell.brightness`; `None` gives up.
    fn listen_for(&self, target: Option<&str>);

    /// Once it knows: a line for the performer, and the edits that save the binding.
    fn learned(&self) -> Option<(String, Vec<Edit>)>;
}

/// Plays until it is dropped, and then fades out and completes its files.
pub struct Live {
    remote: Remote,
    leader_names: Vec<&'static str>,
    rate_hz: u32,
    /// The show's frame at the engine's frame 0, which differ after a crash.
    first_frame: i64,
    audio: Option<Audio>,
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
}

impl Live {
    pub fn start(
        registry: &Registry,
        origin: Origin,
        options: &LiveOptions,
        leaders: Vec<Box<dyn Leader>>,
        log: &Log,
    ) -> Result<Self, StartError> {
        Self::start_with(registry, origin, (options, Start::default()), leaders, log)
    }

    #[doc(hidden)]
    pub fn start_with(
        registry: &Registry,
        origin: Origin,
        (options, start): (&LiveOptions, Start),
        leaders: Vec<Box<dyn Leader>>,
        log: &Log,
    ) -> Result<Self, StartError> {
        let leader_names = leaders.iter().map(|leader| leader.name()).collect();
        let Started { remote, audio, shared, threads, first_frame } =
            start::start(registry, origin, (options, start), leaders, log)?;
        Ok(Self {
            rate_hz: remote.meters().rate_hz(),
            remote,
            leader_names,
            first_frame,
            audio: Some(audio),
            shared,
            threads,
        })
    }

    #[doc(hidden)]
    pub fn pulse(&self) -> Pulse {
        Pulse::new(self.remote.clone(), self.shared.clone())
    }

    pub fn remote(&self) -> &Remote {
        &self.remote
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// How much of the show has been rendered.
    pub fn seconds(&self) -> f64 {
        self.remote.meters().frame().saturating_add_signed(self.first_frame) as f64
            / f64::from(self.rate_hz)
    }

    pub fn audio_status(&self) -> AudioStatus {
        self.audio.as_ref().map(Audio::status).unwrap_or_default()
    }

    /// The outside clock that leads, and how many peers it has.
    pub fn leader(&self) -> Option<(&'static str, u32)> {
        let (index, peers) = self.remote.meters().leader()?;
        Some((self.leader_names[index], peers))
    }

    pub fn can_follow(&self, leader: &str) -> bool {
        self.leader_names.contains(&leader)
    }

    pub fn files(&self) -> ShowFiles {
        ShowFiles(self.shared.clone())
    }

    /// Why the patch on disk is not the one that is playing; empty if it is.
    pub fn problems(&self) -> Vec<Problem> {
        lock(&self.shared.problems).clone()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.audio = None;
        self.shared.stopping.store(true, Relaxed);
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
