//! The lines of a bank's text files, and the names on them.

use unicode_normalization::UnicodeNormalization;

use crate::Source;

pub const MAX_ENTRIES: usize = 100_000;

/// A name as it is compared: composed, at ordinary width, and in lower case.
pub fn fold(name: &str) -> String {
    name.nfkc().flat_map(char::to_lowercase).collect()
}

/// The lines that are neither blank nor comments, each with its first byte's place.
pub(super) fn lines(source: &Source) -> impl Iterator<Item = (usize, &str)> {
    let placed = source.text().split('\n').scan(0, |next, line| {
        Some((std::mem::replace(next, *next + line.len() + 1), line.trim_start_matches('\u{feff}')))
    });
    let is_comment = |line: &str| line.trim_start().starts_with(['#', ';']) && !line.contains('=');
    placed
        .filter(move |(_, line)| !line.trim().is_empty() && !is_comment(line))
        .take(MAX_ENTRIES + 1)
}
