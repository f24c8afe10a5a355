//! The files that a patch names, each read once in a load and stamped so that a save is noticed.

use std::any::TypeId;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bunraku_formats::file::{self, Listing, Stamp};
use bunraku_formats::{Problem, memory};
use bunraku_node::host::{Content, Decoded, Fault, Loader, SettingValue};
use bunraku_node::limits::MAX_PATCH_BYTES;
use bunraku_node::{BuildError, FileError, Item};
use xxhash_rust::xxh3::xxh3_64;

use crate::patch::NodeDef;

/// Larger claims are for decoded files, which are in memory already and asked before they came.
const MAX_UNDECODED_BYTES: usize = 192 << 20;

/// A file that a patch names, as it was when the patch was loaded.
pub(crate) struct NamedFile {
    pub bytes: Vec<u8>,
    pub fingerprint: u64,
}

/// The files of one load, each read once.
#[derive(Default)]
pub(crate) struct Files {
    read: HashMap<PathBuf, Result<Arc<NamedFile>, Problem>>,
    listed: HashMap<PathBuf, Result<Arc<Listing>, Problem>>,
    pub stamps: Vec<Stamp>,
    pub warnings: Vec<Problem>,
    decoded: HashMap<(PathBuf, TypeId), Result<Decoded, FileError>>,
}

impl Files {
    pub fn list(&mut self, folder: &Path) -> Result<Arc<Listing>, Problem> {
        let entry = self.listed.entry(folder.to_path_buf()).or_insert_with(|| {
            let listing = Listing::of(folder);
            match &listing {
                Ok(listing) => self.stamps.extend_from_slice(&listing.stamps),
                Err(_) => self.stamps.push(Stamp::of(folder)),
            }
            listing.map(Arc::new)
        });
        entry.clone()
    }

    /// The stamps of a library's files and of the RON files beside them.
    pub fn stamp_all(&mut self, items: &[Item]) -> Vec<Stamp> {
        let mut stamps = Vec::new();
        for item in items {
            match item {
                Item::BuiltIn(_) => {}
                Item::Path(path) if path.is_dir() => {
                    let Ok(listing) = self.list(path) else { continue };
                    stamps.extend_from_slice(&listing.stamps[..listing.files.len()]);
                }
                Item::Path(path) => {
                    let own = [path, &file::ron_beside(path)].map(|it| Stamp::of(it));
                    self.stamps.extend_from_slice(&own);
                    stamps.extend(own);
                }
            }
        }
        stamps
    }

    fn members(
        &mut self,
        items: &[Item],
        is_member: fn(&Path) -> bool,
    ) -> Result<Vec<Item>, Problem> {
        let mut members = Vec::new();
        for item in items {
            match item {
                Item::Path(path) if path.is_dir() => {
                    let (listing, before) = (self.list(path)?, members.len());
                    members.extend(
                        listing.files.iter().filter(|it| is_member(it)).cloned().map(Item::Path),
                    );
                    if members.len() == before {
                        return Err(Problem::in_file(path, "holds no file that can be played"));
                    }
                }
                _ => members.push(item.clone()),
            }
        }
        Ok(members)
    }

    pub fn read(&mut self, path: &Path, max_bytes: u64) -> Result<Arc<NamedFile>, Problem> {
        let entry = self.read.entry(path.to_path_buf()).or_insert_with(|| {
            self.stamps.push(Stamp::of(path));
            let bytes = file::read(path, max_bytes)?;
            Ok(Arc::new(NamedFile { fingerprint: xxh3_64(&bytes), bytes }))
        });
        entry.clone()
    }
}

/// The files and the memory of a load, as one node's `build` reaches them.
pub(super) struct NodeFiles<'a> {
    pub def: &'a NodeDef,
    pub files: &'a mut Files,
    pub claimed_bytes: &'a mut usize,
    /// Whether the node is only being asked what it would claim.
    pub is_survey: bool,
    pub rejected: Vec<Problem>,
}

/// A kind that does not use `bunraku-formats` gives only a cause.
pub(super) fn problem_of(fault: &Fault, def: &NodeDef, setting: Option<usize>) -> Problem {
    let path = match setting.map(|it| &def.settings[it]) {
        Some(SettingValue::File(path) | SettingValue::Folder(path)) => path,
        _ => Path::new(&def.name),
    };
    fault.downcast_ref().cloned().unwrap_or_else(|| Problem::in_file(path, fault))
}

impl Loader for NodeFiles<'_> {
    fn load(
        &mut self,
        setting: usize,
        of_type: TypeId,
        is_member: fn(&Path) -> bool,
        decode: &mut dyn FnMut(Content) -> Result<Decoded, FileError>,
    ) -> Result<Decoded, BuildError> {
        let (files, value) = (&mut *self.files, &self.def.settings[setting]);
        let (name, what) = match value {
            SettingValue::BuiltIn(name) => (PathBuf::from(name), "this file"),
            SettingValue::File(path) => (path.clone(), "this file"),
            SettingValue::Folder(path) => (path.clone(), "this folder"),
            SettingValue::Library(items) => (format!("{items:?}").into(), "these files"),
            other => panic!("{other:?} names no file"),
        };
        let key = (name, of_type);
        if !files.decoded.contains_key(&key) {
            let (path, max_bytes) = (&key.0, self.def.descriptor.settings[setting].max_file_bytes);
            let decoded = match value {
                SettingValue::BuiltIn(name) => Ok(decode(Content::BuiltIn(name))),
                SettingValue::Folder(_) => {
                    files.list(path).map(|it| decode(Content::Folder(path, &it.files)))
                }
                SettingValue::Library(items) => {
                    files.members(items, is_member).map(|it| decode(Content::Library(&it)))
                }
                _ => files.read(path, max_bytes).map(|it| decode(Content::File(path, &it.bytes))),
            };
            files.decoded.insert(key.clone(), decoded.unwrap_or_else(|it| Err(vec![it].into())));
        }
        files.decoded[&key].clone().map_err(|FileError(faults)| {
            let mut error = BuildError::new(format!("{what} cannot be used"));
            (error.setting, error.in_file) = (Some(setting), faults);
            error
        })
    }

    fn warn(&mut self, fault: Fault) {
        let problem = problem_of(&fault, self.def, None);
        if !self.files.warnings.contains(&problem) {
            self.files.warnings.push(problem);
        }
    }

    fn reject(&mut self, fault: Fault) {
        self.rejected.push(problem_of(&fault, self.def, None));
    }

    /// A survey would count what is shared once for each node, so it leaves that out.
    fn claim(&mut self, bytes: usize, is_shared: bool) -> Result<(), BuildError> {
        self.count(if is_shared && self.is_survey { 0 } else { bytes })?;
        if self.is_survey {
            return Err(BuildError::new("it was only surveyed"));
        }
        memory::check(bytes.min(MAX_UNDECODED_BYTES) as u64).map_err(BuildError::new)
    }
}

impl NodeFiles<'_> {
    pub fn count(&mut self, bytes: usize) -> Result<(), BuildError> {
        *self.claimed_bytes = self.claimed_bytes.saturating_add(bytes);
        if *self.claimed_bytes > MAX_PATCH_BYTES {
            let limit = MAX_PATCH_BYTES >> 20;
            return Err(BuildError::new(format!(
                "the patch needs more than {limit} MiB of memory"
            )));
        }
        Ok(())
    }
}
