//! Files that several nodes of a patch may play.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use bunraku_formats::Problem;
use bunraku_node::{Build, BuildError};

/// Like [`Build::load`], and the node that causes the decoding claims its memory for them all.
pub fn load<T: Send + Sync + 'static>(
    build: &mut Build,
    setting: usize,
    built_in: impl FnOnce() -> T,
    read: impl FnOnce(&Path, &[u8]) -> Result<T, Problem>,
    bytes_of: impl Fn(&T) -> usize,
) -> Result<Arc<T>, BuildError> {
    let new_bytes = Cell::new(0);
    let counted = |content: T| {
        new_bytes.set(bytes_of(&content));
        content
    };
    let content = build.load(
        setting,
        |_| counted(built_in()),
        |path, bytes| read(path, bytes).map(counted).map_err(|problem| vec![problem].into()),
    )?;
    build.claim(new_bytes.get())?;
    Ok(content)
}

/// The same for a chased kind, whose copy plays what the real node has decoded.
pub fn load_for_player<T: Send + Sync + 'static>(
    build: &mut Build,
    setting: usize,
    built_in: impl FnOnce() -> T,
    read: impl FnOnce(&Path, &[u8]) -> Result<T, Problem>,
    bytes_of: impl Fn(&T) -> usize,
) -> Result<Arc<T>, BuildError> {
    let content = match build.previous().filter(|_| build.is_chasing()) {
        Some(content) => content,
        None => load(build, setting, built_in, read, bytes_of)?,
    };
    build.publish(content.clone());
    Ok(content)
}
