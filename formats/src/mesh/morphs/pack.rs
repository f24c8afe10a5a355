//! A glTF with all its buffers and pictures in one buffer, so that a copy works in any folder.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::vrm::array;
use crate::file::extension;
use crate::gltf::{Document, MAGIC, index, list, part};
use crate::mesh::MAX_BYTES;
use crate::{Problem, file};

const FLOAT: u32 = 5126;
const VERTEX_DATA: u32 = 34962;

/// The file, and beside a `.gltf` its buffer.
pub fn outputs(original: &Path, path: &Path) -> Result<Vec<PathBuf>, Problem> {
    match (extension(original) == "vrm", &*extension(path)) {
        (true, "vrm") | (false, "glb") => Ok(vec![path.into()]),
        (false, "gltf") => Ok(vec![path.into(), path.with_added_extension("bin")]),
        (true, _) => Err(Problem::in_file(path, "the name of a VRM's copy must end in .vrm")),
        _ => Err(Problem::in_file(path, "the name of a glTF's copy must end in .glb or .gltf")),
    }
}

pub struct Packed {
    pub json: Value,
    binary: Vec<u8>,
}

impl Packed {
    pub fn of(path: &Path, document: &Document) -> Result<Self, String> {
        let json = &document.json;
        // Their data lie in places that only their decoders know.
        document.check_uncompressed("extensionsUsed")?;
        let mut packed = Self { json: json.clone(), binary: Vec::new() };
        let starts =
            (0..list(&json["buffers"]).len()).map(|at| packed.append(document.buffer(at)?));
        let starts = starts.collect::<Result<Vec<_>, _>>()?;
        for (at, view) in array(&mut packed.json, "bufferViews").iter_mut().enumerate() {
            let start = index(&view["buffer"]).and_then(|it| starts.get(it));
            let start = *start.ok_or_else(|| format!("the buffer of view {at} is missing"))?;
            view["buffer"] = json!(0);
            if start > 0 {
                view["byteOffset"] =
                    json!(index(&view["byteOffset"]).unwrap_or(0).saturating_add(start));
            }
        }
        for (at, image) in list(&json["images"]).iter().enumerate() {
            let Some(uri) = image["uri"].as_str() else { continue };
            if !uri.starts_with("data:") && !uri.contains("://") {
                let bytes = part(file::folder_of(path), uri, MAX_BYTES)?;
                let kind = match bytes.first() {
                    Some(0xff) => "image/jpeg",
                    Some(b'R') => "image/webp",
                    _ => "image/png",
                };
                let view = packed.view(&bytes)?;
                let image = &mut packed.json["images"][at];
                image.as_object_mut().map(|it| it.shift_remove("uri"));
                (image["bufferView"], image["mimeType"]) = (json!(view), json!(kind));
            }
        }
        Ok(packed)
    }

    /// Gives where they start.
    fn append(&mut self, bytes: &[u8]) -> Result<usize, String> {
        let start = self.binary.len();
        if (start + bytes.len()) as u64 > MAX_BYTES {
            return Err(format!("its copy would be over the limit of {} MiB", MAX_BYTES >> 20));
        }
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        Ok(start)
    }

    fn push(&mut self, key: &str, entry: Value) -> usize {
        let entries = array(&mut self.json, key);
        entries.push(entry);
        entries.len() - 1
    }

    fn view(&mut self, bytes: &[u8]) -> Result<usize, String> {
        let view =
            json!({ "buffer": 0, "byteOffset": self.append(bytes)?, "byteLength": bytes.len() });
        Ok(self.push("bufferViews", view))
    }

    /// Adds an accessor, and gives its index.
    pub fn scalars(&mut self, numbers: &[f32]) -> Result<usize, String> {
        let view = self.view(&Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes())))?;
        let count = numbers.len();
        let accessor =
            json!({ "bufferView": view, "componentType": FLOAT, "count": count, "type": "SCALAR" });
        Ok(self.push("accessors", accessor))
    }

    /// The same for a vector at each vertex.
    pub fn vectors(&mut self, vectors: &[[f32; 3]]) -> Result<usize, String> {
        if !vectors.as_flattened().iter().all(|it| it.is_finite()) {
            return Err("a mesh's node is scaled too small to take a new shape".into());
        }
        let at = self.scalars(vectors.as_flattened())?;
        let ends = |pick: fn(f32, f32) -> f32| {
            json!([0, 1, 2].map(|axis| vectors.iter().map(|it| it[axis]).reduce(pick)))
        };
        let accessor = &mut self.json["accessors"][at];
        (accessor["count"], accessor["type"]) = (json!(vectors.len()), json!("VEC3"));
        (accessor["min"], accessor["max"]) = (ends(f32::min), ends(f32::max));
        if let Some(view) = array(&mut self.json, "bufferViews").last_mut() {
            view["target"] = json!(VERTEX_DATA);
        }
        Ok(at)
    }

    /// The bytes for each of [`outputs`].
    pub fn into_files(self, outputs: &[PathBuf]) -> Result<Vec<Vec<u8>>, Problem> {
        let Self { mut json, binary } = self;
        json["buffers"] = json!([{ "byteLength": binary.len() }]);
        if let [_, buffer] = outputs {
            let name = buffer.file_name().unwrap_or_default().to_string_lossy();
            let escaped = name.bytes().map(|it| match it {
                _ if it.is_ascii_alphanumeric() || b"-._".contains(&it) => char::from(it).into(),
                _ => format!("%{it:02X}"),
            });
            json["buffers"][0]["uri"] = json!(String::from_iter(escaped));
            return Ok(vec![format!("{json:#}\n").into(), binary]);
        }
        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let length = 28 + text.len() + binary.len();
        if length as u64 > MAX_BYTES {
            let cause = format!("it would be over the limit of {} MiB", MAX_BYTES >> 20);
            return Err(Problem::in_file(&outputs[0], cause));
        }
        let [version, whole, first, second] =
            [2, length, text.len(), binary.len()].map(|it| (it as u32).to_le_bytes());
        let parts = [MAGIC, &version, &whole, &first, b"JSON", &text, &second, b"BIN\0", &binary];
        Ok(vec![parts.concat()])
    }
}
