//! Finds out before the work, and not after it, that its files could not be saved.

use std::path::Path;

use bunraku_formats::{Problem, file};

/// Refuses outputs that cannot be written, or would replace an input or one another.
pub fn check(outputs: &[&Path], inputs: &[&Path]) -> Result<(), Problem> {
    file::check_distinct(outputs, inputs)?;
    for path in outputs {
        if path.is_dir() {
            return Err(Problem::in_file(path, "is a folder; name a file in it"));
        }
        // Opening a pipe and closing it again would send its reader away.
        if path.is_file() || !path.exists() {
            file::AtomicFile::create(path).map_err(|error| file::unwritable(path, error))?;
        }
    }
    Ok(())
}
