//! A patch's `marks`: names for its bars.

use bunraku_formats::Problems;
use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::Value;

use super::values::word;
use super::{MAX_BARS, Patch};

const MAX_MARKS: usize = 256;

pub(super) fn read(marks: &Value, problems: &mut Problems) -> Option<Vec<(String, u32)>> {
    let entries = marks.map("marks", "{ \"chorus\": 17 }", problems)?;
    if let Some((key, _)) = entries.get(MAX_MARKS) {
        problems.add(key.at(), format!("a patch can have at most {MAX_MARKS} marks"));
        return None;
    }
    let mut read = Vec::<(String, u32)>::new();
    for (key, value) in entries {
        let name = word(key, "a mark's name", "text in double quotes", problems);
        let Some((name, bar)) = name.zip(value.integer("a bar", 1, MAX_BARS, problems)) else {
            continue;
        };
        if name.parse::<f64>().is_ok_and(f64::is_finite) {
            problems.add(key.at(), format!("{} would be taken for a bar's number", quoted(name)));
        } else if read.iter().any(|it| it.0.to_lowercase() == name.to_lowercase()) {
            problems.add(key.at(), format!("there is a mark {} already", quoted(name)));
        }
        read.push((name.into(), bar as u32));
    }
    read.sort_by_key(|it| it.1);
    Some(read)
}

impl Patch {
    /// Each with its bar, from 1, and in order. With none written, each timed scene marks its bars.
    pub fn marks(&self) -> Vec<(&str, u32)> {
        let mut marks = Vec::from_iter(self.marks.iter().map(|(name, bar)| (name.as_str(), *bar)));
        if marks.is_empty() {
            marks.extend(self.scene_marks());
            marks.sort_by_key(|it| it.1);
        }
        marks
    }

    fn scene_marks(&self) -> impl Iterator<Item = (&str, u32)> + Clone {
        self.scenes.iter().flat_map(|it| it.bars.iter().map(|bar| (it.name.as_str(), bar + 1)))
    }

    /// The bar of the mark of this name, or else the first of the scene's.
    pub(crate) fn find_mark(&self, name: &str) -> Result<u32, String> {
        let known = self.marks.iter().map(|it| (it.0.as_str(), it.1)).chain(self.scene_marks());
        known
            .clone()
            .find(|it| it.0.to_lowercase() == name.to_lowercase())
            .map(|it| it.1)
            .ok_or_else(|| {
                format!(
                    "the patch has no mark {}{}",
                    quoted(name),
                    suggestion(name, known.map(|it| it.0))
                )
            })
    }
}
