//! What is wrong with a file, and where.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use crate::text::{self, printable};

/// A range of bytes in a [`Source`]'s text.
pub type Span = Range<usize>;

/// A line and a column in characters, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

/// One fault in a file. It prints as `file:line:column: cause`, safe for a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub file: String,
    pub place: Option<Place>,
    pub cause: String,
}

impl Problem {
    /// A fault of the file as a whole.
    pub fn in_file(path: &Path, cause: impl fmt::Display) -> Self {
        Self { file: path.display().to_string(), place: None, cause: cause.to_string() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", printable(&self.file))?;
        if let Some(Place { line, column }) = self.place {
            write!(f, "{line}:{column}:")?;
        }
        write!(f, " {}", printable(&self.cause))
    }
}

impl std::error::Error for Problem {}

/// Decoded text with the name that errors call it by.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), line_starts: OnceLock::new() }
    }

    /// Decodes a file's bytes, in any encoding that [`text::decode`] knows.
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self, Problem> {
        let text = text::decode(bytes).map_err(|cause| Problem::in_file(path, cause))?;
        Ok(Self::new(path.display().to_string(), text))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn place(&self, byte: usize) -> Place {
        let starts = self.line_starts.get_or_init(|| {
            let breaks = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(breaks).collect()
        });
        let byte = self.text.floor_char_boundary(byte);
        let line = starts.partition_point(|&start| start <= byte);
        Place { line, column: self.text[starts[line - 1]..byte].chars().count() + 1 }
    }

    pub fn problem(&self, byte: usize, cause: impl Into<String>) -> Problem {
        Problem { file: self.name.clone(), place: Some(self.place(byte)), cause: cause.into() }
    }
}

/// Gathers the faults of one source, up to a number that a person can still read.
pub struct Problems<'a> {
    source: &'a Source,
    found: Vec<Problem>,
    left_out: usize,
}

impl<'a> Problems<'a> {
    pub const MOST: usize = 200;

    pub fn new(source: &'a Source) -> Self {
        Self { source, found: Vec::new(), left_out: 0 }
    }

    pub fn source(&self) -> &'a Source {
        self.source
    }

    pub fn add(&mut self, byte: usize, cause: impl Into<String>) {
        self.add_with(byte, || cause.into());
    }

    /// For a cause that is slow to word, such as one with a suggestion.
    pub fn add_with(&mut self, byte: usize, cause: impl FnOnce() -> String) {
        if self.found.len() < Self::MOST {
            self.found.push(self.source.problem(byte, cause()));
        } else {
            self.left_out += 1;
        }
    }

    /// Takes in the faults that another reader of the same source found.
    pub fn extend(&mut self, problems: Vec<Problem>) {
        let room = Self::MOST - self.found.len();
        self.left_out += problems.len().saturating_sub(room);
        self.found.extend(problems.into_iter().take(room));
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    /// The faults in reading order.
    pub fn into_vec(mut self) -> Vec<Problem> {
        self.found.sort_by_key(|problem| problem.place);
        if self.left_out > 0 {
            let cause = format!("{} more errors are not shown", self.left_out);
            self.found.push(Problem { file: self.source.name.clone(), place: None, cause });
        }
        self.found
    }

    /// `value` if nothing was wrong.
    pub fn or<T>(self, value: T) -> Result<T, Vec<Problem>> {
        if self.is_empty() { Ok(value) } else { Err(self.into_vec()) }
    }
}

/// A user's word in quotes, cut short so that a message stays one line.
pub fn quoted(word: &str) -> String {
    match word.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}…\"", &word[..end]),
        None => format!("\"{word}\""),
    }
}

/// The end of a message about an unknown name: the nearest known one, or else all of a few.
pub fn suggestion<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 24;
    // Comparing is quadratic in the length, and no real name is this long.
    const COMPARED_CHARS: usize = 64;
    let known: Vec<&str> = known.into_iter().collect();
    let unknown = unknown.chars().take(COMPARED_CHARS).collect::<String>().to_lowercase();
    let nearest = (known.iter().take(4096))
        .map(|name| {
            let lower = name.to_lowercase();
            let length = lower.chars().count().max(unknown.chars().count());
            let edits = strsim::osa_distance(&unknown, &lower) as f64 / length.max(1) as f64;
            let stem = unknown.len() > 2 && (lower.contains(&unknown) || unknown.contains(&lower));
            (if stem { edits.min(0.45) } else { edits }, name)
        })
        .min_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((edits, name)) if edits <= 0.5 => format!("; did you mean \"{name}\"?"),
        Some(_) if known.len() <= LISTED => format!("; the choices are {}", known.join(", ")),
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters() {
        let source = Source::new("a.ron", "one\n鐘の音 x");
        let problem = source.problem(source.text().find('x').unwrap(), "bad \x1b[2J");
        assert_eq!(problem.to_string(), "a.ron:2:5: bad \\u{1b}[2J");
    }

    #[test]
    fn suggests_a_near_name_and_lists_otherwise() {
        assert_eq!(suggestion("Sien", ["Noise", "Sine"]), "; did you mean \"Sine\"?");
        assert_eq!(suggestion("bright", ["gain", "brightness"]), "; did you mean \"brightness\"?");
        assert_eq!(suggestion("frequency", ["hz", "gain"]), "; the choices are hz, gain");
    }
}
