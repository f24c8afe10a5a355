//! A show on stage: the engine on a sound card, reloaded whenever its files are saved.

mod audio_recorder;
mod control_thread;
mod files;
mod options;
mod outputs;
mod recordings;
mod shared;
mod stored_edits;
mod workers;
mod writer;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use bunraku_formats::Problem;
use bunraku_node::{lock, spawn};

use crate::audio::{Audio, AudioStatus};
use crate::clock::Leader;
use crate::log::Log;
use crate::patch::Edit;
use crate::registry::Registry;
use crate::session::{Arg, Loaded, Origin, Remote, Session};
use crate::set_list::SetList;
use control_thread::ControlThread;
use outputs::Outputs;
use recordings::Made;
use shared::Shared;

pub use files::ShowFiles;
pub use options::{LiveOptions, StartError};
#[doc(hidden)]
pub use recordings::keep_recording;

pub const DEFAULT_RATE_HZ: u32 = 48_000;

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
        let rate_hz = Audio::device_rate_hz(&options.audio).map_err(StartError::Options)?;
        let rate_hz = rate_hz.unwrap_or(DEFAULT_RATE_HZ);
        let folder = match &origin {
            Origin::File(path) => {
                bunraku_formats::file::folder_of(path).join(".").canonicalize().ok()
            }
            Origin::Text { .. } => None,
        };
        let (origin, set_list) = SetList::open(origin).map_err(StartError::Files)?;
        let mut loaded = Loaded::new(registry, &origin, rate_hz, None)?;
        let listed_channels = set_list.as_ref().map_or([0; 2], |it| it.channels(registry, rate_hz));
        Session::check_watches(loaded.patch(), &options.watch).map_err(StartError::Options)?;
        let (mut made, listed) =
            (Made::default(), Vec::from_iter(set_list.iter().flat_map(SetList::paths)));
        let channels = loaded.output_channels().max(listed_channels[0]).max(2);
        let mut outputs =
            Outputs::create(options, (&mut loaded, &listed), channels, &mut made, log)?;
        let shared = Arc::new(Shared {
            folder,
            origin: Mutex::new(origin),
            stopping: false.into(),
            problems: Mutex::default(),
            wanted: Mutex::default(),
            stored_edits: Mutex::default(),
        });
        let (control, mut engine) = ControlThread::new(
            registry,
            (loaded, set_list),
            (options, &mut outputs),
            shared.clone(),
            log,
        )?;
        let remote = control.remote().clone();
        let leader_names = leaders.iter().map(|leader| leader.name()).collect();
        engine.follow(leaders);
        if options.link {
            remote.send("/engine/link", &[Arg::Number(1.0)]).map_err(StartError::Options)?;
        }
        let recorder = outputs.audio.map(|it| it.start(&mut engine, shared.clone(), log.clone()));
        let audio =
            Audio::start_with(listed_channels, engine, remote.clone(), &options.audio, log.clone());
        let audio = Some(audio.map_err(StartError::Options)?);
        made.keep();
        Ok(Self {
            remote,
            leader_names,
            rate_hz,
            audio,
            shared,
            threads: [spawn("control", || control.run())].into_iter().chain(recorder).collect(),
        })
    }

    pub fn remote(&self) -> &Remote {
        &self.remote
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// How much of the show has been rendered.
    pub fn seconds(&self) -> f64 {
        self.remote.meters().frame() as f64 / f64::from(self.rate_hz)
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
