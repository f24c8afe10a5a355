//! Wavefront OBJ: its vertices and faces. Normals, textures, groups and curves are passed over.

use super::{Mesh, check_size, fault, vertex};
use crate::problem::quoted;
use crate::{Problem, Source};

pub fn read(source: &Source) -> Result<Mesh, Problem> {
    let (mut mesh, mut triangles, mut words) = (Mesh::default(), 0, Vec::new());
    // A face may name a vertex that comes later, so the highest is checked at the end.
    let mut highest: Option<(u32, &str)> = None;
    let missing = |word| fault(source, word, format!("there is no vertex {}", quoted(word)));
    for line in source.text().lines().chain([""]) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        words.extend(line.trim_end_matches('\\').split_whitespace());
        if line.ends_with('\\') {
            continue;
        }
        let mut words = words.drain(..);
        let Some(keyword) = words.next() else { continue };
        match keyword {
            "v" | "V" => mesh.vertices.push(vertex(source, keyword, &mut words)?),
            "f" | "F" if words.len() < 3 => {
                return Err(fault(source, keyword, "a face needs three or more vertices"));
            }
            "f" | "F" => {
                triangles += words.len() - 2;
                let corners = words.map(|word| {
                    let word = word.split('/').next().unwrap_or(word);
                    let index = index(word, mesh.vertices.len()).ok_or_else(|| missing(word))?;
                    highest = highest.filter(|it| it.0 >= index).or(Some((index, word)));
                    Ok(index)
                });
                let polygon = corners.collect::<Result<_, _>>()?;
                mesh.polygons.push(polygon);
            }
            _ => {}
        }
        check_size(mesh.vertices.len(), triangles).map_err(|it| fault(source, keyword, it))?;
    }
    match highest {
        Some((index, word)) if index as usize >= mesh.vertices.len() => Err(missing(word)),
        _ => Ok(mesh),
    }
}

/// Vertices count from 1, or back from the last so far.
fn index(word: &str, so_far: usize) -> Option<u32> {
    let number = i64::from(word.parse::<i32>().ok()?);
    u32::try_from(if number < 0 { so_far as i64 + number } else { number - 1 }).ok()
}
