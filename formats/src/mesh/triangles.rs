//! A mesh, and the checks that all its readers make.

use crate::problem::quoted;
use crate::{Problem, Source};

pub(super) const MAX_TRIANGLES: usize = 2_000_000;
pub(super) const MAX_VERTICES: usize = 3 * MAX_TRIANGLES;
pub(super) const MAX_COORDINATE: f32 = 1e12;

/// In the file's own order and units. It may be empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// All finite.
    pub vertices: Vec<[f32; 3]>,
    /// Each lists three or more of the vertices.
    pub polygons: Vec<Vec<u32>>,
}

impl Mesh {
    /// Each polygon as a fan.
    pub fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        self.polygons.iter().flat_map(|it| it[1..].windows(2).map(|pair| [it[0], pair[0], pair[1]]))
    }
}

pub(super) fn check_size(vertices: usize, triangles: usize) -> Result<(), String> {
    let (most, what) = match () {
        () if triangles > MAX_TRIANGLES => (MAX_TRIANGLES, "triangles"),
        () if vertices > MAX_VERTICES => (MAX_VERTICES, "vertices"),
        () => return Ok(()),
    };
    Err(format!("it has more than the limit of {most} {what}; decimate it in a 3D editor"))
}

pub(super) fn is_coordinate(number: &f32) -> bool {
    number.abs() <= MAX_COORDINATE
}

/// A fault at `word`, which is a slice of the source's text.
pub(super) fn fault(source: &Source, word: &str, cause: impl Into<String>) -> Problem {
    source.problem(word.as_ptr().addr() - source.text().as_ptr().addr(), cause)
}

/// The three numbers that follow `keyword`.
pub(super) fn vertex<'a>(
    source: &Source,
    keyword: &str,
    words: &mut impl Iterator<Item = &'a str>,
) -> Result<[f32; 3], Problem> {
    let mut coordinate = || {
        let word =
            words.next().ok_or_else(|| fault(source, keyword, "a vertex needs three numbers"))?;
        // Some exporters follow the computer's language, and write a decimal comma.
        let number = word.parse().or_else(|_| word.replacen(',', ".", 1).parse());
        number.ok().filter(is_coordinate).ok_or_else(|| {
            let cause = format!(
                "a coordinate must be a number within ±{MAX_COORDINATE:e}, not {}",
                quoted(word)
            );
            fault(source, word, cause)
        })
    };
    Ok([coordinate()?, coordinate()?, coordinate()?])
}
