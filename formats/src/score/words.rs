//! From a track's notes and lyrics to what one voice sings.

use std::collections::HashMap;

use super::model::{Note, Track};
use crate::kana::{Mora, Vowel};
use crate::lyrics::{WrittenMora, morae_of_note};
use crate::problem::quoted;

/// What editors write for a rest or a breath.
const RESTS: [&str; 12] = ["R", "r", "pau", "sil", "br", "SP", "AP", "息", "吸", "吐", "休", "・"];
/// Within a note it adds nothing to the length that the note has.
const LONG_VOWEL: [char; 5] = ['ー', 'ｰ', '〜', '～', '~'];
/// What is sung where there is no word.
const FILLER: &str = "ら";
const MAX_WARNINGS: usize = 10;

/// One mora or one pitch of it. None overlaps the next, unless they start together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sung {
    pub beat: f64,
    pub end_beat: f64,
    pub key: u8,
    pub velocity: f32,
    pub mora: WrittenMora,
    /// Whether it only takes the last vowel to another pitch.
    pub is_slur: bool,
}

enum Word {
    Morae(Vec<WrittenMora>),
    /// The last vowel goes on.
    Held,
    Rest,
}

/// A lyric less what only picks a sample of an UTAU bank, as in `a か_C4`.
fn without_alias(lyric: &str) -> &str {
    let lyric = lyric.trim_start_matches(['?', '!']);
    let lyric = match lyric.split_once([' ', '　']) {
        Some(("-" | "*" | "a" | "i" | "u" | "e" | "o" | "n" | "N", "-")) => "R",
        Some(("-" | "*" | "a" | "i" | "u" | "e" | "o" | "n" | "N", rest)) => rest.trim_start(),
        _ => lyric,
    };
    let is_mark = |(at, c): &(usize, char)| {
        let is_pitch = matches!(c, 'A'..='G')
            && lyric[at + 1..].starts_with(|c: char| c == '#' || c.is_ascii_digit());
        *at > 0 && ("_↑↓[".contains(*c) || c.is_ascii_digit() || is_pitch)
    };
    let lyric = lyric.char_indices().find(is_mark).map_or(lyric, |it| &lyric[..it.0]);
    lyric.trim_end_matches(|c| "強弱囁".contains(c) && lyric.chars().count() > 1).trim()
}

/// Less the hyphen that joins it to the next, and any punctuation.
fn bare_word(lyric: &str) -> &str {
    without_alias(lyric).trim_end_matches(|c| "-‐–－―、。，．,.!?！？…」』".contains(c))
}

impl Note {
    /// Whether its lyric makes it a rest or a breath.
    pub fn is_rest(&self) -> bool {
        RESTS.contains(&bare_word(&self.lyric))
    }
}

fn word(lyric: &str) -> Result<Word, String> {
    // The end of a vowel, which a CVVC score gives a note of its own.
    let is_consonant =
        |it: &str| Mora::all().any(|mora| mora.consonant() == it) && lyric.contains(' ');
    Ok(match bare_word(lyric) {
        held if held.chars().all(|c| LONG_VOWEL.contains(&c) || "+*".contains(c)) => Word::Held,
        rest if RESTS.contains(&rest) || rest == "cl" => Word::Rest,
        rest if rest != "n" && is_consonant(rest) => Word::Held,
        sung => Some(morae_of_note(&sung.replace(LONG_VOWEL, ""))?)
            .filter(|it| !it.is_empty())
            .map_or(Word::Rest, Word::Morae),
    })
}

fn plain(sound: Mora) -> WrittenMora {
    let mut letters = sound.kana().chars();
    let written = [(); 2].map(|()| letters.next().unwrap_or('\0'));
    WrittenMora { written, sound, is_doubled: false, other_key: None }
}

/// Of a chord, the top note has the words. Notes that each have their own are all kept.
fn melody(notes: &[Note]) -> Vec<(&Note, &str)> {
    let mut melody = Vec::new();
    for chord in notes.chunk_by(|a, b| b.beat - a.beat < 1e-9) {
        let worded = chord.iter().filter(|it| !it.lyric.is_empty());
        if worded.clone().count() > 1 {
            melody.extend(worded.map(|it| (it, &*it.lyric)));
        } else if let Some(top) = chord.iter().max_by_key(|it| it.key) {
            let lyric = worded.into_iter().next().map_or("", |it| &*it.lyric);
            let covers =
                |(held, _): &(&Note, _)| held.key > top.key && held.end_beat() >= top.end_beat();
            if !(lyric.is_empty() && melody.last().is_some_and(covers)) {
                melody.push((top, lyric));
            }
        }
    }
    melody
}

/// With a warning for each thing that had to be guessed.
pub fn sung(track: &Track) -> (Vec<Sung>, Vec<String>) {
    let (mut line, mut warnings, mut words) = (Vec::<Sung>::new(), Vec::new(), HashMap::new());
    let filler = Mora::from_kana(FILLER).map_or(plain(Mora::bare(Vowel::A)), plain);
    let (has_lyrics, melody, mut doubles) = (track.has_lyrics(), melody(&track.notes), false);
    if !has_lyrics {
        warnings.push(format!("has no lyrics, so it is sung on {FILLER}"));
    }
    if let Some(pair) = melody.windows(2).find(|it| it[0].0.beat == it[1].0.beat) {
        warnings.push(format!(
            "has several words at beat {}, and only the last is heard",
            pair[0].0.beat + 1.0
        ));
    }
    for (number, (note, lyric)) in (1..).zip(melody) {
        let lyric = if has_lyrics { lyric } else { FILLER };
        let word = &*words.entry(lyric).or_insert_with(|| {
            word(lyric).unwrap_or_else(|_| {
                warnings.push(format!(
                    "has {} at note {number}, which is not Japanese and is sung as {FILLER}",
                    quoted(lyric)
                ));
                Word::Morae(vec![filler])
            })
        });
        // This note cuts short any that it overlaps.
        line.truncate(line.partition_point(|it| it.beat <= note.beat));
        let last = line.last_mut().map(|last| {
            last.end_beat =
                if last.beat < note.beat { last.end_beat.min(note.beat) } else { last.end_beat };
            *last
        });
        let held = [plain(Mora::bare(last.map_or(Vowel::A, |it| it.mora.key())))];
        let morae = match word {
            Word::Morae(morae) => &morae[..],
            Word::Held => &held,
            Word::Rest => &[],
        };
        let is_slur =
            matches!(word, Word::Held) && last.is_some_and(|it| it.end_beat > note.beat - 1e-6);
        for (at, &(mut mora)) in morae.iter().enumerate() {
            let edge = |at: usize| note.beat + note.beats * at as f64 / morae.len() as f64;
            mora.is_doubled |= std::mem::take(&mut doubles) && !mora.sound.consonant().is_empty();
            let (key, velocity) = (note.key, note.velocity);
            line.push(Sung {
                beat: edge(at),
                end_beat: edge(at + 1),
                key,
                velocity,
                mora,
                is_slur,
            });
        }
        doubles = bare_word(lyric).ends_with(['っ', 'ッ']) || lyric == "cl";
    }
    if warnings.len() > MAX_WARNINGS {
        let more = warnings.drain(MAX_WARNINGS..).count();
        warnings.push(format!("has {more} more words that cannot be read"));
    }
    (line, warnings)
}
