//! The thread behind a live show: it reloads saved files, moves through the set list, and writes
//! the trace and the take.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_formats::{Problem, file};

use super::{LiveOptions, Shared, StartError};
use crate::lock;
use crate::log::Log;
use crate::node::Registry;
use crate::session::{
    Changes, Engine, Job, LoadFailure, Loaded, Loader, Origin, Ready, Remote, Segue, Session,
    SessionOptions, Watcher,
};
use crate::set_list::{self, Move, SetList};
use crate::take::Recorder;

const TICK: Duration = Duration::from_millis(4);
const LOOK_EVERY: Duration = Duration::from_millis(40);

pub(super) struct Keeper {
    loader: Loader,
    session: Session,
    shared: Arc<Shared>,
    log: Log,
    watcher: Watcher,
    next_look: Instant,
    loading: Option<Job>,
    /// What is being loaded, if that is another patch.
    moving_to: Option<Origin>,
    set_list: Option<set_list::Running>,
    trace: Option<(File, PathBuf)>,
    recorder: Option<Recorder>,
}

impl Keeper {
    pub fn new(
        registry: &Registry,
        (mut loaded, set_list): (Loaded, Option<SetList>),
        options: &LiveOptions,
        shared: Arc<Shared>,
        log: &Log,
    ) -> Result<(Self, Engine), StartError> {
        Session::check_watches(loaded.patch(), &options.watch).map_err(StartError::Options)?;
        let outputs = Vec::from_iter(
            options.record.iter().chain(&options.record_audio).map(PathBuf::as_path),
        );
        let listed = Vec::from_iter(set_list.iter().flat_map(SetList::paths));
        loaded.check_outputs(options.trace.as_deref(), &outputs, &listed)?;
        options.record_audio.as_deref().map(super::tape::check_free).transpose()?;
        let create = |path: &PathBuf| match File::create(path) {
            Ok(file) => Ok((file, path.clone())),
            Err(error) => Err(file::unwritable(path, error)),
        };
        let trace = options.trace.as_ref().map(create).transpose()?;
        let start = |path: &PathBuf| Recorder::create(path, loaded.rate_hz());
        let (mut recorder, archive) = options.record.as_ref().map(start).transpose()?.unzip();
        if let (Some(recorder), Some(archive)) = (&mut recorder, &archive) {
            recorder.expect_load(&archive.keep(&mut loaded)?, None);
        }
        let watcher = Watcher::new(loaded.files.stamps.clone());
        let options = SessionOptions {
            capture: Vec::new(),
            watch: options.watch.clone(),
            record: recorder.is_some(),
        };
        let (session, engine) =
            Session::start(loaded, &options, log.clone()).map_err(StartError::Options)?;
        let keeper = Self {
            loader: Loader {
                registry: registry.clone(),
                rate_hz: session.rate_hz(),
                archive,
                is_live: true,
            },
            set_list: set_list
                .map(|it| set_list::Running::new(it, session.remote().clone(), log.clone())),
            session,
            shared,
            log: log.clone(),
            watcher,
            next_look: Instant::now(),
            loading: None,
            moving_to: None,
            trace,
            recorder,
        };
        Ok((keeper, engine))
    }

    pub fn remote(&self) -> &Remote {
        self.session.remote()
    }

    pub fn run(mut self) {
        while !self.shared.stopping.load(Relaxed) {
            self.write_files();
            self.move_on();
            self.reload();
            sleep(TICK);
        }
        self.session.poll();
        self.session.end_trace();
        self.write_files();
        let frame = self.remote().meters().frame();
        if let Some(Err(problem)) = self.recorder.take().map(|it| it.finish(frame)) {
            self.log.error(problem.to_string());
        }
    }

    /// A full disk ends the file, not the show.
    fn write_files(&mut self) {
        self.session.poll();
        let lines = self.session.take_trace();
        if let Some((file, path)) = &mut self.trace
            && let Err(error) = file.write_all(lines.as_bytes())
        {
            self.log.error(format!("{}; the trace ends here", file::unwritable(path, error)));
            self.trace = None;
        }
        let performed = self.session.take_performed();
        let written = self.recorder.as_mut().map(move |recorder| recorder.write(performed));
        if let Some(Err(problem)) = written {
            self.stop_recording(&problem);
        }
    }

    fn stop_recording(&mut self, problem: &Problem) {
        self.log.error(format!("{problem}; the take ends here"));
        (self.recorder, self.loader.archive) = (None, None);
    }

    fn move_on(&mut self) {
        let list = self.set_list.as_mut().filter(|_| self.session.can_commit());
        if let Some(Move { origin, ready, segue }) = list.and_then(|it| it.step(&self.loader)) {
            // A reload that is under way is of the patch that is now over.
            (self.loading, self.moving_to) = (None, Some(origin));
            self.commit(ready, Some(segue));
        }
    }

    fn reload(&mut self) {
        let can_commit = self.session.can_commit();
        match self.loading.take_if(|it| it.is_finished() && can_commit).map(Job::finish) {
            Some(Ok(ready)) => {
                let changes = self.commit(ready, None);
                self.log.info(format!("reloaded {}: {changes}", self.remote().show().name));
            }
            Some(Err(failure)) => self.refuse(failure),
            None => {}
        }
        if self.loading.is_some() || Instant::now() < self.next_look {
            return;
        }
        self.next_look = Instant::now() + LOOK_EVERY;
        self.set_list.iter_mut().for_each(set_list::Running::look);
        self.moving_to = lock(&self.shared.wanted).take();
        if self.moving_to.is_some() || self.watcher.has_changed() {
            let origin =
                self.moving_to.clone().unwrap_or_else(|| lock(&self.shared.origin).clone());
            self.loading = Some(self.loader.start(origin, Some(self.remote().show())));
        }
    }

    fn commit(&mut self, (loaded, copy): Ready, segue: Option<Segue>) -> Changes {
        match (copy, &mut self.recorder) {
            (Some(Ok(copy)), Some(recorder)) => {
                recorder.expect_load(&copy, segue.map(|it| it.tail_seconds))
            }
            (Some(Err(problem)), Some(_)) => self.stop_recording(&problem),
            _ => {}
        }
        self.watcher = Watcher::new(loaded.files.stamps.clone());
        if let Some(origin) = self.moving_to.take() {
            *lock(&self.shared.origin) = origin;
        }
        lock(&self.shared.problems).clear();
        self.session.commit_as(loaded, segue)
    }

    fn refuse(&mut self, LoadFailure { problems, stamps }: LoadFailure) {
        self.log.refuse(&problems, "the patch was not reloaded; the last good one plays on");
        if self.moving_to.take().is_none() {
            self.watcher = Watcher::new(stamps);
            *lock(&self.shared.problems) = problems;
        }
    }
}
