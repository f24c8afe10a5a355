//! UTAU voice banks: which stretch of which recording each alias names.

mod lines;
mod oto;
mod prefix_map;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub use lines::{MAX_ENTRIES, fold};
pub use oto::Timings;
pub use prefix_map::{Affixes, PrefixMap};

use crate::problem::quoted;
use crate::{Problem, Source, file, text, yaml};
use lines::lines;

pub const MAX_TEXT_BYTES: u64 = crate::limits::VOICE_TEXT_BYTES;

/// One line of an `oto.ini`.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// As [`fold`] gives it.
    pub alias: String,
    pub recording: PathBuf,
    pub timings: Timings,
    /// The line's place, with no cause yet.
    origin: Problem,
}

impl Entry {
    /// A fault, placed at this entry's line.
    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        Problem { cause: cause.into(), ..self.origin.clone() }
    }
}

#[derive(Debug, Default)]
pub struct Index {
    pub entries: Vec<Entry>,
    pub prefix_map: PrefixMap,
    /// Lines that were left out. Few banks have none, and the rest can still be sung.
    pub skipped: Vec<Problem>,
}

impl Index {
    /// Reads the bank in `folder`, which holds `files`, the shallowest first.
    pub fn read(folder: &Path, files: &[PathBuf]) -> Result<Self, Vec<Problem>> {
        let mut by_name = HashMap::new();
        for path in files {
            by_name.entry(folded_path(path)).or_insert(path);
        }
        let named = |name: &'static str| {
            files
                .iter()
                .filter(move |it| it.file_name().is_some_and(|it| it.eq_ignore_ascii_case(name)))
        };
        if named("oto.ini").next().is_none() {
            let cause = "has no oto.ini, so it is not an UTAU voice bank";
            return Err(vec![Problem::in_file(folder, cause)]);
        }
        let mut index = Self::default();
        let character = named("character.yaml").next().and_then(|path| {
            let tree = read_text(path, None).and_then(|it| yaml::read(&it));
            Some((path, tree.map_err(|problem| index.skipped.push(problem)).ok()?))
        });
        let encoding = character.as_ref().and_then(|it| it.1["text_file_encoding"].as_str());
        for path in named("oto.ini") {
            match read_text(path, encoding) {
                Ok(source) => index.add_lines(&source, file::folder_of(path), &by_name),
                Err(problem) => index.skipped.push(problem),
            }
            if index.entries.len() + index.skipped.len() > MAX_ENTRIES {
                let cause = format!("has more than the limit of {MAX_ENTRIES} lines of oto.ini");
                return Err(vec![Problem::in_file(folder, cause)]);
            }
        }
        if let Some((path, tree)) = &character
            && let Some(map) =
                PrefixMap::of_subbanks(tree, |it| index.skipped.push(Problem::in_file(path, it)))
        {
            return Ok(Self { prefix_map: map, ..index });
        }
        match named("prefix.map").next().map(|path| read_text(path, encoding)) {
            Some(Ok(source)) => index.prefix_map = PrefixMap::read(&source, &mut index.skipped),
            Some(Err(problem)) => index.skipped.push(problem),
            None => {}
        }
        Ok(index)
    }

    fn add_lines(&mut self, source: &Source, folder: &Path, by_name: &HashMap<String, &PathBuf>) {
        for (at, line) in lines(source) {
            let origin = source.problem(at, "");
            let entry = oto::parse(line).and_then(|line| {
                let exact = folder.join(line.file);
                let found = by_name.get(&folded_path(&exact));
                let found = found.ok_or_else(|| format!("{} is missing", quoted(line.file)))?;
                // Two files may differ only in letter case.
                let recording = if exact.is_file() { exact } else { found.to_path_buf() };
                let (alias, timings) = (fold(line.alias), line.timings);
                Ok(Entry { alias, recording, timings, origin: origin.clone() })
            });
            match entry {
                Ok(entry) => self.entries.push(entry),
                Err(cause) => self.skipped.push(Problem { cause, ..origin }),
            }
        }
    }
}

