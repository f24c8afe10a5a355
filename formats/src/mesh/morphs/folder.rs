//! A folder of OBJs of one topology: a neutral mesh, and a file for each shape.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use super::{Morph, Morphable, Origin, check_size};
use crate::file::extension;
use crate::file::{self, Listing};
use crate::mesh::{MAX_BYTES, Mesh, obj};
use crate::{Problem, Source};

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// ICT-FaceKit keeps a hundred other people's heads beside its expressions.
fn is_identity(path: &Path) -> bool {
    stem(path).strip_prefix("identity").is_some_and(|it| it.parse::<u32>().is_ok())
}

pub fn read(folder: &Path) -> Result<Morphable, Problem> {
    let fault = |cause: String| Problem::in_file(folder, cause);
    let is_shape =
        |it: &PathBuf| it.parent() == Some(folder) && extension(it) == "obj" && !is_identity(it);
    let (mut files, shapes): (Vec<_>, Vec<_>) = (Listing::of(folder)?.files.into_iter())
        .filter(is_shape)
        .partition(|it| stem(it).to_lowercase().contains("neutral"));
    if files.len() != 1 {
        let count = files.len();
        return Err(fault(format!(
            "it needs one OBJ with \"neutral\" in its name, and has {count}"
        )));
    }
    let neutral = Source::read(&files[0], MAX_BYTES)?;
    let mesh = obj::read(&neutral)?;
    if mesh.polygons.is_empty() {
        return Err(Problem::in_file(&files[0], "it has no faces"));
    }
    check_size(mesh.vertices.len(), shapes.len()).map_err(fault)?;
    let morphs = shapes.iter().map(|it| morph(it, &mesh)).collect::<Result<_, _>>()?;
    files.extend(shapes);
    Ok(Morphable { mesh, morphs, files, origin: Origin::Folder(neutral) })
}

fn morph(path: &Path, neutral: &Mesh) -> Result<Morph, Problem> {
    let shape = obj::read(&Source::read(path, MAX_BYTES)?)?;
    let fault = |what: String| {
        let cure = "a shape must keep the neutral mesh's topology and the order of its vertices";
        Problem::in_file(path, format!("{what}; {cure}"))
    };
    let (own, wanted) = (shape.vertices.len(), neutral.vertices.len());
    if own != wanted {
        return Err(fault(format!("it has {own} vertices, and the neutral mesh has {wanted}")));
    }
    if let Some(at) = shape.stray_polygon(neutral) {
        return Err(fault(format!("its face {} is not in the neutral mesh", at + 1)));
    }
    let offsets = shape.vertices.iter().zip(&neutral.vertices);
    let offsets = offsets.map(|(to, from)| [0, 1, 2].map(|it| to[it] - from[it]));
    Ok(Morph { name: stem(path), offsets: offsets.collect() })
}

/// The neutral mesh, and then each shape.
pub fn outputs(neutral: &Path, folder: &Path, names: &[&str]) -> Result<Vec<PathBuf>, Problem> {
    if folder.is_file() || ["obj", "glb", "gltf", "vrm"].contains(&&*extension(folder)) {
        return Err(Problem::in_file(
            folder,
            "a folder of OBJs is written to a folder, not a file",
        ));
    }
    // A name from a glTF can be any text.
    let is_barred = |it: char| it.is_control() || r#"/\:*?"<>|."#.contains(it);
    let shapes = names.iter().map(|it| folder.join(it.replace(is_barred, "_") + ".obj"));
    Ok([folder.join(neutral.file_name().unwrap_or_default())].into_iter().chain(shapes).collect())
}

pub fn write(
    neutral: &Source,
    mesh: &Mesh,
    morphs: &[Morph],
    paths: &[PathBuf],
) -> Result<(), Problem> {
    let folder = file::folder_of(&paths[0]);
    fs::create_dir_all(folder).map_err(|error| file::unwritable(folder, error))?;
    file::write(&paths[0], neutral.text().as_bytes())?;
    let mut shapes = morphs.iter().zip(&paths[1..]);
    shapes.try_for_each(|(morph, path)| file::write(path, moved(neutral, mesh, morph).as_bytes()))
}

/// The neutral's text with its vertices moved. Its normals would be wrong, and are left out.
fn moved(neutral: &Source, mesh: &Mesh, morph: &Morph) -> String {
    let mut places = mesh.vertices.iter().zip(&morph.offsets);
    let (mut text, mut words) = (String::with_capacity(neutral.text().len()), Vec::new());
    for whole in neutral.text().lines().chain([""]) {
        let line = whole.split('#').next().unwrap_or_default().trim_end();
        words.extend(line.trim_end_matches('\\').split_whitespace());
        if line.ends_with('\\') {
            continue;
        }
        match words[..] {
            [] => text += whole,
            ["v" | "V", ..] => {
                let Some((rest, offset)) = places.next() else { break };
                let [x, y, z] = [0, 1, 2].map(|it| rest[it] + offset[it]);
                let _ = write!(text, "v {x} {y} {z}");
                text.extend(words.iter().skip(4).flat_map(|colour| [" ", colour]));
            }
            ["vn" | "VN", ..] => {
                words.clear();
                continue;
            }
            ["f" | "F", ..] => {
                text += "f";
                for corner in &words[1..] {
                    let end = corner.match_indices('/').nth(1).map_or(corner.len(), |it| it.0);
                    text.extend([" ", corner[..end].trim_end_matches('/')]);
                }
            }
            _ => text += &words.join(" "),
        }
        text.push('\n');
        words.clear();
    }
    text
}
