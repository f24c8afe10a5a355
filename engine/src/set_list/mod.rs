//! Set lists: the patches of a night, in order.

mod place;
mod running;

use std::path::{Path, PathBuf};

use bunraku_formats::file::{self, Stamp};
use bunraku_formats::ron::{self, Data, Value};
use bunraku_formats::{Problem, Problems, Source};

pub(crate) use place::MoveRequest;
pub use place::Place;
pub(crate) use running::{Move, Running};

use crate::patch::{MAX_BARS, MAX_BYTES};
use crate::registry::Registry;
use crate::session::{Arg, Loaded, Origin};

const VERSION: i64 = 1;
const MAX_SONGS: usize = 256;
pub(crate) const MAX_TAIL_SECONDS: f64 = 60.0;
const MAX_OVERLAP_BARS: i64 = 64;
pub(crate) const MAX_OVERLAP_SECONDS: f64 = 1200.0;
const USUAL_TAIL_SECONDS: f32 = 8.0;

pub struct SetList {
    stamp: Stamp,
    songs: Vec<Song>,
    /// The one that the show starts with.
    first: usize,
}

#[derive(Clone)]
struct Song {
    path: PathBuf,
    /// After so many it moves on by itself.
    bars: Option<u32>,
    tail_seconds: f32,
    /// For so many of its last bars the next one plays too.
    overlap_bars: u32,
}

impl SetList {
    /// The patch to start with, and the set list if that is what `origin` is.
    pub fn open(origin: Origin) -> Result<(Origin, Option<Self>), Vec<Problem>> {
        let Origin::File(path) = &origin else { return Ok((origin, None)) };
        let source = Source::read(path, MAX_BYTES).map_err(|problem| vec![problem])?;
        if !ron::starts_with_word(source.text(), "SetList") {
            return Ok((origin, None));
        }
        let list = Self::read(path)?;
        Ok((Origin::File(list.songs[0].path.clone()), Some(list)))
    }

    fn read(path: &Path) -> Result<Self, Vec<Problem>> {
        let stamp = Stamp::of(path);
        let source = Source::read(path, MAX_BYTES).map_err(|problem| vec![problem])?;
        let mut problems = Problems::new(&source);
        let songs = songs(file::folder_of(path), &mut problems).unwrap_or_default();
        problems.or(Self { stamp, songs, first: 0 })
    }

    /// Has the show start with the patch of this title, or of this number from 1, and gives that patch.
    pub fn start_with(&mut self, song: &Arg) -> Result<Origin, String> {
        let mut place = Place { titles: self.titles(), ..Place::default() };
        place.request(MoveRequest::Song(song.clone()))?;
        self.first = place.wanted.unwrap_or(0);
        Ok(Origin::File(self.songs[self.first].path.clone()))
    }

    /// The same for the entry of this patch that is nearest to `index`, or else for `index`.
    pub(crate) fn start_near(&mut self, index: usize, is_patch: impl Fn(&Path) -> bool) -> Origin {
        let same = (0..self.songs.len()).filter(|&it| is_patch(&self.songs[it].path));
        self.first =
            same.min_by_key(|it| it.abs_diff(index)).unwrap_or(index.min(self.songs.len() - 1));
        Origin::File(self.songs[self.first].path.clone())
    }

    /// The bars after which the first patch starts to give way to the next, if it does by itself.
    pub(crate) fn first_bars(&self) -> Option<u32> {
        let song = self.songs.get(self.first).filter(|_| self.first + 1 < self.songs.len())?;
        Some(song.bars? - song.overlap_bars)
    }

