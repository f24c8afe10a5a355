//! A deck's dances: reading them, and the analysis that is done before they play.

mod cache;
pub(super) mod chart;
mod clip;
mod motion;
pub(super) mod rhythm;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use bunraku_formats::motion::sidecar::Sidecar;
use bunraku_formats::motion::{self as formats, MAX_BYTES};
use bunraku_formats::problem::quoted;
use bunraku_formats::{Problem, file};
use bunraku_node::Item;

use super::built_in;
use cache::Key;
pub(super) use clip::{Clip, Imported, Marks};
pub(super) use motion::{Motion, Recorder};

pub(super) const MAX_CLIPS: usize = 256;
const MAX_LIBRARY_BYTES: usize = 1 << 30;
/// Each holds a whole file in memory.
const MAX_READERS: usize = 3;
const NAMED_BONES: usize = 12;

pub(super) struct Library {
    /// At least one.
    pub clips: Vec<Clip>,
    /// Whether a deck has counted its memory and given its warnings.
    pub is_claimed: std::sync::atomic::AtomicBool,
}

impl Library {
    pub fn read(items: &[Item]) -> Result<Self, Vec<Problem>> {
        let too_much = |at: usize, limit: String| {
            let name = match &items[at] {
                Item::BuiltIn(name) => Path::new(name),
                Item::Path(path) => path,
            };
            vec![Problem::in_file(name, format!("is one too many: a deck holds at most {limit}"))]
        };
        if items.len() > MAX_CLIPS {
            return Err(too_much(MAX_CLIPS, format!("{MAX_CLIPS} clips")));
        }
        let folder = file::cache_folder().map(|it| it.join("dances"));
        let (next, bytes) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let reader = || {
            let turns = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            let turns = turns
                .take_while(|&at| at < items.len() && bytes.load(Relaxed) <= MAX_LIBRARY_BYTES);
            Vec::from_iter(turns.map(|at| {
                let clip = read_clip(&items[at], folder.as_deref());
                let size = clip.as_ref().map_or(0, Clip::bytes);
                match bytes.fetch_add(size, Relaxed) + size > MAX_LIBRARY_BYTES {
                    true => (
                        at,
                        Err(too_much(
                            at,
                            format!("{} MiB of motion and analysis", MAX_LIBRARY_BYTES >> 20),
                        )),
                    ),
                    false => (at, clip),
                }
            }))
        };
        let readers = thread::available_parallelism()
            .map_or(1, usize::from)
            .min(MAX_READERS)
            .min(items.len());
        let mut read = thread::scope(|scope| {
            let others = Vec::from_iter((1..readers).map(|_| scope.spawn(reader)));
            let mut read = reader();
            for other in others {
                read.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            read
        });
        read.sort_by_key(|it| it.0);
        let (mut clips, mut problems) = (Vec::new(), Vec::new());
        for (_, clip) in read {
            clip.map_or_else(|found| problems.extend(found), |clip| clips.push(clip));
        }
        // Clips of one name are told apart by their order.
        let mut keys = std::collections::HashSet::new();
        for clip in &mut clips {
            while !keys.insert(clip.key) {
                clip.key = clip.key.wrapping_add(1);
            }
        }
        if problems.is_empty() {
            Ok(Self { clips, is_claimed: false.into() })
        } else {
            Err(problems)
        }
    }

    pub fn find(&self, key: u64) -> Option<usize> {
        self.clips.iter().position(|clip| clip.key == key)
    }
}

fn read_clip(item: &Item, cache: Option<&Path>) -> Result<Clip, Vec<Problem>> {
    match item {
        Item::BuiltIn(name) => {
            let sidecar = Sidecar {
                tempo_bpm: Some(built_in::TEMPO_BPM),
                first_beat: Some(0.0),
                ..Sidecar::default()
            };
            Ok(Clip::new(name.to_string(), None, built_in::import(name), sidecar))
        }
        Item::Path(path) => {
            let sidecar = Sidecar::of(path)?;
            let imported = cached(path, &sidecar, cache).map_err(|problem| vec![problem])?;
            let title = path.file_stem().unwrap_or_default().display().to_string();
            Ok(Clip::new(title, Some(path.clone()), imported, sidecar))
        }
    }
}

fn cached(path: &Path, sidecar: &Sidecar, folder: Option<&Path>) -> Result<Arc<Imported>, Problem> {
    let is_whole = !formats::has_parts(path);
    let is_plain = path.metadata().is_ok_and(|it| it.is_file() && it.len() <= MAX_BYTES);
    let key = (is_whole && is_plain).then(|| Key::of(File::open(path).ok()?, sidecar)).flatten();
    if let Some(imported) = key.and_then(|key| key.find(folder)) {
        return Ok(imported);
    }
    let bytes = file::read(path, MAX_BYTES)?;
    // From these bytes, in case the file was saved in between.
    let key = Key::of(&bytes[..], sidecar).filter(|_| is_whole);
    let import = formats::read(path, &bytes, sidecar)?;
    drop(bytes);
    let mut recorder = Recorder::new();
    for pose in import.poses() {
        recorder.push(&pose.map_err(|cause| Problem::in_file(path, cause))?);
    }
    let remark = remark(&import.unmapped, &import.missing);
    let imported =
        Imported { motion: recorder.finish(), dropped_seconds: import.dropped_seconds, remark };
    Ok(match key {
        Some(key) => key.keep(imported, folder),
        None => Arc::new(imported),
    })
}

fn remark(unmapped: &[String], missing: &[&str]) -> String {
    let mut names: Vec<_> = unmapped.iter().take(NAMED_BONES).map(|it| quoted(it)).collect();
    names.extend(
        (unmapped.len() > NAMED_BONES).then(|| format!("{} more", unmapped.len() - NAMED_BONES)),
    );
    let parts = [
        (!names.is_empty())
            .then(|| format!("unmapped bones, which move nothing: {}", names.join(", "))),
        (!missing.is_empty()).then(|| {
            format!(
                "no bone was found for {}; name them under \"bones\" in a RON file beside it",
                missing.join(", ")
            )
        }),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("; ")
}

/// A line or two on each clip, as a deck would load it.
pub fn survey(paths: &[PathBuf]) -> Result<Vec<String>, Vec<Problem>> {
    let items: Vec<_> = paths.iter().cloned().map(Item::Path).collect();
    let mut lines = Vec::new();
    for (clip, path) in Library::read(&items)?.clips.iter().zip(paths) {
        let (Marks { grid, sureness, seam }, dropped) =
            (clip.marks(), clip.imported.dropped_seconds);
        let sureness =
            sureness.map_or("given".into(), |it| format!("estimated, {:.0}% sure", 100.0 * it));
        lines.push(format!(
            "{}: {:.1} s, {:.2} BPM ({sureness}), first beat at {:.3} s, loops from {:.1} s to {:.1} s{}",
            path.display(),
            clip.motion().seconds(),
            grid.tempo_bpm(),
            grid.first + dropped,
            seam.1,
            seam.0.max(0.0),
            if dropped > 0.0 { ", T-pose frame dropped" } else { "" },
        ));
        let heading = clip.motion().heading_degrees();
        lines.extend((heading.abs() > 45.0).then(|| {
            format!(
                "  it faces {:.0}° from the audience; add {:.0} to its \"turn\"",
                heading.abs(),
                -heading
            )
        }));
        lines.extend(
            (!clip.imported.remark.is_empty()).then(|| format!("  {}", clip.imported.remark)),
        );
    }
    Ok(lines)
}
