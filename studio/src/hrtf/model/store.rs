//! Tensors in a safetensors file, under a note that says what they are and of which version.

use std::collections::HashMap;
use std::path::Path;

use bunraku_formats::{Problem, file};
use candle_core::safetensors::Load;
use candle_core::{DType, Device, Tensor};
use safetensors::SafeTensors;
use serde_json::{Value, json};

use crate::tensor::values;

pub const MAX_BYTES: u64 = bunraku_formats::limits::HRTF_GENERATOR_BYTES;
/// The key of the note, which is JSON, among the file's metadata.
const KEY: &str = "bunraku";

pub struct Format {
    pub name: &'static str,
    pub version: u64,
}

impl Format {
    pub fn write(
        &self,
        path: &Path,
        details: Value,
        tensors: &[(String, Tensor)],
    ) -> Result<(), Problem> {
        let note = json!({ "format": self.name, "version": self.version, "details": details });
        let metadata = HashMap::from([(KEY.to_string(), note.to_string())]);
        let bytes = safetensors::serialize(tensors.iter().cloned(), Some(metadata))
            .map_err(|error| Problem::in_file(path, format!("cannot be written: {error}")))?;
        file::write(path, &bytes)
    }

    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<Stored<'a>, String> {
        let name = self.name;
        let damaged = |error| format!("is not an {name}, or is damaged or cut short ({error})");
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let note = header.metadata().as_ref().and_then(|metadata| metadata.get(KEY));
        let note: Value = note.and_then(|it| serde_json::from_str(it).ok()).unwrap_or_default();
        match (note["format"].as_str(), note["version"].as_u64()) {
            (Some(other), _) if other != name => Err(format!("is an {other}, not an {name}")),
            (Some(_), Some(version)) if version > self.version => Err(format!(
                "version {version} needs a newer Bunraku; this one reads up to version {}",
                self.version
            )),
            (Some(_), Some(_)) => Ok(Stored {
                details: note["details"].clone(),
                tensors: SafeTensors::deserialize(bytes).map_err(damaged)?,
            }),
            _ => Err(format!("holds tensors, but is not an {name}")),
        }
    }
}

pub struct Stored<'a> {
    pub details: Value,
    tensors: SafeTensors<'a>,
}

impl Stored<'_> {
    /// One of the numbers among the details.
    pub fn count(&self, name: &str, least: usize, most: usize) -> Result<usize, String> {
        let count = self.details[name].as_u64().and_then(|it| usize::try_from(it).ok());
        count.filter(|it| (least..=most).contains(it)).ok_or_else(|| {
            format!("is damaged: its {name} must be a number from {least} to {most}")
        })
    }

    /// In 32 bits, however it was stored.
    pub fn tensor(&self, name: &str, shape: &[usize]) -> Result<Tensor, String> {
        let fault = |cause: String| format!("is damaged: the tensor {name} {cause}");
        let view = self.tensors.tensor(name).map_err(|_| fault("is missing".into()))?;
        if view.shape() != shape {
            return Err(fault(format!("has the shape {:?}, not {shape:?}", view.shape())));
        }
        let load = || {
            let tensor = view.load(&Device::Cpu)?.to_dtype(DType::F32)?;
            Ok((values(&tensor)?, tensor))
        };
        let (values, tensor) = load()
            .map_err(|error: candle_core::Error| fault(format!("cannot be read: {error}")))?;
        match values.iter().find(|it| !it.is_finite()) {
            Some(value) => Err(fault(format!("holds {value}"))),
            None => Ok(tensor),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mutation;

    const FORMAT: Format = Format { name: "example", version: 1 };

    fn sample(format: &Format) -> Vec<u8> {
        let folder = tempfile::tempdir().unwrap();
        let (path, ones) =
            (folder.path().join("it"), Tensor::ones((2, 3), DType::F16, &Device::Cpu));
        format.write(&path, json!({ "rows": 2 }), &[("ones".into(), ones.unwrap())]).unwrap();
        std::fs::read(path).unwrap()
    }

    fn read(bytes: &[u8]) -> Result<Tensor, String> {
        let stored = FORMAT.open(bytes)?;
        stored.tensor("ones", &[stored.count("rows", 1, 9)?, 3])
    }

    #[test]
    fn a_later_version_is_refused() {
        assert_eq!(values(&read(&sample(&FORMAT)).unwrap()).unwrap(), [1.0; 6]);
        let later = sample(&Format { version: 2, ..FORMAT });
        assert!(read(&later).unwrap_err().starts_with("version 2 needs a newer Bunraku"));
    }

    #[test]
    fn no_damage_to_the_header_makes_the_reader_panic() {
        let bytes = sample(&FORMAT);
        let (length, rest) = bytes.split_first_chunk().unwrap();
        let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
        mutation::of_text(str::from_utf8(header).unwrap(), 2000, |header| {
            read(&[&(header.len() as u64).to_le_bytes(), header.as_bytes(), data].concat()).is_ok()
        });
    }
}
