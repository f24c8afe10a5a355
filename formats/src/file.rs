//! Reading files within a limit, and writing them whole or not at all.

use std::env;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use crate::Problem;

/// Reads an ordinary file of at most `max_bytes`.
pub fn read(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Problem> {
    let unreadable = |error: io::Error| match error.kind() {
        ErrorKind::NotFound => Problem::in_file(path, "there is no such file"),
        _ => Problem::in_file(path, format!("cannot be read: {error}")),
    };
    let too_large =
        || Problem::in_file(path, format!("is larger than the limit of {} MiB", max_bytes >> 20));
    // Opening a pipe would wait for ever, so look first.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Problem::in_file(path, "is a folder or a device, not a file"));
    }
    if metadata.len() > max_bytes {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    let file = File::open(path).map_err(unreadable)?;
    file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > max_bytes { Err(too_large()) } else { Ok(bytes) }
}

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

/// Finds the file that `written` names from `folder`. A show made on Windows or macOS may use
/// backslashes and another letter case, so those are tried when the exact name is missing.
pub fn resolve(folder: &Path, written: &str) -> PathBuf {
    let exact = folder.join(written);
    if exact.exists() {
        return exact;
    }
    let mut path = folder.to_path_buf();
    for part in Path::new(&written.replace('\\', "/")).components() {
        match part {
            Component::Normal(name) if !path.join(name).exists() => {
                let wanted = name.to_string_lossy().to_lowercase();
                let entries = fs::read_dir(or_here(&path)).into_iter().flatten().flatten();
                let mut names = entries.map(|entry| entry.file_name());
                match names.find(|name| name.to_string_lossy().to_lowercase() == wanted) {
                    Some(name) => path.push(name),
                    None => return exact,
                }
            }
            part => path.push(part),
        }
    }
    path
}

/// The folder that paths written in the file at `path` start from.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// `salsa.bvh.ron` for `salsa.bvh`. A patch may well be called `salsa.ron`.
pub fn ron_beside(path: &Path) -> PathBuf {
    resolve(folder_of(path), &format!("{}.ron", path.file_name().unwrap_or_default().display()))
}

/// Where results that can be worked out again are kept.
pub fn cache_folder() -> Option<PathBuf> {
    let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let named = env::var_os(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" });
    let named = named.filter(|it| !it.is_empty()).map(PathBuf::from);
    Some(named.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("bunraku"))
}

fn or_here(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

pub fn unwritable(path: &Path, error: io::Error) -> Problem {
    let cause = match error.kind() {
        // The system's wording would name the temporary file.
        ErrorKind::NotFound => "its folder does not exist".into(),
        ErrorKind::PermissionDenied => "permission denied".into(),
        _ => error.to_string(),
    };
    Problem::in_file(path, format!("cannot be written: {cause}"))
}

/// Refuses outputs that would overwrite an input or one another.
pub fn check_distinct(outputs: &[&Path], inputs: &[&Path]) -> Result<(), Problem> {
    let real = |path: &Path| {
        let unmade =
            || Some(fs::canonicalize(or_here(folder_of(path))).ok()?.join(path.file_name()?));
        fs::canonicalize(path).ok().or_else(unmade).filter(|it| it.is_file() || !it.exists())
    };
    let mut taken: Vec<_> = inputs.iter().filter_map(|path| real(path)).collect();
    for output in outputs {
        let real = real(output);
        if real.as_ref().is_some_and(|it| taken.contains(it)) {
            return Err(Problem::in_file(
                output,
                "is in use by this command already; write to another file",
            ));
        }
        taken.extend(real);
    }
    Ok(())
}

/// A file that replaces its target on [`commit`](Self::commit), and leaves nothing if dropped.
pub struct AtomicFile {
    file: File,
    /// The temporary file and its target. A device or pipe is written directly and has none.
    rename: Option<(tempfile::TempPath, PathBuf)>,
}

impl AtomicFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Ok(Self { file: File::options().write(true).open(path)?, rename: None });
        }
        // Replace what a link points to, not the link.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_path_buf());
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".bunraku-")
            .make_in(or_here(folder_of(&target)), |path| File::create_new(path))?
            .into_parts();
        if let Some(metadata) = existing {
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self { file, rename: Some((temporary, target)) })
    }

    pub fn commit(self) -> io::Result<()> {
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        self.file.sync_all()?;
        drop(self.file);
        temporary.persist(target).map_err(|failure| failure.error)
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl io::Seek for AtomicFile {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Problem> {
    let attempt = || {
        let mut file = AtomicFile::create(path)?;
        file.write_all(bytes)?;
        file.commit()
    };
    attempt().map_err(|error| unwritable(path, error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.wav");
        write(&path, b"old").unwrap();
        AtomicFile::create(&path).unwrap().write_all(b"new").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn finds_a_path_written_on_windows() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("Loops")).unwrap();
        fs::write(folder.path().join("Loops/Kick.WAV"), "kick").unwrap();
        assert_eq!(read(&resolve(folder.path(), "loops\\kick.wav"), 9).unwrap(), b"kick");
    }

    #[test]
    fn refuses_folders_and_large_files() {
        let folder = tempfile::tempdir().unwrap();
        assert!(read(folder.path(), 9).unwrap_err().cause.contains("folder"));
        let path = folder.path().join("big");
        File::create(&path).unwrap().set_len(3 << 20).unwrap();
        assert!(read(&path, 2 << 20).unwrap_err().cause.contains("limit of 2 MiB"));
    }
}
