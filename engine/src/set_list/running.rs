//! A set list as it plays: it keeps the next patch ready, and says when to move.

use std::path::PathBuf;

use bunraku_formats::Problem;

use super::{MAX_OVERLAP_SECONDS, SetList, Song};
use crate::log::Log;
use crate::session::{Job, Loader, Origin, Ready, Remote, Segue, Watcher};

/// The control thread's tick and a reload's fade both fit in this.
const NOTICE_SECONDS: f64 = 0.04;

pub(crate) struct Running {
    list: SetList,
    /// The entry that is playing, which the list may since have lost.
    song: Song,
    watcher: Watcher<Result<SetList, Vec<Problem>>>,
    remote: Remote,
    log: Log,
    next: Option<Next>,
    /// The patch that is ready to come in, and its bar line.
    due: Option<(usize, f64)>,
    /// The most frames that have lately been rendered between two steps.
    stride_frames: f64,
    last_frame: u64,
    /// The count of entrances when a segue was sent. Until that rises, the beat is the last patch's.
    arriving: Option<u32>,
}

struct Next {
    path: PathBuf,
    state: State,
}

enum State {
    Loading(Job),
    /// With its files, and nothing if they have errors.
    Loaded(Watcher, Option<Box<Ready>>),
}

/// To be committed at once.
pub(crate) struct Move {
    pub origin: Origin,
    pub ready: Ready,
    pub segue: Segue,
}

impl Running {
    pub fn new(list: SetList, remote: Remote, log: Log) -> Self {
        remote.with_place(|place| {
            (place.titles, place.playing, place.next) =
                (list.titles(), Some(list.first), list.first + 1)
        });
        let path = list.stamp.path().to_path_buf();
        let watcher = Watcher::reading(vec![list.stamp.clone()], move || SetList::read(&path));
        let (next, due, arriving) = (None, None, None);
        Self {
            song: list.songs[list.first].clone(),
            list,
            watcher,
            remote,
            log,
            next,
            due,
            stride_frames: 0.0,
            last_frame: 0,
            arriving,
        }
    }

    /// An error if the first piece has given way to the next by this bar.
    pub fn check_first_bar(&self, bar: u32) -> Result<(), String> {
        match self.list.first_bars().filter(|last| bar > *last) {
            Some(last) => {
                Err(format!("there is no bar {bar}: the set list moves on after bar {last}"))
            }
            None => Ok(()),
        }
    }

    /// Takes in saves of the list, and of the patch that is waiting.
    pub fn look(&mut self) {
        if let Some(Next { state: State::Loaded(watcher, _), .. }) = &mut self.next
            && watcher.has_changed()
        {
            (self.next, self.due) = (None, None);
            self.remote.with_place(|place| place.refused = None);
        }
        match self.watcher.latest() {
            Some(Ok(list)) => self.replace(list),
            Some(Err(problems)) => self.log.refuse(&problems, "the set list was not reloaded"),
            None => {}
        }
    }

    /// The place follows the patch that is playing to its nearest entry in the new list.
    fn replace(&mut self, list: SetList) {
        let renumber = |old: usize| {
            let same = |new: &usize| list.songs[*new].path == self.list.songs[old].path;
            (0..list.songs.len()).filter(same).min_by_key(|new| new.abs_diff(old))
        };
        self.remote.with_place(|place| {
            place.playing = place.playing.and_then(renumber);
            let survivor = (place.next..self.list.songs.len()).find_map(renumber);
            place.next = place.playing.map(|it| it + 1).or(survivor).unwrap_or(list.songs.len());
            match place.playing {
                Some(playing) => self.song = list.songs[playing].clone(),
                None => self.song.bars = None,
            }
            (place.wanted, place.refused) = (place.wanted.and_then(renumber), None);
            place.titles = list.titles();
        });
        self.log.info(format!("reloaded the set list {}", list.stamp.path().display()));
        (self.list, self.due) = (list, None);
        // It may have been mended in the same moment, which its own watcher has yet to see.
        self.next.take_if(|next| matches!(next.state, State::Loaded(_, None)));
    }