fn folded_path(path: &Path) -> String {
    // An archive from Japanese Windows often unpacks with its names still in Shift-JIS.
    let parts = path.iter().map(|part| text::decode(part.as_encoded_bytes()).unwrap_or_default());
    let whole = parts.collect::<Vec<_>>().join("/").replace('\\', "/");
    fold(&whole).split('/').filter(|part| !["", "."].contains(part)).collect::<Vec<_>>().join("/")
}

fn read_text(path: &Path, encoding: Option<&str>) -> Result<Source, Problem> {
    decode(path, &file::read(path, MAX_TEXT_BYTES)?, encoding)
}

/// Obeys a line that names a charset, or else `encoding`, unless the file has since been saved as Unicode.
pub(crate) fn decode(path: &Path, bytes: &[u8], encoding: Option<&str>) -> Result<Source, Problem> {
    let mut lines = bytes.split(|&it| it == b'\n').take(10);
    let label = lines.find_map(|it| it.strip_prefix(b"#Charset:").or(it.strip_prefix(b"Charset=")));
    let declared = label.or(encoding.map(str::as_bytes)).and_then(encoding_rs::Encoding::for_label);
    let decoded = declared
        .filter(|_| str::from_utf8(bytes).is_err())
        .and_then(|it| it.decode_without_bom_handling_and_without_replacement(bytes));
    Source::decode(path, decoded.as_ref().map_or(bytes, |text| text.as_bytes()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use unicode_normalization::UnicodeNormalization;

    use super::*;
    use crate::file::Listing;

    fn index(files: &[(&str, &[u8])]) -> Result<Index, Vec<Problem>> {
        let folder = tempfile::tempdir().unwrap();
        for (name, bytes) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        Index::read(folder.path(), &Listing::of(folder.path()).unwrap().files)
    }

    /// A bank's file names change their Unicode composition between systems.
    #[test]
    fn a_recording_is_found_in_any_encoding_composition_and_case() {
        let line = "Low\\が.wav=- が,1,2,3,4,5\r\n";
        let declared = format!("#Charset:EUC-JP\r\n{line}");
        for oto in [
            line.as_bytes().to_vec(),
            line.nfd().collect::<String>().into_bytes(),
            line.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            encoding_rs::SHIFT_JIS.encode(line).0.into_owned(),
            encoding_rs::EUC_JP.encode(&declared).0.into_owned(),
        ] {
            let index = index(&[("OTO.INI", &oto), ("low/か\u{3099}.WAV", b"")]).unwrap();
            assert_eq!((&index.skipped[..], &index.entries[0].alias[..]), (&[][..], "- が"));
        }
    }

    #[test]
    fn bad_lines_are_placed_and_the_rest_are_kept() {
        let oto = b"a.wav=\n\nnonsense\ni.wav=i\na.wav=u,soon";
        let index = index(&[("high/oto.ini", oto), ("high/a.wav", b"")]).unwrap();
        let lines: Vec<_> = index.skipped.iter().map(|it| it.place.unwrap().line).collect();
        assert_eq!((index.entries.len(), lines), (1, vec![3, 4, 5]));
        assert!(index.skipped[1].to_string().contains("oto.ini:4:1:"));
    }

    #[test]
    fn subbanks_choose_by_pitch_and_the_character_names_the_encoding() {
        let character = "text_file_encoding: euc-jp\nsubbanks:\n\
            - {color: Soft, suffix: S, tone_ranges: [C1-B7]}\n\
            - {color: '', suffix: '', tone_ranges: [C1-B4, high]}\n\
            - {suffix: _C5, tone_ranges: [C5, C#5-B7]}";
        let oto = encoding_rs::EUC_JP.encode("a.wav=が").0;
        let files = [("oto.ini", &*oto), ("a.wav", b""), ("Character.yaml", character.as_bytes())];
        let index = index(&files).unwrap();
        let suffixes = [0, 71, 72, 127].map(|key| index.prefix_map.affixes(key).suffix);
        assert_eq!(suffixes, ["", "", "_c5", "_c5"]);
        assert_eq!((&*index.entries[0].alias, index.skipped.len()), ("が", 1));
    }

    #[test]
    fn a_folder_with_no_oto_is_not_a_bank() {
        assert!(index(&[("a.wav", b"")]).unwrap_err()[0].cause.contains("no oto.ini"));
    }
}
