//! The studio's own RON files, which all carry a version.

use std::path::Path;

use bunraku_formats::ron::{self, Value};
use bunraku_formats::{Problem, Problems, Source};

pub struct RonFile {
    /// The newest that can be read, which is the one that is written.
    pub version: i64,
    pub max_bytes: u64,
}

impl RonFile {
    /// Gives the root to `read`, which reports all that it finds wrong.
    pub fn read<T>(
        &self,
        path: &Path,
        read: impl FnOnce(&Value, &mut Problems) -> Option<T>,
    ) -> Result<T, Vec<Problem>> {
        let source = Source::read(path, self.max_bytes).map_err(|problem| vec![problem])?;
        let mut problems = Problems::new(&source);
        let root = ron::parse(&mut problems)
            .filter(|it| ron::check_version(it, self.version, &mut problems));
        match root.and_then(|root| read(&root, &mut problems)) {
            Some(value) => problems.or(value),
            None => Err(problems.into_vec()),
        }
    }
}
