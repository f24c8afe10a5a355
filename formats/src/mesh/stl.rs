//! STL, binary or text. Each triangle has vertices of its own.

use std::path::Path;

use super::{Mesh, check_size, fault, is_coordinate, vertex};
use crate::{Problem, Source};

const HEADER: usize = 84;
const RECORD: usize = 50;

fn stated_count(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(HEADER - 4..)?.first_chunk()?) as usize)
}

/// Many binary files begin with "solid" as text ones do, so only the length tells.
pub fn is_binary(bytes: &[u8]) -> bool {
    stated_count(bytes)
        .and_then(|it| it.checked_mul(RECORD))
        .is_some_and(|it| it == bytes.len() - HEADER)
}

pub fn read(path: &Path, bytes: &[u8]) -> Result<Mesh, Problem> {
    let is_stl = |source: &Source| {
        source
            .text()
            .split_whitespace()
            .any(|it| it.eq_ignore_ascii_case("facet") || it.eq_ignore_ascii_case("endsolid"))
    };
    match Source::decode(path, bytes) {
        Ok(source) if is_stl(&source) || source.text().trim().is_empty() => text(&source),
        Ok(_) => Err(Problem::in_file(path, "this is not an STL file")),
        Err(_) => binary(path, bytes),
    }
}

pub fn binary(path: &Path, bytes: &[u8]) -> Result<Mesh, Problem> {
    let fault = |at: usize, cause: &str| Problem::in_file(path, format!("at byte {at}: {cause}"));
    let count =
        stated_count(bytes).ok_or_else(|| fault(bytes.len(), "the file ends inside its header"))?;
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    if records.len() < count {
        let cause = format!("the file ends after {} of its {count} triangles", records.len());
        return Err(fault(bytes.len(), &cause));
    }
    check_size(0, count).map_err(|cause| Problem::in_file(path, cause))?;
    let mut mesh = Mesh::default();
    for (index, record) in records[..count].iter().enumerate() {
        let numbers = record[12..48].as_chunks().0;
        for corner in numbers.as_chunks::<3>().0 {
            let corner = corner.map(f32::from_le_bytes);
            if !corner.iter().all(is_coordinate) {
                return Err(fault(HEADER + index * RECORD, "a coordinate is not a usable number"));
            }
            mesh.vertices.push(corner);
        }
        mesh.polygons.push((3 * index as u32..).take(3).collect());
    }
    Ok(mesh)
}

fn text(source: &Source) -> Result<Mesh, Problem> {
    let (mut mesh, mut polygon, mut triangles) = (Mesh::default(), Vec::new(), 0);
    let mut opened = None;
    // A solid's name may be any word, so its line is left out.
    let is_name = |line: &str| {
        let first = line.split_whitespace().next().unwrap_or_default();
        first.eq_ignore_ascii_case("solid") || first.eq_ignore_ascii_case("endsolid")
    };
    let mut words = source.text().lines().filter(|it| !is_name(it)).flat_map(str::split_whitespace);
    while let Some(word) = words.next() {
        if word.eq_ignore_ascii_case("vertex") {
            opened.get_or_insert(word);
            polygon.push(mesh.vertices.len() as u32);
            mesh.vertices.push(vertex(source, word, &mut words)?);
        } else if word.eq_ignore_ascii_case("endloop") {
            if polygon.len() < 3 {
                return Err(fault(source, word, "a facet needs three vertices"));
            }
            (triangles, opened) = (triangles + polygon.len() - 2, None);
            mesh.polygons.push(std::mem::take(&mut polygon));
        }
        let with_open = triangles + usize::from(opened.is_some());
        check_size(mesh.vertices.len(), with_open).map_err(|it| fault(source, word, it))?;
    }
    opened.map_or(Ok(mesh), |word| Err(fault(source, word, "the file ends inside this facet")))
}
