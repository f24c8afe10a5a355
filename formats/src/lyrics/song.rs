//! Lyrics as songs, verses, lines, words and morae.

use crate::kana::{Mora, Vowel};

/// No part of the tree is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lyrics {
    pub songs: Vec<Song>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Song {
    pub title: Option<String>,
    pub verses: Vec<Verse>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verse {
    pub lines: Vec<Line>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// As typed, less the space around it.
    pub text: String,
    pub words: Vec<Word>,
}

/// A word with the particles and endings that follow it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub morae: Vec<WrittenMora>,
}

/// What one press of a vowel key sings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WrittenMora {
    /// In hiragana; the second character is `\0` if there is only one.
    pub written: [char; 2],
    pub sound: Mora,
    /// Whether a っ comes before it.
    pub is_doubled: bool,
    /// A second right key: o for the う of おう, and e for the い of えい.
    pub other_key: Option<Vowel>,
}

impl Lyrics {
    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.songs.iter().flat_map(|song| &song.verses).flat_map(|verse| &verse.lines)
    }

    pub fn morae(&self) -> impl Iterator<Item = &WrittenMora> {
        self.lines().flat_map(Line::morae)
    }
}

impl Line {
    pub fn morae(&self) -> impl Iterator<Item = &WrittenMora> {
        self.words.iter().flat_map(|word| &word.morae)
    }
}

impl WrittenMora {
    pub fn text(&self) -> String {
        self.written.iter().filter(|&&c| c != '\0').collect()
    }

    pub fn key(&self) -> Vowel {
        self.sound.vowel()
    }

    pub fn takes(&self, key: Vowel) -> bool {
        self.key() == key || self.other_key == Some(key)
    }
}
