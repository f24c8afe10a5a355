//! A glTF file's JSON, its buffers, and the files that it names.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::path::Path;

use base64::Engine;
use serde_json::Value;

use crate::problem::{Place, quoted};
use crate::{Problem, file, text};

pub const MAGIC: &[u8] = b"glTF";
const MAX_JSON_BYTES: usize = 32 << 20;
/// Once parsed, a value of two bytes takes seventy.
const MAX_JSON_VALUES: usize = 1_000_000;
const MAX_BUFFERS_BYTES: u64 = crate::limits::GLTF_BUFFERS_BYTES;
const COMPRESSIONS: [&str; 3] =
    ["KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"];
const PART_EXTENSIONS: [&str; 5] = ["bin", "png", "jpg", "jpeg", "webp"];

pub struct Document<'a> {
    pub json: Value,
    folder: &'a Path,
    binary: &'a [u8],
    buffers: Vec<OnceCell<Result<Cow<'a, [u8]>, String>>>,
    pub(super) numbers_read: Cell<usize>,
    bytes_read: Cell<u64>,
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn index(value: &Value) -> Option<usize> {
    usize::try_from(value.as_u64()?).ok()
}

/// The JSON and the binary chunk of a GLB.
fn chunks(bytes: &[u8]) -> Result<[&[u8]; 2], String> {
    let ends = |at: usize| {
        format!("at byte {}: the file ends inside the part that starts at byte {at}", bytes.len())
    };
    let word = |at: usize| {
        let four = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(|| ends(at));
        four.map(|it| u32::from_le_bytes(*it) as usize)
    };
    if word(4)? != 2 {
        return Err("at byte 4: only glTF 2 can be read".into());
    }
    let (mut chunks, mut at) = ([&bytes[..0]; 2], 12);
    for chunk in &mut chunks {
        if at < word(8)? {
            let length = word(at)?;
            *chunk = bytes.get(at + 8..).and_then(|it| it.get(..length)).ok_or_else(|| ends(at))?;
            at += 8 + length;
        }
    }
    Ok(chunks)
}

impl<'a> Document<'a> {
    pub fn parse(path: &'a Path, bytes: &'a [u8]) -> Result<Self, Problem> {
        let fault = |cause: String| Problem::in_file(path, cause);
        let [json, binary] =
            if bytes.starts_with(MAGIC) { chunks(bytes).map_err(fault)? } else { [bytes, &[]] };
        if json.len() > MAX_JSON_BYTES {
            return Err(fault(format!(
                "its JSON is over the limit of {} MiB",
                MAX_JSON_BYTES >> 20
            )));
        }
        if json.iter().filter(|&&it| matches!(it, b',' | b'[' | b'{')).count() > MAX_JSON_VALUES {
            return Err(fault(format!("its JSON is over the limit of {MAX_JSON_VALUES} values")));
        }
        // Some exporters pad the JSON with zeros.
        let padding =
            json.iter().rev().take_while(|&&it| it == 0 && bytes.starts_with(MAGIC)).count();
        let text = text::decode(&json[..json.len() - padding])
            .map_err(|_| fault("this is not a glTF file".into()))?;
        let json: Value = serde_json::from_str(&text).map_err(|error| {
            let cause = error.to_string();
            // serde counts bytes.
            let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
            let column = line.char_indices().take_while(|it| it.0 < error.column()).count().max(1);
            Problem {
                place: Some(Place { line: error.line(), column }),
                ..fault(format!(
                    "bad glTF JSON: {}",
                    cause.split(" at line").next().unwrap_or_default()
                ))
            }
        })?;
        let buffers = list(&json["buffers"]).iter().map(|_| OnceCell::new()).collect();
        let (numbers_read, bytes_read) = Default::default();
        Ok(Self { json, folder: file::folder_of(path), binary, buffers, numbers_read, bytes_read })
    }

    /// `key` is `extensionsRequired` or `extensionsUsed`.
    pub fn check_uncompressed(&self, key: &str) -> Result<(), String> {
        if list(&self.json[key]).iter().any(|it| COMPRESSIONS.iter().any(|name| it == name)) {
            return Err("its meshes are compressed; export it without compression".into());
        }
        Ok(())
    }

    pub fn buffer(&self, at: usize) -> Result<&[u8], String> {
        let cell = self.buffers.get(at).ok_or_else(|| format!("there is no buffer {at}"))?;
        let read = || match self.json["buffers"][at]["uri"].as_str() {
            None => Ok(Cow::from(self.binary)),
            Some(uri) if uri.starts_with("data:") => {
                let data = uri.split_once(";base64,").unwrap_or_default().1;
                let decoded = base64::engine::general_purpose::STANDARD.decode(data);
                decoded.map(Cow::from).map_err(|error| format!("buffer {at}: {error}"))
            }
            Some(uri) if uri.contains("://") => {
                Err(format!("buffer {} is not a file", quoted(uri)))
            }
            Some(uri) => {
                let room = MAX_BUFFERS_BYTES - self.bytes_read.get();
                let bytes = file::read(&file::resolve(self.folder, &unescape(uri)), room);
                let bytes = bytes.map_err(|problem| problem.to_string())?;
                self.bytes_read.update(|it| it + bytes.len() as u64);
                Ok(bytes.into())
            }
        };
        cell.get_or_init(read).as_deref().map_err(String::clone)
    }
}

/// A URI's `%20` and the like.
pub fn unescape(uri: &str) -> String {
    let mut parts = uri.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into()
}

/// A downloaded model must not be able to have any file on the disk handed over with it.
pub fn part(folder: &Path, uri: &str, max_bytes: u64) -> Result<Vec<u8>, String> {
    let path = file::resolve(folder, &unescape(uri));
    let inside = folder.join(".").canonicalize().unwrap_or_default();
    match path.canonicalize() {
        Ok(real)
            if !real.starts_with(inside)
                || !PART_EXTENSIONS.contains(&&*file::extension(&real)) =>
        {
            Err(format!("{} is not a buffer or a picture in the model's folder", quoted(uri)))
        }
        _ => file::read(&path, max_bytes).map_err(|problem| problem.to_string()),
    }
}
