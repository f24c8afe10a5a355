//! The thread behind a live show: it reloads saved files and moves through the set list. A move has
//! a deadline, so other threads do all that touches the disk.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_node::{Arg, BLOCK, lock, spawn};

use super::outputs::Outputs;
use super::workers::Workers;
use super::writer::{Entry, Writer};
use super::{LiveOptions, Shared, StartError, overload};
use crate::log::Log;
use crate::registry::Registry;
use crate::session::{
    Changes, Chaser, Engine, Job, LoadFailure, Loaded, Loader, Origin, Performed, Ready, Remote,
    Segue, Session, SessionOptions, Watcher, navigation, run_worker,
};
use crate::set_list::{self, Move, SetList};

const TICK: Duration = Duration::from_millis(4);
const TURNS_PER_LOAD_CHECK: u64 = 128;
/// In catching up, this is about as often as the thread takes a turn on stage.
const BLOCKS_PER_TURN: usize = 4;

pub(super) struct ControlThread {
    loader: Loader,
    session: Session,
    shared: Arc<Shared>,
    log: Log,
    watcher: Watcher,
    loading: Option<Job>,
    /// What is being loaded, if that is another patch.
    moving_to: Option<Origin>,
    set_list: Option<set_list::Running>,
    chaser: Chaser,
    workers: Workers,
    writer: Writer,
}

impl ControlThread {
    pub fn new(
        registry: &Registry,
        (loaded, set_list): (Loaded, Option<SetList>),
        (options, outputs): (&LiveOptions, &mut Outputs),
        shared: Arc<Shared>,
        log: &Log,
    ) -> Result<(Self, Engine), StartError> {
        let (recorder, archive) = outputs.take.take().unzip();
        let watcher = Watcher::new(loaded.files.stamps.clone());
        let options = SessionOptions {
            capture: Vec::new(),
            watch: options.watch.clone(),
            record: recorder.is_some(),
        };
        let (session, engine) =
            Session::start(loaded, &options, log.clone()).map_err(StartError::Options)?;
        session.remote().go_live();
        let control = Self {
            loader: Loader {
                registry: registry.clone(),
                rate_hz: session.rate_hz(),
                archive,
                is_live: true,
            },
            set_list: set_list
                .map(|it| set_list::Running::new(it, session.remote().clone(), log.clone())),
            chaser: Chaser::default(),
            workers: Workers::start(session.remote()),
            session,
            shared,
            log: log.clone(),
            watcher,
            loading: None,
            moving_to: None,
            writer: Writer::start(outputs.trace.take(), recorder, log.clone()),
        };
        control.workers.take_on(&control.remote().show());
        Ok((control, engine))
    }

    pub fn remote(&self) -> &Remote {
        self.session.remote()
    }

    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// Before the first block: has the show start at a bar or a mark.
    pub fn start_at(&mut self, bar: &Arg) -> Result<(), String> {
        let bar = navigation::bar(&self.remote().show().patch, bar)?;
        self.set_list.iter().try_for_each(|it| it.check_first_bar(bar))?;
        self.remote().send("/engine/bar", &[Arg::Number(bar.into())])?;
        self.chase_now();
        Ok(())
    }

    pub fn chase_now(&mut self) {
        self.chaser.step(self.session.remote(), &Loader { is_live: false, ..self.loader.clone() });
    }

    /// Hurries `engine` through the time that the show has lost, unheard, with its moves and loops.
    pub fn catch_up(&mut self, engine: &mut Engine, lost_frames: impl Fn() -> f64) {
        engine.skip_count_in();
        // Catching up takes time too. The timer makes up what is left after these.
        for _ in 0..3 {
            let (end, now) = (lost_frames() as u64, Instant::now());
            while self.remote().meters().frame() + ((BLOCKS_PER_TURN * BLOCK) as u64) < end {
                if self.set_list.as_ref().is_some_and(set_list::Running::is_about_to_move) {
                    self.move_on(false);
                }
                (0..BLOCKS_PER_TURN).for_each(|_| engine.chase_block(now));
                self.session.poll();
                let show = self.remote().show();
                let timed = show.workers().filter(|it| it.1.deadline.is_some());
                timed.for_each(|(_, worker)| run_worker(worker, self.remote(), true));
            }
        }
        engine.end_chase();
    }

