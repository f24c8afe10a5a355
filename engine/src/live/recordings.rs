//! The files that a live show writes. A recording cannot be had again, so none is ever overwritten.

use std::fs;
use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, file, wav};

use super::LiveOptions;
use crate::log::Log;
use crate::take::Archive;

/// Moves a live recording at `path` to a numbered name, and gives a line that says so.
#[doc(hidden)]
pub fn keep_recording(path: &Path) -> Result<Option<String>, Problem> {
    if !wav::is_live_recording(path) {
        return Ok(None);
    }
    // A write goes to what a link points to.
    let real = path.canonicalize().ok().filter(|_| path.is_symlink()).unwrap_or(path.into());
    let kept = file::unused_name(&real);
    fs::rename(&real, &kept).map_err(|error| file::unwritable(&kept, error))?;
    Ok(Some(format!("{} was a live recording, and is kept as {}", path.display(), kept.display())))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    pub take: Option<PathBuf>,
    pub audio: Option<PathBuf>,
}

impl Names {
    /// Both get the same number, so that they are known for a pair.
    pub fn unused(options: &LiveOptions, log: &Log) -> Result<Self, Problem> {
        let asked = Vec::from_iter(options.record.iter().chain(&options.record_audio));
        if let Some(path) = asked.iter().find(|it| it.exists() && !it.is_file()) {
            return Err(Problem::in_file(path, "is a folder or a device, not a file"));
        }
        let is_free = |number: &u32| {
            asked.iter().all(|it| file::numbered(it, *number).symlink_metadata().is_err())
        };
        let number = (1..).find(is_free).unwrap_or(1);
        for path in asked.iter().filter(|_| number > 1) {
            let why = if path.exists() { "exists already" } else { "takes the same number" };
            let own = file::numbered(path, number);
            log.warn(format!("{} {why}, so this is recorded as {}", path.display(), own.display()));
        }
        let [take, audio] = [&options.record, &options.record_audio]
            .map(|path| path.as_deref().map(|it| file::numbered(it, number)));
        Ok(Self { take, audio })
    }

    /// Or a patch that names their folder would be reloaded at every write.
    pub fn leave_unlisted(&self, trace: Option<&Path>) {
        let copies = self.take.as_deref().map(Archive::folder_for);
        let own = self.take.iter().chain(&self.audio).chain(&copies).map(PathBuf::as_path);
        own.chain(trace).for_each(file::leave_unlisted);
    }
}

/// What a start has made. If the start fails, it is removed.
#[derive(Default)]
pub(super) struct Made(Vec<PathBuf>);

impl Made {
    /// Call before making it.
    pub fn expect(&mut self, path: &Path) {
        self.0.extend(path.symlink_metadata().is_err().then(|| path.into()));
    }

    pub fn keep(mut self) {
        self.0.clear();
    }
}

impl Drop for Made {
    fn drop(&mut self) {
        for path in &self.0 {
            let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        }
    }
}
