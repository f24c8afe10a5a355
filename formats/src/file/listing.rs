//! Files and folders as they look from outside, to tell when they change.

use std::ffi::OsString;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use crate::Problem;

/// Each as its real folder and its name.
static UNLISTED: Mutex<Vec<(PathBuf, OsString)>> = Mutex::new(Vec::new());

/// For a file or folder that this process keeps writing, which must not look like an edit.
pub fn leave_unlisted(path: &Path) {
    let folder = path.parent().and_then(|it| Path::new(".").join(it).canonicalize().ok());
    let entry = folder.zip(path.file_name().map(Into::into));
    UNLISTED.lock().unwrap_or_else(PoisonError::into_inner).extend(entry);
}

/// In order, and one more than the limit at most.
fn shown_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut unlisted = UNLISTED.lock().unwrap_or_else(PoisonError::into_inner).clone();
    unlisted.retain(|it| folder.canonicalize().is_ok_and(|real| real == it.0));
    let is_shown = |name: OsString| {
        !name.as_encoded_bytes().starts_with(b".") && unlisted.iter().all(|it| it.1 != name)
    };
    let entries = fs::read_dir(folder)?.flatten().take(Listing::MAX_ENTRIES + 1);
    let mut paths =
        Vec::from_iter(entries.filter(|it| is_shown(it.file_name())).map(|it| it.path()));
    paths.sort();
    Ok(paths)
}

/// What a file looked like from outside. Take it before reading, and no save can go unnoticed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stamp {
    path: PathBuf,
    look: Look,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Look {
    Missing,
    File(SystemTime, u64),
    /// A hash of the names in it. Its time would also change with every temporary file.
    Folder(u64),
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        let look = || {
            let metadata = fs::metadata(path)?;
            if !metadata.is_dir() {
                return Ok(Look::File(metadata.modified()?, metadata.len()));
            }
            let mut hasher = DefaultHasher::new();
            shown_entries(path)?.hash(&mut hasher);
            io::Result::Ok(Look::Folder(hasher.finish()))
        };
        Self { path: path.into(), look: look().unwrap_or(Look::Missing) }
    }

    pub fn is_folder(&self) -> bool {
        matches!(self.look, Look::Folder(_))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The same file now.
    pub fn again(&self) -> Self {
        Self::of(&self.path)
    }
}

/// What a folder holds, without hidden files. Two are equal if no file differs in its stamp.
#[derive(Debug)]
pub struct Listing {
    /// The shallowest first, then by name.
    pub files: Vec<PathBuf>,
    /// Of the files, and then of the folders, whose stamps change when a file comes or goes.
    pub stamps: Vec<Stamp>,
}

impl Listing {
    pub const MAX_ENTRIES: usize = 20_000;
    /// Folders deeper than this are left out, which also ends a loop of links.
    pub const MAX_DEPTH: usize = 4;

    pub fn of(root: &Path) -> Result<Self, Problem> {
        let (mut files, mut folders, mut next) = (Vec::new(), vec![(Stamp::of(root), 0)], 0);
        while let Some((folder, depth)) = folders.get(next).cloned() {
            next += 1;
            let paths = match shown_entries(folder.path()) {
                Ok(paths) => paths,
                Err(_) if depth > 0 => continue,
                Err(error) => {
                    return Err(Problem::in_file(
                        root,
                        match error.kind() {
                            ErrorKind::NotFound => "there is no such folder".into(),
                            ErrorKind::NotADirectory => "is a file; name its folder".into(),
                            _ => format!("cannot be read: {error}"),
                        },
                    ));
                }
            };
            for path in paths {
                if !path.is_dir() {
                    files.push(path);
                } else if depth < Self::MAX_DEPTH {
                    folders.push((Stamp::of(&path), depth + 1));
                }
            }
            if files.len() + folders.len() > Self::MAX_ENTRIES {
                let cause = format!("holds more than the limit of {} files", Self::MAX_ENTRIES);
                return Err(Problem::in_file(root, cause));
            }
        }
        let of_folders = folders.into_iter().map(|(stamp, _)| stamp);
        let stamps = files.iter().map(|file| Stamp::of(file)).chain(of_folders).collect();
        Ok(Self { files, stamps })
    }
}

impl PartialEq for Listing {
    fn eq(&self, other: &Self) -> bool {
        self.stamps[..self.files.len()] == other.stamps[..other.files.len()]
    }
}
