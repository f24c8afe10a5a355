//! Cuts a typed line into runs of one script, ruby and gaps.

use unicode_normalization::char::{compose, decompose_compatible, is_combining_mark};

use crate::problem::quoted;

/// A cause, and the byte of its line where it lies.
pub(super) type Fault = (usize, String);

/// A character in its usual width and composed form, and its byte in the line.
pub(super) type Typed = (char, usize);

pub(super) enum Piece {
    Run(Script, Vec<Typed>),
    Ruby { base: Vec<Typed>, reading: Vec<Piece> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Script {
    /// Kana and kanji.
    Japanese,
    Latin,
    Digits,
    Space,
    Punctuation,
    Foreign,
}

pub(super) fn is_kanji(c: char) -> bool {
    matches!(c, '々' | '〆' | '〇' | '〻' | '\u{3400}'..='\u{4dbf}' | '\u{4e00}'..='\u{9fff}')
        || matches!(c, '\u{f900}'..='\u{faff}' | '\u{20000}'..='\u{3ffff}')
}

pub(super) fn is_kana(c: char) -> bool {
    matches!(c, 'ぁ'..='ゖ' | 'ゝ' | 'ゞ' | 'ァ'..='ヺ' | 'ー'..='ヾ' | '〱' | '〲')
}

pub(super) fn text(typed: &[Typed]) -> String {
    typed.iter().map(|it| it.0).collect()
}

pub(super) fn pieces(typed: &[Typed], faults: &mut Vec<Fault>) -> Vec<Piece> {
    let mut pieces = Vec::new();
    // `plain` is where the text that is in no piece yet begins.
    let (mut plain, mut bar, mut at) = (0, None, 0);
    while let Some(&(c, byte)) = typed.get(at) {
        let rest = &typed[at + 1..];
        let until = |end: char| rest.iter().position(|it| it.0 == end);
        let inside = match c {
            '《' => until('》'),
            '[' => until(']'),
            '【' => until('】'),
            // Lyric sheets give a reading in round brackets straight after its kanji.
            '(' if at > plain && is_kanji(typed[at - 1].0) => {
                let length = rest.iter().take_while(|it| is_kana(it.0)).count();
                rest.get(length).filter(|it| it.0 == ')' && length > 0).map(|_| length)
            }
            _ => None,
        };
        match (c, inside) {
            ('|', _) => bar = Some(at + 1),
            ('《' | '[' | '【', None) => {
                faults.push((byte, format!("this {c} is not closed on its line")));
                break;
            }
            ('[' | '【', Some(length)) => {
                runs(&typed[plain..=at], &mut pieces);
                at += length + 1;
                (plain, bar) = (at + 1, None);
            }
            (_, Some(length)) => {
                let start = bar.take().unwrap_or_else(|| plain + base_start(&typed[plain..at]));
                let mut reading = Vec::new();
                runs(&rest[..length], &mut reading);
                if start == at {
                    faults.push((byte, "ruby goes straight after the word that it reads".into()));
                } else if rest[..length].iter().any(|it| is_kanji(it.0)) {
                    let ruby = quoted(&text(&rest[..length]));
                    faults.push((byte, format!("the ruby {ruby} must be in kana or romaji")));
                } else {
                    let is_bar = start > plain && typed[start - 1].0 == '|';
                    runs(&typed[plain..start - usize::from(is_bar)], &mut pieces);
                    pieces.push(Piece::Ruby { base: typed[start..at].to_vec(), reading });
                }
                at += length + 1;
                plain = at + 1;
            }
            _ => {}
        }
        at += 1;
    }
    runs(&typed[plain..at], &mut pieces);
    pieces
}

/// Where the text that ruby reads begins, if no bar says.
fn base_start(before: &[Typed]) -> usize {
    let Some(&(last, _)) = before.last() else { return 0 };
    let is_katakana = |c| matches!(c, 'ァ'..='ヺ' | 'ー');
    let belongs = |c: char| match last {
        _ if is_kanji(last) => is_kanji(c) || c == 'ヶ' || c.is_ascii_digit(),
        _ if is_katakana(last) => is_katakana(c),
        _ => !is_kana(c) && !is_kanji(c) && (c.is_alphanumeric() || c == '\''),
    };
    let length = match last {
        'ぁ'..='ゖ' => 1,
        _ if last.is_whitespace() => 0,
        _ => before.iter().rev().take_while(|it| belongs(it.0)).count().max(1),
    };
    before.len() - length
}

fn runs(typed: &[Typed], pieces: &mut Vec<Piece>) {
    let mut last = None;
    for (at, &(c, byte)) in typed.iter().enumerate() {
        let digits_after = || typed[at + 1..].iter().take_while(|it| it.0.is_ascii_digit()).count();
        let script = match (c, last) {
            ('\'', Some(Script::Latin)) => Script::Latin,
            (',', Some(Script::Digits)) if digits_after() == 3 => continue,
            _ if is_kana(c) || is_kanji(c) => Script::Japanese,
            ('0'..='9', _) => Script::Digits,
            ('a'..='z' | 'A'..='Z' | 'À'..='ſ', _) if c.is_alphabetic() => Script::Latin,
            _ if c.is_whitespace() => Script::Space,
            _ if c.is_alphanumeric() || c == '\u{fffd}' => Script::Foreign,
            _ => Script::Punctuation,
        };
        match pieces.last_mut() {
            Some(Piece::Run(_, run)) if last == Some(script) => run.push((c, byte)),
            _ => pieces.push(Piece::Run(script, vec![(c, byte)])),
        }
        last = Some(script);
    }
}

/// Unicode's NFKC, with each character's place kept and the stand-ins that typists use replaced.
pub(super) fn normalised(line: &str) -> Vec<Typed> {
    let mut typed: Vec<Typed> = Vec::new();
    let mut chars = line.char_indices().peekable();
    while let Some((byte, c)) = chars.next() {
        let follows_kana = typed.last().is_some_and(|it| is_kana(it.0));
        let c = match c {
            '゛' => '\u{3099}',
            '゜' => '\u{309a}',
            '’' | '‘' | 'ʼ' => '\'',
            '〜' | '～' | '~' if follows_kana => 'ー',
            '〳' | '／' if chars.next_if(|it| matches!(it.1, '〵' | '＼')).is_some() => '〱',
            '〴' if chars.next_if(|it| it.1 == '〵').is_some() => '〲',
            '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => continue,
            // These would fall apart into letters and digits, which nobody means to sing.
            '™' | '℃' | '№' | '①'..='⓿' => '*',
            _ => c,
        };
        decompose_compatible(c, |part| {
            if !is_combining_mark(part) {
                typed.push((part, byte));
            } else if let Some((last, _)) = typed.last_mut() {
                *last = compose(*last, part).unwrap_or(*last);
            }
        });
    }
    typed
}
