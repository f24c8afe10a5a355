//! A glTF file's JSON and the numbers that it points to. Every index and length is checked, which
//! the `gltf` crate's readers leave to a panic.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::path::Path;

use base64::Engine;
use serde_json::Value;

use crate::motion::MAX_BYTES;
use crate::problem::{Place, quoted};
use crate::{Problem, file, text};

pub(crate) const MAGIC: &[u8] = b"glTF";
const MAX_JSON_BYTES: usize = 32 << 20;
/// Once parsed, a value of two bytes takes seventy.
const MAX_JSON_VALUES: usize = 1_000_000;
/// Many accessors can point to the same bytes, so the file's size is no bound.
const MAX_NUMBERS: usize = 64 << 20;

pub(crate) struct Document<'a> {
    pub json: Value,
    folder: &'a Path,
    binary: &'a [u8],
    buffers: Vec<OnceCell<Result<Cow<'a, [u8]>, String>>>,
    numbers_read: Cell<usize>,
    bytes_read: Cell<u64>,
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn index(value: &Value) -> Option<usize> {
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
                let room = MAX_BYTES - self.bytes_read.get();
                let bytes = file::read(&file::resolve(self.folder, &unescape(uri)), room);
                let bytes = bytes.map_err(|problem| problem.to_string())?;
                self.bytes_read.update(|it| it + bytes.len() as u64);
                Ok(bytes.into())
            }
        };
        cell.get_or_init(read).as_deref().map_err(String::clone)
    }

    /// The numbers of an accessor whose elements have `width` each.
    pub fn numbers(&self, accessor: &Value, width: usize) -> Result<Vec<f32>, String> {
        let at = index(accessor).ok_or("an animation's sampler names no accessor")?;
        self.read(&self.json["accessors"][at], width, true)
            .map_err(|cause| format!("accessor {at}: {cause}"))
    }

    /// The same for a mesh, whose whole numbers are fractions only if the accessor says so.
    pub fn mesh_numbers(&self, accessor: &Value, width: usize) -> Result<Vec<f32>, String> {
        let at = index(accessor).ok_or("a mesh names no accessor")?;
        let accessor = &self.json["accessors"][at];
        self.read(accessor, width, accessor["normalized"] == true)
            .map_err(|cause| format!("accessor {at}: {cause}"))
    }

    pub fn read(
        &self,
        accessor: &Value,
        width: usize,
        is_normalized: bool,
    ) -> Result<Vec<f32>, String> {
        let wanted = *["SCALAR", "VEC2", "VEC3", "VEC4"].get(width - 1).unwrap_or(&"MAT4");
        let count = index(&accessor["count"]).filter(|&it| it > 0 && accessor["type"] == wanted);
        let count = count.ok_or_else(|| format!("it must be a list of {wanted}"))?;
        self.numbers_read.update(|it| it.saturating_add(count.saturating_mul(width)));
        if self.numbers_read.get() > MAX_NUMBERS {
            return Err(format!("a file can have at most {MAX_NUMBERS} numbers"));
        }
        let view = index(&accessor["bufferView"]).filter(|_| accessor["sparse"].is_null());
        let view = &self.json["bufferViews"][view.ok_or("sparse data cannot be read")?];
        type Decode = fn(&[u8]) -> f32;
        let (size, full_scale, decode): (usize, f32, Decode) =
            match accessor["componentType"].as_u64() {
                Some(5120) => (1, 127.0, |it| f32::from(it[0] as i8)),
                Some(5121) => (1, 255.0, |it| f32::from(it[0])),
                Some(5122) => (2, 32767.0, |it| f32::from(i16::from_le_bytes([it[0], it[1]]))),
                Some(5123) => (2, 65535.0, |it| f32::from(u16::from_le_bytes([it[0], it[1]]))),
                Some(5125) if !is_normalized => {
                    (4, 1.0, |it| u32::from_le_bytes([it[0], it[1], it[2], it[3]]) as f32)
                }
                Some(5126) => (4, 1.0, |it| f32::from_le_bytes([it[0], it[1], it[2], it[3]])),
                _ => return Err("its component type is not one for this use".into()),
            };
        let buffer = self.buffer(index(&view["buffer"]).ok_or("its buffer view is missing")?)?;
        let [start, length, skipped] =
            [&view["byteOffset"], &view["byteLength"], &accessor["byteOffset"]]
                .map(|it| index(it).unwrap_or(0));
        let stride = index(&view["byteStride"]).unwrap_or(0).clamp(size * width, 252);
        let bytes =
            buffer.get(start..start.saturating_add(length).min(buffer.len())).unwrap_or_default();
        let mut numbers = Vec::new();
        for element in 0..count {
            let at = skipped.saturating_add(element * stride);
            let place = || format!("at byte {} of its buffer", start.saturating_add(at));
            let element = bytes.get(at..).and_then(|it| it.get(..size * width));
            for number in element
                .ok_or_else(|| format!("its data ends {}", place()))?
                .chunks(size)
                .map(decode)
            {
                if !number.is_finite() {
                    return Err(format!("the number {} is not finite", place()));
                }
                numbers.push(if is_normalized { number / full_scale } else { number });
            }
        }
        Ok(numbers)
    }
}

/// A URI's `%20` and the like.
pub(crate) fn unescape(uri: &str) -> String {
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
