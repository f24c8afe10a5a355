//! What was stored into a patch from the screen. An editor that holds an older copy would undo it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bunraku_formats::{Source, file};

use crate::patch::{self, Edit};

#[derive(Default)]
pub(super) struct StoredEdits(Vec<Stored>);

struct Stored {
    path: PathBuf,
    /// Each with what its entry held before it.
    edits: Vec<(Edit, Option<String>)>,
    /// The latest text that had them all.
    text: String,
}

impl StoredEdits {
    pub fn note(&mut self, path: &Path, edits: &[Edit], [before, after]: [&str; 2]) {
        let mut earlier =
            self.0.extract_if(.., |it| it.path == path).next().map_or(Vec::new(), |it| it.edits);
        let [old, new] =
            [before, after].map(|it| Edit::found_in(edits.iter(), it).unwrap_or_default());
        for ((edit, old), _) in edits.iter().zip(old).zip(new).filter(|((_, old), new)| old != new)
        {
            earlier.push((edit.clone(), old));
        }
        // An entry that was set back from the screen has lost nothing.
        let now = Edit::found_in(earlier.iter().map(|it| &it.0), after).unwrap_or_default();
        let edits = earlier.into_iter().zip(now).filter(|(own, now)| own.1 != *now);
        self.0.push(Stored {
            path: path.into(),
            edits: edits.map(|it| it.0).collect(),
            text: after.into(),
        });
    }

    /// If the file has lost any of them, keeps a copy that has them, and gives a line that says where.
    pub fn keep_lost(&mut self, path: &Path) -> Option<String> {
        let stored = self.0.iter_mut().find(|it| it.path == path)?;
        let source = Source::read(path, patch::MAX_BYTES).ok()?;
        let now = Edit::found_in(stored.edits.iter().map(|it| &it.0), source.text())?;
        let mut now = now.into_iter();
        let lost = stored.edits.extract_if(.., |(_, before)| now.next().as_ref() == Some(before));
        let names = BTreeSet::from_iter(lost.map(|(edit, _)| match &edit.path[..] {
            [scenes, name, ..] if scenes == "scenes" => format!("the scene \"{name}\""),
            _ => format!("\"{}\"", edit.key),
        }));
        let text = std::mem::replace(&mut stored.text, source.text().into());
        if names.is_empty() {
            return None;
        }
        let (names, copy) =
            (Vec::from_iter(names).join(", "), file::unused_name(&path.with_extension("kept.ron")));
        let outcome = match file::write(&copy, text.as_bytes()) {
            Ok(()) => format!("the patch as it was is kept as {}", copy.display()),
            Err(problem) => problem.to_string(),
        };
        Some(format!("this save undoes {names}, stored from the screen; {outcome}"))
    }
}
