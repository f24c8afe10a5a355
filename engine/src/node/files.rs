//! The files that a patch names, each read once in a load and stamped so that a save is noticed.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bunraku_formats::Problem;
use bunraku_formats::file::{self, Listing, Stamp};
use xxhash_rust::xxh3::xxh3_64;

use super::Item;

pub(super) type Decoded = Arc<dyn Any + Send + Sync>;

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
    pub(super) decoded: HashMap<(PathBuf, TypeId), Result<Decoded, Vec<Problem>>>,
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

    pub(super) fn members(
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

/// FNV-1a. The standard library's hash may change between releases, and seeds must not.
pub(crate) fn fingerprint(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}
