//! Vocal scores: UST, USTX, VSQX, SVP, MusicXML, and MIDI with lyrics.

mod drawn_key;
mod fields;
mod midi;
mod model;
mod musicxml;
mod mxl;
mod pitch;
mod repeats;
mod svp;
mod tempo;
mod ust;
mod ustx;
mod vsqx;
mod words;
mod xml;

use std::path::Path;

pub use model::{MAX_NOTES, Note, Score, Track};
pub use tempo::TempoMap;
pub use words::{Sung, sung};

use crate::{Problem, Source};

pub const MAX_BYTES: u64 = crate::limits::SCORE_BYTES;
const EXTENSIONS: [&str; 11] =
    ["ust", "ustx", "vsqx", "svp", "musicxml", "xml", "mxl", "mid", "midi", "smf", "kar"];

/// By its name alone.
pub fn is_score(path: &Path) -> bool {
    path.extension().is_some_and(|own| EXTENSIONS.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

/// The format is told from the content.
pub fn read(path: &Path, bytes: &[u8]) -> Result<Score, Problem> {
    let draft = match bytes {
        [b'M', b'T', b'h', b'd', ..] | [b'R', b'I', b'F', b'F', ..] => midi::read(path, bytes),
        [b'P', b'K', ..] => read_text(path, &mxl::unpack(path, bytes)?),
        // Synthesizer V ends its files with a zero.
        [b'{', .., 0] if bytes[1] != 0 => read_text(path, &bytes[..bytes.len() - 1]),
        _ => read_text(path, bytes),
    };
    draft?.finish().map_err(|cause| Problem::in_file(path, cause))
}

fn read_text(path: &Path, bytes: &[u8]) -> Result<model::Draft, Problem> {
    let source = crate::utau::decode(path, bytes, None)?;
    let text = source.text().trim_start();
    let has_line = |start: &str| text.lines().any(|it| it.starts_with(start));
    if text.starts_with('<') {
        read_xml(&source)
    } else if text.starts_with('{') {
        svp::read(&source)
    } else if has_line("[#") {
        ust::read(&source)
    } else if has_line("ustx_version") || has_line("voice_parts") {
        ustx::read(&source)
    } else {
        let cause = "is not a score; it can be UST, USTX, VSQX, SVP, MusicXML or MIDI";
        Err(Problem::in_file(path, cause))
    }
}

fn read_xml(source: &Source) -> Result<model::Draft, Problem> {
    let document = xml::parse(source)?;
    let root = xml::Element::root(source, &document);
    match root.name() {
        "score-partwise" | "score-timewise" => musicxml::read(root),
        "vsq3" | "vsq4" => vsqx::read(root),
        _ => Err(root.problem("this is XML, but neither MusicXML nor VSQX")),
    }
}
