//! Files and folders as they look from outside, to tell when they change.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::Problem;

/// What a file looked like from outside. Take it before reading, and no save can go unnoticed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stamp {
    path: PathBuf,
    time_and_size: Option<(SystemTime, u64)>,
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        let look = || fs::metadata(path).and_then(|it| Ok((it.modified()?, it.len()))).ok();
        Self { path: path.into(), time_and_size: look() }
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
            let entries = match fs::read_dir(folder.path()) {
                Ok(entries) => entries.flatten().take(Self::MAX_ENTRIES + 1),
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
            let shown = entries.filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
            let mut paths: Vec<_> = shown.map(|entry| entry.path()).collect();
            paths.sort();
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
