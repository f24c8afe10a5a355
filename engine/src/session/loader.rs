//! Loading patches beside a running show.

use std::sync::Arc;
use std::thread::JoinHandle;

use bunraku_formats::Problem;
use bunraku_formats::file::Stamp;
use bunraku_node::spawn;

use super::{LoadFailure, Loaded, Origin, Show};
use crate::registry::Registry;
use crate::take::Archive;

/// A patch, and the path of its copy if a take is being recorded.
pub(crate) type Ready = (Loaded, Option<Result<String, Problem>>);

#[derive(Clone)]
pub(crate) struct Loader {
    pub registry: Registry,
    pub rate_hz: u32,
    pub archive: Option<Archive>,
    /// Decoding a long file takes seconds, so on stage a load has a thread of its own. A render
    /// waits for it, and so repeats exactly.
    pub is_live: bool,
}

pub(crate) struct Job {
    thread: JoinHandle<Result<Ready, LoadFailure>>,
    origin: Origin,
    is_live: bool,
}

impl Loader {
    pub fn start(&self, origin: Origin, running: Option<Arc<Show>>) -> Job {
        let (Self { registry, rate_hz, archive, is_live }, own) = (self.clone(), origin.clone());
        let thread = spawn("loader", move || {
            let mut loaded = Loaded::new(&registry, &own, rate_hz, running.as_deref())?;
            let copy = archive.map(|archive| archive.keep(&mut loaded));
            Ok((loaded, copy))
        });
        Job { thread, origin, is_live }
    }
}

impl Job {
    pub fn is_finished(&self) -> bool {
        !self.is_live || self.thread.is_finished()
    }

    pub fn finish(self) -> Result<Ready, LoadFailure> {
        self.thread.join().unwrap_or_else(|_| {
            let (file, stamps) = match self.origin {
                Origin::File(path) => (path.display().to_string(), vec![Stamp::of(&path)]),
                Origin::Text { name, .. } => (name, Vec::new()),
            };
            let problem = Problem { file, place: None, cause: "loading it crashed".into() };
            Err(LoadFailure { problems: vec![problem], stamps })
        })
    }
}
