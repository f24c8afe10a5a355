//! Writes a take as it is performed.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use bunraku_formats::file::{self, Stamp};
use bunraku_formats::{Problem, motion, ron};
use bunraku_node::Item;
use bunraku_node::host::{SettingValue, stable_hash};
use bunraku_node::limits::MAX_FILE_BYTES;

use crate::session::{Loaded, Performed, Segue};

pub const VERSION: u32 = 1;
/// Enough to name one frame at any rate.
pub(super) const TIME_DECIMALS: usize = 7;

pub(crate) struct Recorder {
    file: File,
    path: PathBuf,
    rate_hz: u32,
    /// The take's frame at the engine's frame 0.
    pub first_frame: i64,
    /// The messages for patches that are committed and not yet playing.
    coming: VecDeque<String>,
}

/// The folder beside a take that keeps each patch as it was loaded, with the files that it named.
#[derive(Clone)]
pub(crate) struct Archive {
    folder: PathBuf,
    turn: Arc<Mutex<()>>,
}

impl Recorder {
    /// An existing take is a performance that cannot be had again, so it is never overwritten.
    pub fn create(path: &Path, rate_hz: u32) -> Result<(Self, Archive), Problem> {
        let file = File::create_new(path).map_err(|error| match error.kind() {
            std::io::ErrorKind::AlreadyExists => {
                Problem::in_file(path, "exists already; record under another name")
            }
            _ => file::unwritable(path, error),
        })?;
        Self::adding_to(
            file,
            path,
            rate_hz,
            &format!("# bunraku take {VERSION}\n# rate {rate_hz}\n"),
        )
    }

    /// `file` is the take at `path`, at its end.
    pub fn adding_to(
        file: File,
        path: &Path,
        rate_hz: u32,
        comment: &str,
    ) -> Result<(Self, Archive), Problem> {
        let mut recorder =
            Self { file, path: path.into(), rate_hz, first_frame: 0, coming: VecDeque::new() };
        recorder.append(comment)?;
        Ok((recorder, Archive { folder: Archive::folder_for(path), turn: Arc::default() }))
    }

    /// Call with each commit, in order.
    pub fn expect_load(&mut self, copy: &str, segue: Option<Segue>) {
        let copy = ron::string_literal(copy);
        self.coming.push_back(match segue {
            None => format!("/engine/load {copy}"),
            Some(Segue { tail_seconds, overlap_seconds: 0.0, .. }) => {
                format!("/engine/segue {copy} {tail_seconds}")
            }
            Some(Segue { tail_seconds, overlap_seconds, .. }) => {
                format!("/engine/segue {copy} {tail_seconds} {overlap_seconds}")
            }
        });
    }

    /// Whole lines go out unbuffered, so a killed process leaves a take that plays.
    pub fn write(
        &mut self,
        performed: impl Iterator<Item = (u64, Performed)>,
    ) -> Result<(), Problem> {
        let mut lines = String::new();
        for (frame, what) in performed {
            let message = match what {
                Performed::Message(message) => message,
                Performed::Load => self.coming.pop_front().unwrap_or_default(),
            };
            lines += &format!("{} {message}\n", self.seconds(frame));
        }
        self.append(&lines)
    }

    pub fn finish(mut self, frame: u64) -> Result<(), Problem> {
        self.append(&format!("# end {}\n", self.seconds(frame)))
    }

    fn seconds(&self, frame: u64) -> String {
        format!(
            "{:.TIME_DECIMALS$}",
            frame.saturating_add_signed(self.first_frame) as f64 / f64::from(self.rate_hz)
        )
    }

    fn append(&mut self, lines: &str) -> Result<(), Problem> {
        self.file.write_all(lines.as_bytes()).map_err(|error| file::unwritable(&self.path, error))
    }
}

impl Archive {
    pub fn folder_for(take: &Path) -> PathBuf {
        let mut folder = take.as_os_str().to_owned();
        folder.push(".files");
        folder.into()
    }

