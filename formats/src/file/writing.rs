//! Writing a file whole or not at all, and never over an input.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::{folder_of, or_here};
use crate::Problem;

pub fn unwritable(path: &Path, error: io::Error) -> Problem {
    let cause = match error.kind() {
        // The system's wording would name the temporary file.
        ErrorKind::NotFound => "its folder does not exist".into(),
        ErrorKind::PermissionDenied => "permission denied".into(),
        _ => error.to_string(),
    };
    Problem::in_file(path, format!("cannot be written: {cause}"))
}

/// `friday-2.wav` for `friday.wav` and 2. Number 1 is the name as it is.
pub fn numbered(path: &Path, number: u32) -> PathBuf {
    if number == 1 {
        return path.into();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number}"));
    path.extension().into_iter().for_each(|it| name.extend([".".as_ref(), it]));
    path.with_file_name(name)
}

/// The first [`numbered`] name that nothing has.
pub fn unused_name(path: &Path) -> PathBuf {
    let mut names = (1..).map(|number| numbered(path, number));
    names.find(|it| it.symlink_metadata().is_err()).unwrap_or_default()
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
}
