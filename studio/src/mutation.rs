//! Damages a good sample of a format, for tests that its reader never panics.

#[path = "../../tests/suite/damage/edits.rs"]
mod edits;

use std::path::{Path, PathBuf};

use bunraku_formats::Problem;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1").join(name)
}

pub fn of_text(sample: &str, cases: u32, is_accepted: impl Fn(&str) -> bool) {
    edits::try_damaged(sample.as_bytes(), cases, |it| is_accepted(&String::from_utf8_lossy(it)));
}

/// The same for a fixture, which is written to `folder`. Every refusal must give a cause.
pub fn of_fixture(
    name: &str,
    folder: &Path,
    cases: u32,
    read: impl Fn(&Path) -> Result<(), Vec<Problem>>,
) {
    let (sample, path) = (std::fs::read_to_string(fixture(name)).unwrap(), folder.join(name));
    of_text(&sample, cases, |text| {
        std::fs::write(&path, text).unwrap();
        read(&path).inspect_err(|problems| assert!(!problems.is_empty(), "{text}")).is_ok()
    });
}