    /// For a show that goes on from another run, whose files begin at `frame` or go on from there.
    /// `first_frame` is the engine's frame 0 as they count.
    pub fn join_files(&mut self, frame: u64, first_frame: i64, messages: Vec<String>) {
        let seconds = (first_frame + frame as i64) as f64 / f64::from(self.session.rate_hz());
        self.writer.write(Entry::FirstFrame(first_frame));
        self.session.begin_trace(frame, seconds);
        self.session.poll();
        self.write_files();
        self.writer.write(Entry::Performed(
            messages.into_iter().map(|it| (frame, Performed::Message(it))).collect(),
        ));
    }

    pub fn run(mut self) {
        while !self.shared.stopping.load(Relaxed) {
            self.write_files();
            self.chaser.step(self.session.remote(), &self.loader);
            self.move_on(true);
            self.reload();
            if self.shared.control_turns.fetch_add(1, Relaxed).is_multiple_of(TURNS_PER_LOAD_CHECK)
            {
                overload::check(self.remote(), &self.log);
            }
            sleep(TICK);
        }
        self.session.poll();
        self.session.end_trace();
        self.write_files();
        let frame = self.remote().meters().frame();
        self.writer.finish(frame);
    }

    fn write_files(&mut self) {
        self.session.poll();
        let (lines, performed) =
            (self.session.take_trace(), Vec::from_iter(self.session.take_performed()));
        if !lines.is_empty() {
            self.writer.write(Entry::Trace(lines));
        }
        if !performed.is_empty() {
            self.writer.write(Entry::Performed(performed));
        }
        self.loader.archive.take_if(|_| !self.writer.is_recording());
    }

    /// Unless it `is_live`, it waits for the next patch to load.
    fn move_on(&mut self, is_live: bool) {
        self.loader.is_live = is_live;
        let list = self.set_list.as_mut().filter(|_| self.session.can_commit());
        if let Some(Move { origin, ready, segue }) = list.and_then(|it| it.step(&self.loader)) {
            // A reload that is under way is of the patch that is now over.
            (self.loading, self.moving_to) = (None, Some(origin));
            self.commit(ready, Some(segue));
        }
        self.loader.is_live = true;
    }

    fn reload(&mut self) {
        let can_commit = self.session.can_commit();
        match self.loading.take_if(|it| it.is_finished() && can_commit).map(Job::finish) {
            Some(Ok(ready)) => {
                let before = self.remote().show();
                let (changes, show) = (self.commit(ready, None), self.remote().show());
                let changes = match changes == Changes::default() && before.texts != show.texts {
                    true => "no node or value changed".into(),
                    false => changes.to_string(),
                };
                self.log.info(format!("reloaded {}: {changes}", show.name));
            }
            Some(Err(failure)) => self.refuse(failure),
            None => {}
        }
        if self.loading.is_some() {
            return;
        }
        self.set_list.iter_mut().for_each(set_list::Running::look);
        self.moving_to = lock(&self.shared.wanted).take();
        if self.moving_to.is_some() || self.watcher.has_changed() {
            let origin =
                self.moving_to.clone().unwrap_or_else(|| lock(&self.shared.origin).clone());
            self.keep_lost_edits(&origin);
            self.loading = Some(self.loader.start(origin, Some(self.remote().show())));
        }
    }

    fn keep_lost_edits(&self, origin: &Origin) {
        let Origin::File(path) = origin.clone() else { return };
        let (shared, log) = (self.shared.clone(), self.log.clone());
        spawn("loader", move || {
            lock(&shared.stored_edits).keep_lost(&path).into_iter().for_each(|it| log.warn(it))
        });
    }

    fn commit(&mut self, (loaded, copy): Ready, segue: Option<Segue>) -> Changes {
        if let Some(copy) = copy {
            self.writer.write(Entry::Load(copy, segue));
        }
        self.watcher = Watcher::new(loaded.files.stamps.clone());
        if let Some(origin) = self.moving_to.take() {
            *lock(&self.shared.origin) = origin;
        }
        lock(&self.shared.problems).clear();
        let changes = self.session.commit_as(loaded, segue);
        self.workers.take_on(&self.remote().show());
        self.chaser.follow_commit(self.session.remote(), segue.is_some());
        changes
    }

    fn refuse(&mut self, LoadFailure { problems, stamps }: LoadFailure) {
        self.log.refuse(&problems, "the patch was not reloaded; the last good one plays on");
        if self.moving_to.take().is_none() {
            self.watcher = Watcher::new(stamps);
            *lock(&self.shared.problems) = problems;
        }
    }
}
