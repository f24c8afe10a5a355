//! Turns the pieces of a line, whatever their script, into one row of hiragana.

use super::dictionary::Dictionary;
use super::letters::{Joint, Letter, Letters};
use super::markup::{Piece, Script, Typed, is_kanji, text};
use super::{Fault, kanji, numerals, romaji};
use crate::problem::quoted;

/// Fails if the line has kanji and there is no dictionary.
pub(super) fn of_line(
    pieces: &[Piece],
    dictionary: &mut Dictionary,
    faults: &mut Vec<Fault>,
) -> Result<Vec<Letter>, Fault> {
    let first_kanji = pieces.iter().find_map(|piece| match piece {
        Piece::Run(_, run) => run.iter().find(|it| is_kanji(it.0)),
        Piece::Ruby { .. } => None,
    });
    let has = |script, pieces: &[Piece]| {
        pieces.iter().any(|piece| matches!(piece, Piece::Run(it, _) if *it == script))
    };
    let is_spaced = pieces.len() > 2 && has(Script::Space, &pieces[1..pieces.len() - 1]);
    let tokenizer = match first_kanji {
        Some(&(c, byte)) => Some(dictionary.open().map_err(|cause| {
            (byte, format!("kanji such as {c} need a dictionary or ruby, and {cause}"))
        })?),
        // A writer's own spaces part kana better than the dictionary does.
        None if is_spaced || !has(Script::Japanese, pieces) => None,
        None => dictionary.open().ok(),
    };

    let mut letters = Letters::default();
    // What the last piece wrote, and how much of the next it has read too.
    let (mut before, mut taken): (&[Typed], usize) = (&[], 0);
    for (at, piece) in pieces.iter().enumerate() {
        let next = match pieces.get(at + 1) {
            Some(Piece::Run(Script::Japanese, run)) => &run[..],
            _ => &[],
        };
        let (context, skipped) = (std::mem::take(&mut before), std::mem::take(&mut taken));
        match piece {
            Piece::Run(Script::Japanese, run) => {
                let run = &run[skipped..];
                let ends_word = matches!(
                    pieces.get(at + 1),
                    None | Some(Piece::Run(Script::Space | Script::Punctuation, _))
                );
                match tokenizer.filter(|_| run.len() > 1 || run.iter().any(|it| is_kanji(it.0))) {
                    Some(tokenizer) => kanji::read(tokenizer, context, run, &mut letters, faults),
                    None => kana_word(&text(run), ends_word, &mut letters),
                }
            }
            Piece::Run(Script::Digits, run) => {
                letters.part(Joint::Word);
                let counted = next.first().and_then(|it| numerals::counted(&text(run), it.0));
                taken = usize::from(counted.is_some());
                letters.push(&counted.map_or_else(|| numerals::reading(&text(run)), String::from));
                before = if taken == 0 { run } else { &[] };
            }
            Piece::Run(script, run) => spelt_out(*script, run, &mut letters, faults),
            Piece::Ruby { base, reading } => {
                ruby(&text(base), reading, &mut letters, faults);
                before = base;
            }
        }
    }
    Ok(letters.all)
}

/// With no dictionary, a は or へ that ends a word is taken for a particle.
fn kana_word(kana: &str, ends_word: bool, letters: &mut Letters) {
    letters.push(kana);
    let is_laugh_or_mother = kana.ends_with("へへ") || (kana.ends_with("はは") && kana != "ははは");
    if ends_word && kana.ends_with(['は', 'へ']) && !is_laugh_or_mother {
        letters.end_with_particle();
    }
}

fn ruby(base: &str, reading: &[Piece], letters: &mut Letters, faults: &mut Vec<Fault>) {
    let start = letters.all.len();
    if !matches!(base, "は" | "へ") {
        letters.part(Joint::Word);
    }
    for piece in reading {
        if let Piece::Run(script, run) = piece {
            spelt_out(*script, run, letters, faults);
        }
    }
    // A particle keeps its spelling.
    if let [only] = &mut letters.all[start..]
        && let ("は", 'わ') | ("へ", 'え') = (base, only.kana)
    {
        (only.kana, only.is_particle) = (if base == "は" { 'は' } else { 'へ' }, true);
    }
}

/// Text that is sung as it is spelt.
fn spelt_out(script: Script, run: &[Typed], letters: &mut Letters, faults: &mut Vec<Fault>) {
    let word = text(run);
    let mut refuse = |what: &str| {
        let cause =
            format!("{} is not {what}; give its sound in ruby, as in love《らぶ》", quoted(&word));
        faults.push((run[0].1, cause));
    };
    match script {
        Script::Japanese => letters.push(&word),
        Script::Digits => letters.push(&numerals::reading(&word)),
        Script::Latin => match romaji::hiragana(&word) {
            Some(kana) => letters.push(&kana),
            None => refuse("romaji"),
        },
        Script::Space => letters.part(Joint::Space),
        Script::Punctuation => letters.part(Joint::Punctuation),
        Script::Foreign => refuse("Japanese"),
    }
}
