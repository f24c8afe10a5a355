//! How a bank recorded at several pitches names its aliases for each key: `prefix.map`, or the
//! subbanks of OpenUtau's `character.yaml`.

use serde_json::Value;

use super::lines::{fold, lines};
use crate::problem::quoted;
use crate::yaml::items;
use crate::{Problem, Source};

/// What stands before and after an alias, as [`fold`] gives it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Affixes {
    pub prefix: String,
    pub suffix: String,
}

#[derive(Debug, Default)]
pub struct PrefixMap(Vec<(u8, Affixes)>);

impl PrefixMap {
    pub(super) fn read(source: &Source, skipped: &mut Vec<Problem>) -> Self {
        let mut rows = Vec::new();
        for (at, line) in lines(source) {
            let mut fields = line.split('\t').map(fold);
            let mut next = || fields.next().unwrap_or_default();
            match key_of(next().trim()) {
                Some(key) => rows.push((key, Affixes { prefix: next(), suffix: next() })),
                None => skipped.push(source.problem(
                    at,
                    "expected a note such as C#4, a prefix and a suffix, with tabs between",
                )),
            }
        }
        Self(rows)
    }

    /// Those of the plain colour, or else of the first. `None` if no subbank has a range.
    pub(super) fn of_subbanks(character: &Value, mut skip: impl FnMut(String)) -> Option<Self> {
        let text = |value: &Value| fold(value.as_str().unwrap_or_default());
        let subbanks = items(&character["subbanks"]);
        let colours = subbanks.iter().map(|it| text(&it["color"]));
        let colour = colours.min_by_key(|it| !it.is_empty())?;
        let mut rows: Vec<(u8, Affixes)> = Vec::new();
        for subbank in subbanks.iter().filter(|it| text(&it["color"]) == colour) {
            let affixes =
                Affixes { prefix: text(&subbank["prefix"]), suffix: text(&subbank["suffix"]) };
            for range in items(&subbank["tone_ranges"]).iter().map(text) {
                let (low, high) = range.split_once('-').unwrap_or((&range, &range));
                let Some((low, high)) = key_of(low.trim()).zip(key_of(high.trim())) else {
                    skip(format!("the tone range {} is not like C4-B4", quoted(&range)));
                    continue;
                };
                for key in low..=high {
                    if rows.iter().all(|it| it.0 != key) {
                        rows.push((key, affixes.clone()));
                    }
                }
            }
        }
        (!rows.is_empty()).then_some(Self(rows))
    }

    /// Those of the nearest MIDI key that the map has.
    pub fn affixes(&self, key: u8) -> Affixes {
        let nearest = self.0.iter().min_by_key(|(listed, _)| listed.abs_diff(key));
        nearest.map(|(_, affixes)| affixes.clone()).unwrap_or_default()
    }
}

/// `c4` is 60.
fn key_of(name: &str) -> Option<u8> {
    let step = "c d ef g a b".find(name.chars().next().filter(char::is_ascii_lowercase)?)?;
    let (accidental, octave) = match name[1..].split_at_checked(1)? {
        ("#", octave) => (1, octave),
        ("b", octave) => (-1, octave),
        _ => (0, &name[1..]),
    };
    let key = 12 * (i32::from(octave.parse::<i8>().ok()?) + 1) + step as i32 + accidental;
    u8::try_from(key).ok().filter(|&key| key < 128)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_takes_the_nearest_row() {
        let mut skipped = Vec::new();
        let text = "C#5\t\t_High\nC5\t\t\nBb2\t↓\t\nH2\t\tx\nあ";
        let map = PrefixMap::read(&Source::new("prefix.map", text), &mut skipped);
        let joined = [127, 73, 72, 0].map(|key| map.affixes(key)).map(|it| it.prefix + &it.suffix);
        assert_eq!(joined, ["_high", "_high", "", "↓"]);
        assert_eq!(skipped.len(), 2);
    }
}
