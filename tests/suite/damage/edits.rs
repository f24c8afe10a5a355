//! The ways in which a file gets damaged: by a slip in an editor, a bad exporter or a cut copy.
//! The studio's tests use this file too.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const SCRAPS: &[&str] = &[
    "", "\"", "(", ")", "{", "}", "[", "]", ",", ":", ";", "=", "->", ".", "-", "/", "#", "0x",
    "鐘", "\\", "/*", "//", "\n", "\t", "r#\"", "Some(", "*999", "None", "null", "true", "[]",
    "()", "《", "\u{1b}",
];
const NUMBERS: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "-1",
    "0.5",
    "255",
    "65536",
    "2147483648",
    "4294967295",
    "1e-45",
    "1e-9",
    "1e9",
    "-1e12",
    "3e38",
    "1e300",
    "1e999",
    "18446744073709551615",
    "NaN",
    "inf",
];

/// Shows `is_accepted` so many damaged copies, the same in every run. It must take some and refuse
/// some, or the damage has reached only the syntax, or nothing.
pub fn try_damaged(sound: &[u8], cases: u32, is_accepted: impl Fn(&[u8]) -> bool) {
    let (rng_seed, verdicts) = (RngSeed::Fixed(1500), [Cell::new(0), Cell::new(0)]);
    let config =
        ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() };
    proptest!(config, |(edits in edits())| {
        verdicts[usize::from(is_accepted(&damaged(sound, &edits)))].update(|count| count + 1);
    });
    assert!(verdicts.iter().all(|count| count.get() > 0), "refused and accepted: {verdicts:?}");
}

#[derive(Clone, Debug)]
enum Edit {
    /// So many bytes give way to a scrap.
    Splice(usize, &'static str),
    Number(&'static str),
    Byte(u8),
    DropLine,
    RepeatLine(usize),
    Cut,
}

fn edits() -> impl Strategy<Value = Vec<(Index, Edit)>> {
    let edit = prop_oneof![
        4 => (0..12usize, select(SCRAPS)).prop_map(|(length, scrap)| Edit::Splice(length, scrap)),
        // A file with a wrong number still parses, and so gets furthest.
        12 => select(NUMBERS).prop_map(Edit::Number),
        2 => any::<u8>().prop_map(Edit::Byte),
        2 => Just(Edit::DropLine),
        2 => (1..40usize).prop_map(Edit::RepeatLine),
        1 => Just(Edit::Cut),
    ];
    prop::collection::vec((any::<Index>(), edit), 1..4)
}

fn damaged(sound: &[u8], edits: &[(Index, Edit)]) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    let is_digit = |byte: &u8| byte.is_ascii_digit() || *byte == b'.';
    for (index, edit) in edits {
        if bytes.is_empty() {
            break;
        }
        let (at, length) = (index.index(bytes.len()), bytes.len());
        let line_start = bytes[..at].iter().rposition(|&it| it == b'\n').map_or(0, |it| it + 1);
        let line_end =
            bytes[at..].iter().position(|&it| it == b'\n').map_or(length, |it| at + it + 1);
        let (old, new) = match *edit {
            Edit::Splice(count, scrap) => (at..length.min(at + count), scrap.into()),
            Edit::Number(number) => {
                let starts = |&it: &usize| bytes[it].is_ascii_digit() && !is_digit(&bytes[it - 1]);
                let starts = Vec::from_iter((1..length).filter(starts));
                let start = if starts.is_empty() { at } else { *index.get(&starts) };
                let digits = bytes[start..].iter().take_while(|it| is_digit(it)).count();
                (start..start + digits, number.into())
            }
            Edit::Byte(byte) => (at..at + 1, vec![byte]),
            Edit::DropLine => (line_start..line_end, vec![]),
            Edit::RepeatLine(times) => {
                (line_start..line_start, bytes[line_start..line_end].repeat(times))
            }
            Edit::Cut => (at..length, vec![]),
        };
        bytes.splice(old, new);
    }
    bytes
}
