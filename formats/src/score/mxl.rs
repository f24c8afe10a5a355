//! Compressed MusicXML, which is a ZIP archive.

use std::io::Read;
use std::path::Path;

use rawzip::{CompressionMethod, ZipArchive};

use crate::limits::SCORE_BYTES;
use crate::problem::quoted;
use crate::{Problem, Source};

/// The score that its container names, or else its first.
pub(super) fn unpack(path: &Path, bytes: &[u8]) -> Result<Vec<u8>, Problem> {
    let refuse = |cause| Problem::in_file(path, cause);
    let container = entry(bytes, |name| name == "META-INF/container.xml").map_err(refuse)?;
    let named = container.and_then(|bytes| {
        let source = Source::decode(path, &bytes).ok()?;
        let document = super::xml::parse(&source).ok()?;
        document.descendants().find_map(|it| it.attribute("full-path")).map(String::from)
    });
    let is_score = |name: &str| match &named {
        Some(named) => name == named,
        None => {
            name.to_lowercase().ends_with("xml")
                && !name.starts_with(['_', '.'])
                && !name.starts_with("META-INF")
        }
    };
    let lacks =
        || format!("is an archive without {}", named.as_deref().map_or("MusicXML".into(), quoted));
    entry(bytes, is_score).and_then(|it| it.ok_or_else(lacks)).map_err(refuse)
}

fn entry(bytes: &[u8], is_wanted: impl Fn(&str) -> bool) -> Result<Option<Vec<u8>>, String> {
    let damaged = |error: &dyn std::error::Error| format!("is a damaged archive: {error}");
    let archive = ZipArchive::from_slice(bytes).map_err(|it| damaged(&it))?;
    let mut entries = archive.entries();
    while let Some(entry) = entries.next_entry().map_err(|it| damaged(&it))? {
        if !is_wanted(&String::from_utf8_lossy(entry.file_path().as_ref())) {
            continue;
        }
        let local = archive.get_entry(entry.wayfinder()).map_err(|it| damaged(&it))?;
        let reader: Box<dyn Read> = match entry.compression_method() {
            CompressionMethod::STORE => Box::new(local.data()),
            _ => Box::new(flate2::bufread::DeflateDecoder::new(local.data())),
        };
        let mut content = Vec::new();
        let mut limited = local.verifying_reader(reader).take(SCORE_BYTES + 1);
        if limited.read_to_end(&mut content).map_err(|it| damaged(&it))? as u64 > SCORE_BYTES {
            return Err(format!("unpacks to more than the limit of {} MiB", SCORE_BYTES >> 20));
        }
        return Ok(Some(content));
    }
    Ok(None)
}