    /// The list's own file, and its patches.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        [self.stamp.path()].into_iter().chain(self.songs.iter().map(|song| &*song.path))
    }

    /// Loads each patch in turn. Gives the seconds that the list plays for by itself: up to the end
    /// of the first pass of a patch that waits to be moved on, or `unmeasured_seconds` into it.
    pub fn check(
        &self,
        registry: &Registry,
        rate_hz: u32,
        unmeasured_seconds: f64,
        mut each: impl FnMut(&Path, &Loaded),
    ) -> Result<f64, Vec<Problem>> {
        let (mut problems, mut seconds, mut waits) = (Vec::new(), 0.0, false);
        for (index, song) in self.songs.iter().enumerate().skip(self.first) {
            match Loaded::new(registry, &Origin::File(song.path.clone()), rate_hz, None) {
                Ok(loaded) => {
                    each(&song.path, &loaded);
                    let shared = if index + 1 < self.songs.len() { song.overlap_bars } else { 0 };
                    let bars = song.bars.map(|it| it - shared).or(loaded.patch.bars);
                    let length = bars.map(|it| loaded.patch.seconds_of(it));
                    seconds += if waits { 0.0 } else { length.unwrap_or(unmeasured_seconds) };
                    waits |= song.bars.is_none();
                }
                Err(failure) if failure.problems.iter().all(|it| problems.contains(it)) => {}
                Err(failure) => problems.extend(failure.problems),
            }
        }
        if problems.is_empty() { Ok(seconds) } else { Err(problems) }
    }

    /// The most output channels and the most input channels that any patch reaches.
    pub(crate) fn channels(&self, registry: &Registry, rate_hz: u32) -> [usize; 2] {
        let paths = std::collections::BTreeSet::from_iter(self.songs.iter().map(|it| &it.path));
        let each =
            paths.into_iter().map(|path| crate::session::channels_of(registry, path, rate_hz));
        each.fold([0; 2], |most, own| [most[0].max(own[0]), most[1].max(own[1])])
    }

    fn titles(&self) -> Vec<String> {
        let title = |song: &Song| song.path.file_stem().unwrap_or_default().display().to_string();
        self.songs.iter().map(title).collect()
    }
}

fn songs(folder: &Path, problems: &mut Problems) -> Option<Vec<Song>> {
    let root = ron::parse(problems)?;
    ron::check_version(&root, VERSION, problems).then_some(())?;
    let [_, tail, overlap, patches] =
        root.fields("a set list", ["version", "tail", "overlap", "patches"], problems)?;
    let usual = (
        seconds(tail, problems).unwrap_or(USUAL_TAIL_SECONDS),
        overlap_bars(overlap, problems).unwrap_or(0),
    );
    let written = patches.map_or(Some(&[][..]), |it| it.list("patches", problems))?;
    if !(1..=MAX_SONGS).contains(&written.len()) {
        let cause = format!("patches must list 1 to {MAX_SONGS} files, like [\"first.ron\"]");
        problems.add(patches.unwrap_or(&root).at(), cause);
        return None;
    }
    Some(written.iter().filter_map(|it| song(it, folder, usual, problems)).collect())
}

fn seconds(tail: Option<&Value>, problems: &mut Problems) -> Option<f32> {
    Some(tail?.number("tail", 0.0, MAX_TAIL_SECONDS, problems)? as f32)
}

fn overlap_bars(overlap: Option<&Value>, problems: &mut Problems) -> Option<u32> {
    Some(overlap?.integer("overlap", 0, MAX_OVERLAP_BARS, problems)? as u32)
}

/// `usual` is the list's own tail and overlap.
fn song(value: &Value, folder: &Path, usual: (f32, u32), problems: &mut Problems) -> Option<Song> {
    let [name, bars, tail, overlap] = match value.data {
        Data::Struct(..) => {
            value.fields("an entry", ["file", "bars", "tail", "overlap"], problems)?
        }
        _ => [Some(value), None, None, None],
    };
    let name =
        name.or_else(|| value.mismatch("an entry", "like (file: \"first.ron\")", problems))?;
    let path = file::resolve(folder, name.text("a patch's file", problems)?);
    if !path.is_file() {
        problems.add(name.at(), Problem::in_file(&path, "there is no such file").to_string());
    }
    let bars = bars.and_then(|it| it.integer("bars", 1, MAX_BARS, problems)).map(|it| it as u32);
    let overlap_bars = overlap_bars(overlap, problems).unwrap_or(usual.1);
    if let Some(bars) = bars.filter(|it| *it <= overlap_bars) {
        problems.add(
            overlap.unwrap_or(value).at(),
            format!("an overlap of {overlap_bars} bars leaves nothing of these {bars}"),
        );
    }
    Some(Song {
        path,
        bars,
        tail_seconds: seconds(tail, problems).unwrap_or(usual.0),
        overlap_bars,
    })
}
