//! Files that a node adds to during a show, and that people edit too.

pub mod settings;

use std::any::Any;
use std::path::Path;
use std::sync::Arc;

use bunraku_formats::{Problem, Source, file, text};
use bunraku_node::{Build, BuildError, UnsavedText};

pub const MAX_BYTES: u64 = bunraku_formats::limits::EXAMPLES_BYTES;

/// A file that is not there yet counts as `empty`, so long as its folder is. What could not be saved
/// before a crash comes first.
pub fn load<T: Any + Send + Sync>(
    build: &mut Build,
    (setting, unsaved): (usize, &UnsavedText),
    empty: fn(&str) -> T,
    built_in: fn(&str) -> T,
    read: fn(Source) -> Result<T, Vec<Problem>>,
) -> Result<Arc<T>, BuildError> {
    let name = build.path(setting).map_or(build.name().into(), |it| it.display().to_string());
    if let Some(Ok(restored)) = unsaved.get().map(|text| read(Source::new(name, text))) {
        return Ok(Arc::new(restored));
    }
    let is_to_come = |path: &&Path| !path.exists() && file::folder_of(path).join(".").is_dir();
    if let Some(path) = build.path(setting).filter(is_to_come) {
        return Ok(Arc::new(empty(&path.display().to_string())));
    }
    build.load(setting, built_in, |path, bytes| {
        Ok(read(Source::decode(path, bytes).map_err(|problem| vec![problem])?)?)
    })
}

/// The file as it is now, if there is one. Someone else may have written it since it was loaded.
pub fn reread(path: &Path) -> Option<Result<Source, String>> {
    path.exists().then(|| Source::read(path, MAX_BYTES).map_err(|problem| problem.to_string()))
}

/// Keeps the file's encoding and line ends.
pub fn save(path: &Path, content: &str) -> Result<(), String> {
    let before = path.exists().then(|| file::read(path, MAX_BYTES));
    let before = before.transpose().map_err(|problem| problem.to_string())?;
    let bytes = text::encode_like(&before.unwrap_or_default(), content)?;
    file::write(path, &bytes).map_err(|problem| problem.to_string())
}

pub fn first(problems: Vec<Problem>) -> String {
    problems.first().map(Problem::to_string).unwrap_or_default()
}
