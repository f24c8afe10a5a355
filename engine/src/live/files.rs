//! Changes to a live show's files, which reach the sound by the usual reload.

use std::sync::Arc;

use bunraku_formats::problem::quoted;
use bunraku_formats::{file, text};
use bunraku_node::lock;

use super::Shared;
use crate::patch::{self, Edit};
use crate::session::Origin;

#[derive(Clone)]
pub struct ShowFiles(pub(super) Arc<Shared>);

const BUILT_IN: &str = "this patch is built in; `bunraku new` makes one with files of its own";

impl ShowFiles {
    /// Moves on to another patch, which must be in the show's folder or below it.
    pub fn load(&self, written: &str) -> Result<(), String> {
        let folder = self.0.folder.as_ref().ok_or(BUILT_IN)?;
        // With links followed. One answer for every miss tells a stranger nothing about the disk.
        let path = file::resolve(folder, written).canonicalize().ok().filter(|path| {
            path.starts_with(folder)
                && path.extension().is_some_and(|it| it.eq_ignore_ascii_case("ron"))
        });
        let path =
            path.ok_or_else(|| format!("{} is not a patch in the show's folder", quoted(written)))?;
        *lock(&self.0.wanted) = Some(Origin::File(path));
        Ok(())
    }

    /// Saves edits to the patch that is playing, in the encoding and line ends that it has.
    pub fn edit(&self, edits: &[Edit]) -> Result<(), String> {
        let Origin::File(path) = lock(&self.0.origin).clone() else { return Err(BUILT_IN.into()) };
        let mut stored = lock(&self.0.stored_edits);
        let bytes = file::read(&path, patch::MAX_BYTES).map_err(|it| it.to_string())?;
        let before = text::decode(&bytes)?;
        let edited = edits.iter().try_fold(before.clone(), |text, edit| edit.apply(&text))?;
        file::write(&path, &text::encode_like(&bytes, &edited)?).map_err(|it| it.to_string())?;
        stored.note(&path, edits, [&before, &edited]);
        Ok(())
    }
}
