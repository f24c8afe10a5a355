//! Japanese lyrics as people type them, read into songs, verses, lines, words and morae.

mod dictionary;
mod kanji;
mod letters;
mod lone_kanji;
mod markup;
mod numerals;
mod pasted;
mod reading;
mod romaji;
mod song;
mod song_words;
mod spelling;

use std::path::Path;

use crate::{Problem, Problems, Source};
use dictionary::Dictionary;
use markup::Fault;
use pasted::{SubtitleLine, Subtitles};

pub use song::{Line, Lyrics, Song, Verse, Word, WrittenMora};

pub const MAX_BYTES: u64 = crate::limits::LYRICS_BYTES;
pub const MAX_MORAE: usize = 50_000;

/// Reads lyrics with this computer's dictionary, which is opened only if the text needs it.
pub fn read(source: &Source) -> Result<Lyrics, Vec<Problem>> {
    read_with(source, dictionary::installed().as_deref())
}

/// Reads lyrics with IPADIC's source files in the folder `dictionary`, or with none.
pub fn read_with(source: &Source, dictionary: Option<&Path>) -> Result<Lyrics, Vec<Problem>> {
    let refuse = |byte, cause: String| Err(vec![source.problem(byte, cause)]);
    if source.text().len() as u64 > MAX_BYTES {
        return refuse(0, format!("lyrics can be at most {} MiB of text", MAX_BYTES >> 20));
    }
    let mut problems = Problems::new(source);
    let mut dictionary = Dictionary::new(dictionary);
    let mut tree = Tree::default();
    let (mut end, mut morae, mut last_vowel) = (0, 0, None);
    let mut subtitles = Subtitles::of(source.text());
    for typed in source.text().split_inclusive(['\n', '\u{2028}', '\u{2029}']) {
        let start = end;
        end += typed.len();
        let text = typed.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let sort = subtitles.as_mut().map(|it| it.sort(text, &source.text()[end..]));
        if let Some(sort @ (SubtitleLine::Layout | SubtitleLine::VerseBreak)) = sort {
            tree.ends_verse |= matches!(sort, SubtitleLine::VerseBreak);
        } else if text.is_empty() {
            tree.blank_lines += 1;
        } else if text.starts_with(['#', '＃']) {
            tree.title = Some(text.trim_start_matches(['#', '＃']).trim().into());
        } else {
            let mut faults = Vec::new();
            let sung = pasted::without_marks(markup::normalised(typed));
            let pieces = markup::pieces(&sung, &mut faults);
            let letters = match reading::of_line(&pieces, &mut dictionary, &mut faults) {
                Ok(letters) => letters,
                // One missing dictionary is one error, however many kanji there are.
                Err((byte, cause)) => return refuse(start + byte, cause),
            };
            faults.into_iter().for_each(|(byte, cause)| problems.add(start + byte, cause));
            let line = Line { text: text.into(), words: spelling::words(&letters, last_vowel) };
            morae += line.morae().count();
            if morae > MAX_MORAE {
                return refuse(start, format!("lyrics can have at most {MAX_MORAE} morae"));
            }
            last_vowel = line.morae().last().map(WrittenMora::key).or(last_vowel);
            tree.add(line);
        }
    }
    if tree.songs.is_empty() && problems.is_empty() {
        problems.add(0, "there is nothing to sing here");
    }
    problems.or(Lyrics { songs: tree.songs })
}

/// The morae of one note of a score. Kana are sung as they are written, so は is never わ.
pub(crate) fn morae_of_note(lyric: &str) -> Result<Vec<WrittenMora>, String> {
    let (mut faults, mut typed) = (Vec::new(), markup::normalised(lyric));
    let folder =
        typed.iter().any(|it| markup::is_kanji(it.0)).then(dictionary::installed).flatten();
    for (c, _) in typed.iter_mut().filter(|it| folder.is_none() && matches!(it.0, 'は' | 'へ')) {
        *c = if *c == 'は' { 'ハ' } else { 'ヘ' };
    }
    let pieces = markup::pieces(&typed, &mut faults);
    let letters = reading::of_line(&pieces, &mut Dictionary::new(folder.as_deref()), &mut faults);
    let words = spelling::words(&letters.map_err(|fault| fault.1)?, None);
    faults.pop().map_or(Ok(words.into_iter().flat_map(|it| it.morae).collect()), |it| Err(it.1))
}

/// The songs so far, and what has come since their last line.
#[derive(Default)]
struct Tree {
    songs: Vec<Song>,
    title: Option<String>,
    blank_lines: usize,
    ends_verse: bool,
}

impl Tree {
    fn add(&mut self, line: Line) {
        // A label or a row of stars parts verses, and the blank lines round it do not add up.
        let (ends_song, ends_verse) = (self.blank_lines > 1, self.blank_lines > 0);
        if line.words.is_empty() {
            self.ends_verse = true;
            self.blank_lines = if ends_song { self.blank_lines } else { 0 };
            return;
        }
        match self.songs.last_mut().filter(|_| !ends_song && self.title.is_none()) {
            Some(song) => match song.verses.last_mut() {
                Some(verse) if !ends_verse && !self.ends_verse => verse.lines.push(line),
                _ => song.verses.push(Verse { lines: vec![line] }),
            },
            None => self.songs.push(Song {
                title: self.title.take().filter(|title| !title.is_empty()),
                verses: vec![Verse { lines: vec![line] }],
            }),
        }
        (self.blank_lines, self.ends_verse) = (0, false);
    }
}
