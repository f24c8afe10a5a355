//! OBJ, STL and glTF files as bare polygons.

mod gltf;
mod morphs;
mod obj;
mod stl;

use std::path::Path;

use crate::file::extension;
use crate::gltf::MAGIC;
use crate::problem::quoted;
use crate::{Problem, Source, file};

pub use morphs::{Morph, Morphable};

const MAX_BYTES: u64 = 256 << 20;
const MAX_TRIANGLES: usize = 2_000_000;
const MAX_VERTICES: usize = 3 * MAX_TRIANGLES;
const MAX_COORDINATE: f32 = 1e12;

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

/// Reads a mesh of any of the formats, which it tells by the content and then by the name.
pub fn read(path: &Path) -> Result<Mesh, Problem> {
    let bytes = file::read(path, MAX_BYTES)?;
    match extension(path).as_str() {
        _ if bytes.starts_with(MAGIC) => gltf::read(path, &bytes),
        _ if stl::is_binary(&bytes) => stl::binary(path, &bytes),
        "gltf" | "glb" | "vrm" => gltf::read(path, &bytes),
        "stl" => stl::read(path, &bytes),
        "obj" => obj::read(&Source::decode(path, &bytes)?),
        _ => Err(Problem::in_file(path, "a mesh must be an OBJ, STL, glTF or GLB file")),
    }
}

fn check_size(vertices: usize, triangles: usize) -> Result<(), String> {
    let (most, what) = match () {
        () if triangles > MAX_TRIANGLES => (MAX_TRIANGLES, "triangles"),
        () if vertices > MAX_VERTICES => (MAX_VERTICES, "vertices"),
        () => return Ok(()),
    };
    Err(format!("it has more than the limit of {most} {what}; decimate it in a 3D editor"))
}

fn is_coordinate(number: &f32) -> bool {
    number.abs() <= MAX_COORDINATE
}

/// A fault at `word`, which is a slice of the source's text.
fn fault(source: &Source, word: &str, cause: impl Into<String>) -> Problem {
    source.problem(word.as_ptr().addr() - source.text().as_ptr().addr(), cause)
}

/// The three numbers that follow `keyword`.
fn vertex<'a>(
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
