//! The lyric tree laid flat, so that a mora is one number.

use std::ops::Range;

use bunraku_formats::kana::{Mora, Vowel};
use bunraku_formats::lyrics::{Lyrics, WrittenMora};
use bunraku_node::{Cell, Syllable};

/// Each level holds ranges of the one below. None is empty.
#[derive(Default)]
pub struct Sheet {
    pub morae: Vec<WrittenMora>,
    pub starts_word: Vec<bool>,
    pub lines: Vec<Range<usize>>,
    pub verses: Vec<Range<usize>>,
    pub songs: Vec<Range<usize>>,
}

impl Sheet {
    pub fn new(lyrics: &Lyrics) -> Self {
        fn close(level: &mut Vec<Range<usize>>, end: usize) {
            level.push(level.last().map_or(0, |last| last.end)..end);
        }
        let mut sheet = Self::default();
        for song in &lyrics.songs {
            for verse in &song.verses {
                for line in &verse.lines {
                    for word in &line.words {
                        sheet.morae.extend(&word.morae);
                        sheet.starts_word.extend((0..word.morae.len()).map(|at| at == 0));
                    }
                    close(&mut sheet.lines, sheet.morae.len());
                }
                close(&mut sheet.verses, sheet.lines.len());
            }
            close(&mut sheet.songs, sheet.verses.len());
        }
        sheet
    }

    pub fn lines_of(&self, verses: &Range<usize>) -> Range<usize> {
        self.verses[verses.start].start..self.verses[verses.end - 1].end
    }

    pub fn morae_of(&self, lines: &Range<usize>) -> Range<usize> {
        self.lines[lines.start].start..self.lines[lines.end - 1].end
    }

    pub fn head_of_line_with(&self, mora: usize) -> usize {
        self.lines[self.lines.partition_point(|line| line.end <= mora)].start
    }

    /// The first mora follows the last.
    pub fn after(&self, mora: usize) -> usize {
        (mora + 1) % self.morae.len()
    }

    /// What `key`, one of the mora's right keys, sings there.
    pub fn syllable(&self, mora: usize, key: Vowel) -> Syllable {
        let WrittenMora { written, sound, is_doubled, .. } = self.morae[mora];
        let sound = if sound.vowel() == key { sound } else { Mora::bare(key) };
        Syllable::new(written, sound.vowel().letter(), sound.code(is_doubled))
    }

    /// The lines to show, with a gap between verses.
    pub fn cells(&self) -> Vec<Vec<Cell>> {
        let cell = |at: usize| Cell {
            text: [if self.morae[at].is_doubled { "っ" } else { "" }, &self.morae[at].text()]
                .concat(),
            key: self.morae[at].key().letter(),
            starts_word: self.starts_word[at],
        };
        let mut shown = Vec::new();
        for verse in &self.verses {
            shown.extend((verse.start > 0).then(Vec::new));
            shown.extend(self.lines[verse.clone()].iter().map(|it| it.clone().map(cell).collect()));
        }
        shown
    }
}
