//! Results that are slow to work out, by a hash of all that bears on them: in memory while
//! anything uses them, and on disk after that.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, Weak};
use std::time::SystemTime;

use bunraku_formats::file::{self, Stamp};
use bunraku_node::lock;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

/// For a key. Another build may work things out differently, so it starts afresh.
pub fn hasher() -> Xxh3 {
    static BUILD: LazyLock<Option<Stamp>> =
        LazyLock::new(|| Some(Stamp::of(&std::env::current_exe().ok()?)));
    let mut hasher = Xxh3::new();
    hasher.update(format!("{:?}", *BUILD).as_bytes());
    hasher
}

pub struct Cache<T> {
    extension: &'static str,
    most_bytes: u64,
    living: Mutex<BTreeMap<u128, Weak<T>>>,
}

impl<T> Cache<T> {
    pub const fn new(extension: &'static str, most_bytes: u64) -> Self {
        Self { extension, most_bytes, living: Mutex::new(BTreeMap::new()) }
    }

    fn path(&self, key: u128, folder: &Path) -> PathBuf {
        folder.join(format!("{key:032x}.{}", self.extension))
    }

    /// An entry that is damaged is passed over.
    pub fn find(
        &self,
        key: u128,
        folder: Option<&Path>,
        unpack: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Option<Arc<T>> {
        let living = lock(&self.living).get(&key).and_then(Weak::upgrade);
        living.or_else(|| {
            let path = self.path(key, folder?);
            let bytes = file::read(&path, self.most_bytes).ok()?;
            let (packed, sum) = bytes.split_last_chunk()?;
            let content = (xxh3_128(packed).to_le_bytes() == *sum).then(|| unpack(packed))??;
            let _ = File::options()
                .append(true)
                .open(path)
                .and_then(|it| it.set_modified(SystemTime::now()));
            Some(self.share(key, content))
        })
    }

    /// A cache that cannot be written only makes the next start slower.
    pub fn keep(
        &self,
        key: u128,
        content: T,
        folder: Option<&Path>,
        pack: impl FnOnce(&T) -> Vec<u8>,
    ) -> Arc<T> {
        if let Some(folder) = folder.filter(|it| fs::create_dir_all(it).is_ok()) {
            let mut bytes = pack(&content);
            bytes.extend(xxh3_128(&bytes).to_le_bytes());
            if bytes.len() as u64 <= self.most_bytes
                && file::write(&self.path(key, folder), &bytes).is_ok()
            {
                self.prune(folder);
            }
        }
        self.share(key, content)
    }

    fn share(&self, key: u128, content: T) -> Arc<T> {
        let (content, mut living) = (Arc::new(content), lock(&self.living));
        living.retain(|_, it| it.strong_count() > 0);
        living.insert(key, Arc::downgrade(&content));
        content
    }

    /// Removes the entries that were used longest ago.
    fn prune(&self, folder: &Path) {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let entries =
            entries.filter(|it| it.path().extension().is_some_and(|it| it == self.extension));
        let describe = |it: fs::DirEntry| {
            Some((it.metadata().ok()?.modified().ok()?, it.metadata().ok()?.len(), it.path()))
        };
        let mut entries: Vec<_> = entries.filter_map(describe).collect();
        entries.sort();
        let mut bytes = 0;
        for (_, length, path) in entries.into_iter().rev() {
            bytes += length;
            if bytes > self.most_bytes {
                let _ = fs::remove_file(path);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_comes_back_whole_or_not_at_all_and_the_oldest_go_first() {
        let (cache, scratch) = (Cache::new("bytes", 250), tempfile::tempdir().unwrap());
        let folder = scratch.path();
        let find = |key| cache.find(key, Some(folder), |bytes| Some(bytes.to_vec()));
        let kept = cache.keep(1, vec![7; 50], Some(folder), Vec::clone);
        assert!(Arc::ptr_eq(&kept, &find(1).unwrap()));
        drop(kept);
        assert_eq!(*find(1).unwrap(), [7; 50]);
        let mut bytes = fs::read(cache.path(1, folder)).unwrap();
        fs::write(cache.path(1, folder), &bytes[1..]).unwrap();
        assert!(find(1).is_none());
        bytes[20] ^= 1;
        fs::write(cache.path(1, folder), bytes).unwrap();
        assert!(find(1).is_none());

        let paths = [(1, 30), (2, 10), (3, 20)].map(|(key, seconds)| {
            let path = cache.path(key, folder);
            fs::write(&path, [0; 100]).unwrap();
            let used = SystemTime::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
            File::options().append(true).open(&path).unwrap().set_modified(used).unwrap();
            path
        });
        cache.prune(folder);
        assert_eq!(paths.map(|it| it.exists()), [true, false, true]);
    }
}