    /// Call every few milliseconds, while the session can take a commit.
    pub fn step(&mut self, loader: &Loader) -> Option<Move> {
        let (next, wanted) = self.remote.with_place(|place| (place.next, place.wanted));
        let coming = wanted.unwrap_or(next);
        let notice_beats = self.notice_beats();
        let is_ready = self.prepare(coming, loader)?;
        if !is_ready && wanted.is_some() {
            self.remote.with_place(|place| (place.wanted, place.refused) = (None, wanted));
            let path = self.list.songs[coming].path.display();
            self.log
                .warn(format!("{path} has errors, so the show stays; mend it, or step past it"));
        }
        let meters = self.remote.meters();
        self.arriving.take_if(|entrances| meters.entrances() != *entrances);
        let bar_beats = f64::from(self.remote.show().patch.beats_per_bar);
        let least_beat = match wanted {
            _ if !is_ready || self.arriving.is_some() => None,
            Some(_) => Some(0.0),
            None => self.last_beat(),
        };
        let Some(least_beat) = least_beat else {
            self.due = None;
            return None;
        };
        // The old patch has played any bar line that is behind the meter.
        let next_line = ((meters.beat() / bar_beats).ceil() * bar_beats).max(least_beat);
        // One that was chosen stays chosen if this thread is a little late for it.
        let kept = self.due.filter(|&(song, beat)| {
            song == coming
                && (least_beat..=next_line).contains(&beat)
                && meters.beat() < beat + bar_beats / 4.0
        });
        let (_, beat) = *self.due.insert(kept.unwrap_or((coming, next_line)));
        let is_time = if meters.is_playing() {
            meters.beat() + notice_beats >= beat
        } else {
            wanted.is_some()
        };
        is_time.then(|| self.leave(coming, beat))?
    }

    /// Where the piece gives way to the next by itself.
    fn last_beat(&self) -> Option<f64> {
        let state = self.remote.state();
        let bars = self.song.bars.filter(|_| !state.is_navigating())? - self.song.overlap_bars;
        Some(f64::from(bars * state.show.patch.beats_per_bar))
    }

    /// Whether a move is wanted, or due within a few beats.
    pub fn is_about_to_move(&self) -> bool {
        self.remote.with_place(|place| place.wanted.is_some())
            || self.last_beat().is_some_and(|it| self.remote.meters().beat() + 2.0 >= it)
    }

    /// The tempo glides evenly to the new piece's meanwhile, unless a leader has it.
    fn overlap_seconds(&self, bars: u32, next_bpm: f32) -> f32 {
        let (meters, beats) = (self.remote.meters(), bars * self.remote.show().patch.beats_per_bar);
        let end_bpm = if meters.leader().is_some() { meters.tempo_bpm() } else { next_bpm };
        (beats as f32 * 120.0 / (meters.tempo_bpm() + end_bpm)).min(MAX_OVERLAP_SECONDS as f32)
    }

    fn leave(&mut self, coming: usize, beat: f64) -> Option<Move> {
        let Next { path, state: State::Loaded(_, Some(ready)) } = self.next.take()? else {
            return None;
        };
        (self.due, self.arriving) = (None, Some(self.remote.meters().entrances()));
        self.remote.with_place(|place| {
            (place.playing, place.next, place.refused) = (Some(coming), coming + 1, None);
            place.wanted.take_if(|it| *it == coming);
        });
        let count = self.list.songs.len();
        self.log.info(format!("now playing {} of {count}: {}", coming + 1, path.display()));
        let last = std::mem::replace(&mut self.song, self.list.songs[coming].clone());
        let overlap_seconds = self.overlap_seconds(last.overlap_bars, ready.0.patch.tempo_bpm);
        let segue = Segue { beat: Some(beat), tail_seconds: last.tail_seconds, overlap_seconds };
        Some(Move { origin: Origin::File(path), ready: *ready, segue })
    }

    /// How far ahead of its bar line a segue must be sent. A device renders a whole buffer at once.
    fn notice_beats(&mut self) -> f64 {
        let meters = self.remote.meters();
        let (frame, rate_hz) = (meters.frame(), f64::from(meters.rate_hz()));
        let stride = (frame - std::mem::replace(&mut self.last_frame, frame)) as f64;
        self.stride_frames = stride.max(0.999 * self.stride_frames).min(0.4 * rate_hz);
        (NOTICE_SECONDS + 2.0 * self.stride_frames / rate_hz) * f64::from(meters.tempo_bpm()) / 60.0
    }

    /// Whether this patch can be played; `None` while it is loading, or if the list ends before it.
    fn prepare(&mut self, song: usize, loader: &Loader) -> Option<bool> {
        let path = &self.list.songs.get(song)?.path;
        // A load cannot be stopped, so a run of key presses waits for it and starts no more.
        self.next.take_if(|next| {
            next.path != *path && !matches!(&next.state, State::Loading(job) if !job.is_finished())
        });
        let next = self.next.take().unwrap_or_else(|| Next {
            path: path.clone(),
            state: State::Loading(loader.start(Origin::File(path.clone()), None)),
        });
        let state = match next.state {
            State::Loading(job) if job.is_finished() => match job.finish() {
                Ok(ready) => {
                    State::Loaded(Watcher::new(ready.0.files.stamps.clone()), Some(ready.into()))
                }
                Err(failure) => {
                    self.log
                        .refuse(&failure.problems, "the next patch of the set list is not ready");
                    State::Loaded(Watcher::new(failure.stamps), None)
                }
            },
            state => state,
        };
        match self.next.insert(Next { state, ..next }) {
            Next { path: own, state: State::Loaded(_, ready) } if own == path => {
                Some(ready.is_some())
            }
            _ => None,
        }
    }
}
