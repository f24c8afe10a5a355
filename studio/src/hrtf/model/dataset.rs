//! A folder of measured listeners, brought to one grid of directions.

use std::path::{Path, PathBuf};

use bunraku_formats::file::{self, Listing};
use bunraku_formats::problem::quoted;
use bunraku_formats::{Problem, sofa};
use bunraku_node::limits::MAX_FILE_BYTES;
use xxhash_rust::xxh3::Xxh3;

use super::{MAX_DIRECTIONS, MAX_SUBJECTS};
use crate::hrtf::spectra::{Cues, Direction, analyse, thinned};

pub struct Dataset {
    pub files: Vec<PathBuf>,
    /// Those of the first file. The others are interpolated if theirs differ.
    pub directions: Vec<Direction>,
    /// By subject, then by direction.
    pub cues: Vec<Vec<Cues>>,
    /// Of the files' contents.
    pub fingerprint: String,
}

impl Dataset {
    /// Tells of every file that is at fault, and not only the first.
    pub fn read(folder: &Path, without: &[String]) -> Result<Self, Vec<Problem>> {
        let files = choose(folder, without).map_err(|problem| vec![problem])?;
        let (mut directions, mut cues, mut problems) = (Vec::new(), Vec::new(), Vec::new());
        let mut hash = Xxh3::new();
        for path in &files {
            let bytes = file::read(path, MAX_FILE_BYTES).inspect(|bytes| hash.update(bytes));
            match bytes.and_then(|bytes| sofa::read(path, &bytes)) {
                Ok(sofa) if problems.is_empty() => {
                    if directions.is_empty() {
                        let kept = thinned(sofa.measurements.len(), MAX_DIRECTIONS).into_iter();
                        directions.extend(
                            kept.map(|it| Direction::from(sofa.measurements[it].direction)),
                        );
                    }
                    cues.push(analyse(&sofa, &directions));
                }
                Ok(_) => {}
                Err(problem) => problems.push(problem),
            }
        }
        let fingerprint = format!("{:016x}", hash.digest());
        if problems.is_empty() {
            Ok(Self { files, directions, cues, fingerprint })
        } else {
            Err(problems)
        }
    }
}

fn choose(folder: &Path, without: &[String]) -> Result<Vec<PathBuf>, Problem> {
    let mut files = Listing::of(folder)?.files;
    files.retain(|path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sofa")));
    let has = |path: &PathBuf, part: &str| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.to_lowercase().contains(&part.trim().to_lowercase())
    };
    // A slip here would train on the very subjects that were to be kept for a test.
    if let Some(part) = without.iter().find(|part| !files.iter().any(|path| has(path, part))) {
        let cause = format!("no SOFA file here has {} in its name", quoted(part));
        return Err(Problem::in_file(folder, cause));
    }
    files.retain(|path| !without.iter().any(|part| has(path, part)));
    match files.len() {
        2..=MAX_SUBJECTS => Ok(files),
        count => Err(Problem::in_file(
            folder,
            format!(
                "training takes 2 to {MAX_SUBJECTS} files that end in .sofa, and found {count}"
            ),
        )),
    }
}
