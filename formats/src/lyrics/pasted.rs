//! What comes along when lyrics are pasted, and is not sung: times, labels, credits and repeat marks.

use super::markup::{Typed, is_kana, is_kanji, text};

/// A longer label or mark than this is taken for words to sing.
const MAX_MARK_CHARS: usize = 24;
/// Subtitles that are this far apart are in different verses.
const VERSE_GAP_SECONDS: f64 = 4.0;

const SECTIONS: &str = "間奏 前奏 後奏 伴奏 イントロ アウトロ エンディング サビ 大サビ ラスサビ 落ちサビ \
    aメロ bメロ cメロ dメロ ブリッジ コーラス 台詞 セリフ intro outro verse prechorus postchorus chorus \
    bridge refrain hook interlude instrumental solo guitarsolo coda";
const REPEATS: &str = "繰り返し 繰返し くり返し くりかえし 繰り返す リピート repeat";
const CREDITS: &str = "作詞 作詩 作曲 編曲 詞 曲 歌 唄 歌手 訳詞 原曲 演奏 調声 調教 動画 絵 イラスト \
    lyrics lyricist words music composer composed written arranged arrangement vocal vocals artist title";

fn lists(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|it| it == word)
}

/// `×2`, `x2` or `2x`.
fn is_count(mark: &str) -> bool {
    let count = mark.strip_prefix(['×', 'x', '✕']).or(mark.strip_suffix(['×', 'x']));
    count.is_some_and(|it| it.trim().parse::<u8>().is_ok())
}

/// Such as `間奏`, `Verse 2`, `2番`, `×2` or `※繰り返し`.
fn is_label(typed: &[Typed]) -> bool {
    if typed.len() > MAX_MARK_CHARS {
        return false;
    }
    let mark = text(typed).trim().to_lowercase();
    let plain = String::from_iter(mark.chars().filter(|it| it.is_alphanumeric()));
    let name = plain.trim_matches(|c: char| c.is_ascii_digit() || "番回秒x".contains(c));
    let is_numbered =
        plain.starts_with(|c: char| c.is_ascii_digit()) && plain.ends_with(['番', '回']);
    is_count(&mark)
        || lists(SECTIONS, name)
        || lists(REPEATS, name)
        || (name.is_empty() && is_numbered)
}

/// A line that is only a label. A word such as `くりかえし` may well be sung, with or without a stop.
fn is_heading(line: &[Typed]) -> bool {
    let word = text(line).trim().to_lowercase();
    let is_marked = word.contains(['※', '*', ':', '★', '☆', '×', '番'])
        || word.ends_with(|c: char| c.is_ascii_digit());
    let is_term = word.ends_with(['奏', 'ロ'])
        || word.ends_with("サビ")
        || (word.is_ascii() && lists(SECTIONS, &word) && word != "solo");
    is_label(line) && (is_marked || is_term)
}

/// `作詞・作曲:…`, `作詞 …` or `Lyrics by …`.
fn is_credit(line: &[Typed]) -> bool {
    let head = text(&line[..line.len().min(2 * MAX_MARK_CHARS)]).to_lowercase();
    let head = head.trim_start_matches(|c: char| !c.is_alphanumeric());
    let is_role = |word: &str| {
        lists(CREDITS, word.trim_end_matches('者')) || word == "作詞作曲" || word == "and"
    };
    let before_name = head.split_once(':').or(head.split_once(" by ")).map(|it| it.0);
    let roles =
        before_name.map(|it| it.split(|c: char| !c.is_alphabetic()).filter(|it| !it.is_empty()));
    roles.is_some_and(|it| it.clone().count() > 0 && it.into_iter().all(is_role))
        || head
            .split_once([' ', '/', '・'])
            .is_some_and(|it| it.0.starts_with(['作', '編']) && is_role(it.0))
}

/// A word's time in enhanced LRC, or a subtitle's style.
fn is_tag(inside: &str) -> bool {
    let name = inside.trim_start_matches('/').split([' ', '.']).next().unwrap_or_default();
    seconds(inside).is_some() || ["i", "b", "u", "c", "font", "br"].contains(&&*name.to_lowercase())
}

