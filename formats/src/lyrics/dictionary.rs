//! Finds IPADIC's source files, compiles them once, and keeps the result in the user's cache.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs};

use encoding_rs::EUC_JP;
use vibrato::{SystemDictionaryBuilder, Tokenizer};

use super::{lone_kanji, song_words};
use crate::file;

const VARIABLE: &str = "BUNRAKU_DICTIONARY";
const USUAL_FOLDERS: [&str; 3] = [
    "/usr/share/mecab/dic/ipadic",
    "/usr/local/share/mecab/dic/ipadic",
    "/opt/homebrew/share/mecab/dic/ipadic",
];
/// Raise this when the same sources would compile to something else.
const RECIPE: u32 = 3;
const MAX_FILE_BYTES: u64 = crate::limits::DICTIONARY_BYTES;

pub(super) fn installed() -> Option<PathBuf> {
    let usual =
        || USUAL_FOLDERS.iter().map(PathBuf::from).find(|it| it.join("matrix.def").exists());
    variable(VARIABLE).or_else(usual)
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// A dictionary that is not opened until it is asked for.
pub(super) struct Dictionary<'a> {
    folder: Option<&'a Path>,
    opened: Option<Result<Arc<Tokenizer>, String>>,
}

impl<'a> Dictionary<'a> {
    pub fn new(folder: Option<&'a Path>) -> Self {
        Self { folder, opened: None }
    }

    /// The error says what is wrong and what to install.
    pub fn open(&mut self) -> Result<&Tokenizer, String> {
        let opened = self.opened.get_or_insert_with(|| {
            let folder = self.folder.ok_or("no dictionary is installed")?;
            shared(folder)
                .map_err(|cause| format!("the one in {} is unusable ({cause})", folder.display()))
        });
        opened.as_deref().map_err(|cause| {
            format!(
                "{cause}; install mecab-ipadic (sudo apt install mecab-ipadic), or set \
                 {VARIABLE} to the folder of its source files"
            )
        })
    }
}

/// The dictionary stays in memory, so that an edit during a show is read at once.
fn shared(folder: &Path) -> Result<Arc<Tokenizer>, String> {
    static LAST: Mutex<Option<(PathBuf, Arc<Tokenizer>)>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, tokenizer)) = last.as_ref().filter(|it| it.0 == folder) {
        return Ok(tokenizer.clone());
    }
    // MeCab's own limit on the length of an unknown word.
    let tokenizer =
        Tokenizer::new(load(folder, crate::file::cache_folder().as_deref())?).max_grouping_len(24);
    Ok(last.insert((folder.into(), Arc::new(tokenizer))).1.clone())
}

fn load(folder: &Path, cache: Option<&Path>) -> Result<vibrato::Dictionary, String> {
    let entries = fs::read_dir(folder).map_err(|error| error.to_string())?;
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let stamps: Vec<_> = (paths.iter())
        .map(|path| (path, fs::metadata(path).and_then(|it| Ok((it.len(), it.modified()?))).ok()))
        .collect();
    // A cache ends with a sum of itself and of the sources' stamps. The tokenizer trusts what it
    // is given, so one that is stale or damaged must never reach it.
    let checksum = |compiled: &[u8]| {
        let mut hasher = DefaultHasher::new();
        (RECIPE, &stamps, compiled).hash(&mut hasher);
        hasher.finish().to_le_bytes()
    };
    let path = cache.map(|cache| cache.join("ipadic.vibrato"));
    if let Some(bytes) = path.as_ref().and_then(|path| file::read(path, MAX_FILE_BYTES).ok())
        && let Some((compiled, sum)) = bytes.split_last_chunk()
        && checksum(compiled) == *sum
        && let Ok(dictionary) = vibrato::Dictionary::read(compiled)
    {
        return Ok(dictionary);
    }
    let dictionary = compile(folder, &paths)?;
    let mut bytes = Vec::new();
    if let (Some(cache), Some(path)) = (cache, path)
        && fs::create_dir_all(cache).is_ok()
        && dictionary.write(&mut bytes).is_ok()
    {
        bytes.extend(checksum(&bytes));
        // With nowhere to keep it, the next run only starts more slowly.
        file::write(&path, &bytes).ok();
    }
    Ok(dictionary)
}

fn compile(folder: &Path, paths: &[PathBuf]) -> Result<vibrato::Dictionary, String> {
    let text = |path: &Path| {
        let bytes = file::read(path, MAX_FILE_BYTES).map_err(|problem| problem.to_string())?;
        let from_euc = |it: std::string::FromUtf8Error| EUC_JP.decode(it.as_bytes()).0.into_owned();
        Ok::<_, String>(String::from_utf8(bytes).unwrap_or_else(from_euc))
    };
    let [matrix, chars, unknown] =
        ["matrix.def", "char.def", "unk.def"].map(|name| text(&folder.join(name)));
    let (matrix, chars, unknown) = (matrix?, chars?, unknown?);
    let lists = paths.iter().filter(|path| path.extension().is_some_and(|it| it == "csv"));
    let mut words = lists.map(|path| text(path)).collect::<Result<String, _>>()?;
    if words.is_empty() {
        return Err("it has no word lists".into());
    }
    words = song_words::prefer(&words);
    words += &lone_kanji::guesses(&words);
    let [words, matrix, chars, unknown] = [&words, &matrix, &chars, &unknown].map(String::as_bytes);
    SystemDictionaryBuilder::from_readers(words, matrix, chars, unknown)
        .map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cache_is_used_until_it_is_stale_or_damaged() {
        let (sources, cache) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let write = |name, text: &str| fs::write(sources.path().join(name), text).unwrap();
        write("matrix.def", "1 1\n0 0 0\n");
        write("char.def", "DEFAULT 0 1 0\n");
        write("unk.def", "DEFAULT,0,0,100,*\n");
        write("words.csv", "月,0,0,1,ツキ\n");
        let reading = || {
            let tokenizer = Tokenizer::new(load(sources.path(), Some(cache.path())).unwrap());
            let mut worker = tokenizer.new_worker();
            worker.reset_sentence("月");
            worker.tokenize();
            worker.token(0).feature().to_string()
        };
        let path = cache.path().join("ipadic.vibrato");
        assert_eq!(reading(), "ツキ");
        let stamp = file::Stamp::of(&path);
        assert_eq!((reading(), stamp.again()), ("ツキ".into(), stamp));

        let mut bytes = fs::read(&path).unwrap();
        let at = bytes.windows(3).position(|it| it == "ツ".as_bytes()).unwrap();
        bytes[at + 2] += 1;
        fs::write(&path, bytes).unwrap();
        assert_eq!(reading(), "ツキ");
        write("words.csv", "月,0,0,10,ゲツ\n");
        assert_eq!(reading(), "ゲツ");
    }
}