    /// Copies the patch, pointed at copies of its files. Gives its path from the take's folder.
    pub fn keep(&self, loaded: &mut Loaded) -> Result<String, Problem> {
        // A set list's next patch may be kept while the present one is reloaded.
        let _turn = crate::lock(&self.turn);
        fs::create_dir_all(&self.folder).map_err(|error| file::unwritable(&self.folder, error))?;
        let patch = loaded.patch.clone();
        let mut edits = vec![Vec::new(); patch.parts.len()];
        for node in &patch.nodes {
            for (span, value) in node.setting_spans.iter().zip(&node.settings) {
                if let Some((span, written)) = span.clone().zip(self.keep_setting(loaded, value)?) {
                    edits[node.part].push((span, written));
                }
            }
        }
        // Inner parts first, since the outer ones point to their copies.
        let mut text = String::new();
        for (index, part) in patch.parts.iter().enumerate().rev() {
            text = loaded.sources[index].text().to_string();
            edits[index].sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
            edits[index].drain(..).for_each(|(span, written)| text.replace_range(span, &written));
            if let Some((outer, span)) = part.named.clone() {
                let name = name_of(Path::new(loaded.sources[index].name()));
                let bytes = text.as_bytes();
                edits[outer].push((span, self.keep_bytes(&name, bytes, stable_hash(bytes))?));
            }
        }
        let mut names = (1..).map(|number| format!("patch-{number}.ron"));
        let name = names.find(|name| !self.folder.join(name).exists()).unwrap_or_default();
        file::write(&self.folder.join(&name), text.as_bytes())?;
        Ok(format!("{}/{name}", self.folder.file_name().unwrap_or_default().to_string_lossy()))
    }

    /// What the copy must say in place of a setting that names files.
    fn keep_setting(
        &self,
        loaded: &mut Loaded,
        value: &SettingValue,
    ) -> Result<Option<String>, Problem> {
        Ok(Some(match value {
            // One that a node has yet to write.
            SettingValue::File(path) if !path.exists() => ron::string_literal("./unwritten.ron"),
            SettingValue::File(path) => {
                let content = loaded.files.read(path, MAX_FILE_BYTES)?;
                self.keep_bytes(&name_of(path), &content.bytes, content.fingerprint)?
            }
            SettingValue::Folder(path) => where_it_lies(path),
            SettingValue::Library(items) => {
                let items: Result<Vec<_>, _> = items.iter().map(|it| self.keep_item(it)).collect();
                format!("[{}]", items?.join(", "))
            }
            _ => return Ok(None),
        }))
    }

    fn keep_bytes(&self, name: &str, bytes: &[u8], fingerprint: u64) -> Result<String, Problem> {
        let name = format!("{fingerprint:016x}-{name}");
        if !self.folder.join(&name).exists() {
            file::write(&self.folder.join(&name), bytes)?;
        }
        Ok(ron::string_literal(&format!("./{name}")))
    }

    /// A library's file keeps its name and the RON file beside it, in a folder of their own.
    fn keep_item(&self, item: &Item) -> Result<String, Problem> {
        let path = match item {
            Item::BuiltIn(name) => return Ok(ron::string_literal(name)),
            Item::Path(path) if path.is_dir() || motion::has_parts(path) => {
                return Ok(where_it_lies(path));
            }
            Item::Path(path) => path,
        };
        let both = [file::ron_beside(path), path.clone()];
        let stamps = format!("{:?}", both.each_ref().map(|it| Stamp::of(it)));
        let own = format!("{:016x}", stable_hash(stamps.as_bytes()));
        let folder = self.folder.join(&own);
        fs::create_dir_all(&folder).map_err(|error| file::unwritable(&folder, error))?;
        for original in both.iter().filter(|it| it.exists() && !folder.join(name_of(it)).exists()) {
            file::write(&folder.join(name_of(original)), &file::read(original, MAX_FILE_BYTES)?)?;
        }
        Ok(ron::string_literal(&format!("./{own}/{}", name_of(path))))
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// A folder may hold gigabytes, so a copy of a patch points to it and does not take it along.
fn where_it_lies(path: &Path) -> String {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    ron::string_literal(&whole.to_string_lossy())
}
