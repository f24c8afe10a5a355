//! Finding files, and reading them within a limit.

mod listing;
mod writing;

use std::env;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

#[doc(hidden)]
pub use listing::leave_unlisted;
pub use listing::{Listing, Stamp};
pub use writing::{AtomicFile, check_distinct, unwritable, write};
#[doc(hidden)]
pub use writing::{numbered, unused_name};

use crate::{Problem, Source};

impl Source {
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, Problem> {
        Self::decode(path, &read(path, max_bytes)?)
    }
}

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
    crate::memory::check(metadata.len()).map_err(|cause| Problem::in_file(path, cause))?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    let file = File::open(path).map_err(unreadable)?;
    file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > max_bytes { Err(too_large()) } else { Ok(bytes) }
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

/// In lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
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

#[cfg(test)]
mod tests {
    use super::*;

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
