//! Noticing when files are saved.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use bunraku_formats::file::{self, Stamp};
use bunraku_node::spawn;
use crossbeam_channel::{Receiver, Sender, select};
use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher as _};

/// A file that looks the same for this long is no longer being written.
const SETTLE: Duration = Duration::from_millis(25);
/// For files in a folder that the system cannot watch.
const POLL_EVERY: Duration = Duration::from_millis(100);
/// A network drive takes a watch and then tells of nothing, so all files are also looked at in
/// turn, slowly. The first, which is the patch, is looked at every time.
const SWEEP_EVERY: Duration = Duration::from_millis(500);
const FILES_PER_SWEEP: usize = 64;
/// Any more, and all files are looked at.
const MAX_WAITING_EVENTS: usize = 1024;

/// An event only says which stamps to compare, so every editor's way of saving is seen alike. A
/// disk can stall, so that is done by a thread of its own.
pub(crate) struct Watcher<T = ()> {
    saves: Receiver<T>,
    /// The thread ends when this is dropped.
    _alive: Sender<()>,
}

impl Watcher {
    /// `read` has the files as they were when they were read.
    pub fn new(read: Vec<Stamp>) -> Self {
        Self::reading(read, || ())
    }

    pub fn has_changed(&self) -> bool {
        self.latest().is_some()
    }
}

impl<T: Send + 'static> Watcher<T> {
    /// Calls `reread` on the watching thread after each save.
    pub fn reading(read: Vec<Stamp>, mut reread: impl FnMut() -> T + Send + 'static) -> Self {
        let ((saved, saves), (_alive, owner)) =
            (crossbeam_channel::unbounded(), crossbeam_channel::bounded(0));
        if !read.is_empty() {
            spawn("watcher", move || {
                let mut files = Files::watch(read);
                while files.wait_for_save(&owner) {
                    let _ = saved.send(reread());
                }
            });
        }
        Self { saves, _alive }
    }

    /// What the last save gave, if there has been one since this was last asked.
    pub fn latest(&self) -> Option<T> {
        self.saves.try_iter().last()
    }
}

/// Indices are into `read`.
struct Files {
    read: Vec<Stamp>,
    /// By real path.
    indices: HashMap<PathBuf, Vec<usize>>,
    polled: Vec<usize>,
    /// Those that may have changed.
    suspects: BTreeSet<usize>,
    swept: (usize, Instant),
    events: Receiver<notify::Result<Event>>,
    /// Keeps `events` open where the system gives none.
    _sender: Sender<notify::Result<Event>>,
    _system: Option<RecommendedWatcher>,
}

impl Files {
    fn watch(read: Vec<Stamp>) -> Self {
        let (sender, events) = crossbeam_channel::bounded(MAX_WAITING_EVENTS);
        let own = sender.clone();
        let handle = move |event: notify::Result<Event>| {
            if !event.as_ref().is_ok_and(|it| it.kind.is_access()) {
                let _ = own.try_send(event);
            }
        };
        let mut system = notify::recommended_watcher(handle).ok();
        let mut folders = HashMap::<PathBuf, Option<PathBuf>>::new();
        let mut watch = |folder: &Path| {
            let start = || {
                let real = Path::new(".").join(folder).canonicalize().ok()?;
                system.as_mut()?.watch(&real, RecursiveMode::NonRecursive).ok().map(|_| real)
            };
            folders.entry(folder.into()).or_insert_with(start).clone()
        };
        let (mut indices, mut polled) = (HashMap::<_, Vec<_>>::new(), Vec::new());
        for (index, stamp) in read.iter().enumerate() {
            let target = stamp.path().is_symlink().then(|| stamp.path().canonicalize().ok());
            for path in [stamp.path()].into_iter().chain(target.flatten().as_deref()) {
                // Editors replace a file, so it is its folder that is watched.
                let real = match path.file_name().filter(|_| !stamp.is_folder()) {
                    Some(name) => watch(file::folder_of(path)).map(|it| it.join(name)),
                    None => watch(path),
                };
                match real {
                    Some(real) => indices.entry(real).or_default().push(index),
                    None => polled.push(index),
                }
            }
        }
        // Any of them may have been saved before its watch began.
        let (suspects, swept) = ((0..read.len()).collect(), (0, Instant::now()));
        Self { read, indices, polled, suspects, swept, events, _sender: sender, _system: system }
    }

    /// `false` once `owner` has gone.
    fn wait_for_save(&mut self, owner: &Receiver<()>) -> bool {
        let mut changed = Vec::<(usize, Stamp)>::new();
        let mut look_at = Instant::now();
        loop {
            select! {
                recv(owner) -> _ => return false,
                recv(self.events) -> event => self.suspect(event.ok().and_then(Result::ok)),
                default(look_at.saturating_duration_since(Instant::now())) => {}
            }
            if !self.suspects.is_empty() && changed.is_empty() {
                look_at = look_at.min(Instant::now() + SETTLE / 5);
            }
            if Instant::now() < look_at {
                continue;
            }
            self.suspects.extend(changed.iter().map(|it| it.0));
            let now = self.look();
            if !now.is_empty() && now == changed {
                now.into_iter().for_each(|(index, stamp)| self.read[index] = stamp);
                return true;
            }
            let rest = if self.polled.is_empty() { SWEEP_EVERY } else { POLL_EVERY };
            look_at = Instant::now() + if now.is_empty() { rest } else { SETTLE };
            changed = now;
        }
    }

    fn suspect(&mut self, event: Option<Event>) {
        let has_lost_some = self.events.len() + 1 >= MAX_WAITING_EVENTS;
        let Some(event) = event.filter(|it| !it.need_rescan() && !has_lost_some) else {
            self.events.try_iter().take(MAX_WAITING_EVENTS).for_each(drop);
            return self.suspects.extend(0..self.read.len());
        };
        // Writing to a file does not change the names in its folder.
        let is_write =
            matches!(event.kind, notify::EventKind::Modify(notify::event::ModifyKind::Data(_)));
        for path in event.paths.iter().flat_map(|it| it.ancestors().take(2 - usize::from(is_write)))
        {
            self.suspects.extend(self.indices.get(path).into_iter().flatten());
        }
    }

    /// The files that differ from what was read, of those that are due for a look.
    fn look(&mut self) -> Vec<(usize, Stamp)> {
        self.suspects.extend(&self.polled);
        if self.swept.1.elapsed() >= SWEEP_EVERY {
            let next = self.swept.0..self.swept.0 + FILES_PER_SWEEP;
            self.suspects.extend(next.clone().chain([0]).map(|it| it % self.read.len()));
            self.swept = (next.end % self.read.len(), Instant::now());
        }
        let now =
            std::mem::take(&mut self.suspects).into_iter().map(|it| (it, self.read[it].again()));
        now.filter(|(index, stamp)| self.read[*index] != *stamp).collect()
    }
}