/// The length of the mark that `rest` starts with, if it does.
fn mark_length(rest: &[Typed], before: Option<char>) -> Option<usize> {
    let inside = |end: char| {
        let length = rest.iter().skip(1).take(2 * MAX_MARK_CHARS).position(|it| it.0 == end)?;
        Some(&rest[1..=length])
    };
    let digits =
        |from: usize| rest.iter().skip(from).take_while(|it| it.0.is_ascii_digit()).count();
    let closed = match rest[0].0 {
        '<' => inside('>').filter(|it| is_tag(&text(it)) || is_label(it)),
        '{' => inside('}').filter(|it| it.first().is_some_and(|it| it.0 == '\\')),
        // After a kanji, kana in brackets are its reading.
        '(' => inside(')').filter(|it| {
            let is_ruby = before.is_some_and(is_kanji) && it.iter().all(|it| is_kana(it.0));
            (is_label(it) && !is_ruby) || (before.is_none() && it.len() == 1 && digits(1) == 1)
        }),
        '×' | '✕' => return Some(1 + digits(1)).filter(|it| *it > 1),
        'x' | 'X' if before.is_some_and(char::is_whitespace) => {
            let ends_line = |length: &usize| rest[*length..].iter().all(|it| it.0.is_whitespace());
            return Some(1 + digits(1)).filter(|it| *it > 1).filter(ends_line);
        }
        '※' => return Some(rest.len()).filter(|_| is_label(rest)),
        // A verse's number, as hymn books have it.
        '1'..='9' if before.is_none() => {
            let after = |at: usize| rest.get(digits(0) + at).map(|it| it.0);
            let is_number = matches!(after(0), Some('.' | ')'))
                && after(1).is_none_or(|it| !it.is_ascii_digit());
            return (is_number && digits(0) < 3).then(|| digits(0) + 1);
        }
        _ => None,
    };
    closed.map(|it| it.len() + 2)
}

/// What is sung of a line.
pub(super) fn without_marks(line: Vec<Typed>) -> Vec<Typed> {
    let (mut sung, mut at) = (Vec::<Typed>::new(), 0);
    while at < line.len() {
        let length = mark_length(&line[at..], sung.last().map(|it| it.0));
        sung.extend(length.is_none().then_some(line[at]));
        at += length.unwrap_or(1);
    }
    // In LRC they follow a time.
    let is_timed = sung.first().is_some_and(|it| it.0 == '[');
    let start = sung.iter().rposition(|it| is_timed && it.0 == ']').map_or(0, |it| it + 1);
    if is_heading(&sung[start..]) || is_credit(&sung[start..]) { Vec::new() } else { sung }
}

/// From `01:02.5` or `00:01:02,500`.
fn seconds(time: &str) -> Option<f64> {
    let is_time =
        time.contains(':') && time.chars().all(|c| c.is_ascii_digit() || ":.,".contains(c));
    let mut parts = time.split(':').map(|it| it.replace(',', ".").parse::<f64>().ok());
    parts.try_fold(0.0, |sum, part| Some(60.0 * sum + part?)).filter(|_| is_time)
}

fn cue_seconds(line: &str) -> Option<(f64, f64)> {
    let (start, end) = line.split_once("-->")?;
    Some((seconds(start.trim())?, seconds(end.split_whitespace().next()?)?))
}

/// Follows an SRT or WebVTT file, whose blank lines part cues and not verses.
pub(super) struct Subtitles {
    last_end_seconds: Option<f64>,
}

pub(super) enum SubtitleLine {
    Words,
    Layout,
    VerseBreak,
}

impl Subtitles {
    pub fn of(text: &str) -> Option<Self> {
        text.lines().any(|it| cue_seconds(it).is_some()).then_some(Self { last_end_seconds: None })
    }

    /// `rest` is the text after the line.
    pub fn sort(&mut self, line: &str, rest: &str) -> SubtitleLine {
        if let Some((start, end)) = cue_seconds(line) {
            let gap = self.last_end_seconds.replace(end).map(|it| start - it);
            let is_long = gap.is_some_and(|it| it >= VERSE_GAP_SECONDS);
            return if is_long { SubtitleLine::VerseBreak } else { SubtitleLine::Layout };
        }
        let is_number = line.bytes().all(|it| it.is_ascii_digit())
            && rest.lines().next().and_then(cue_seconds).is_some();
        match line.is_empty() || is_number || self.last_end_seconds.is_none() {
            true => SubtitleLine::Layout,
            false => SubtitleLine::Words,
        }
    }
}
