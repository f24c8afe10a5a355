//! Finds a place of the old lyrics in the edited ones, by comparing lines and then morae.

use bunraku_node::Cell;

/// The largest table that a comparison may fill.
const MAX_PAIRS: usize = 1 << 22;

/// For each old mora, how many of the new ones lie before it or in its stead. `None` if these
/// are other lyrics altogether.
pub fn morae_passed(old: &[Vec<Cell>], new: &[Vec<Cell>]) -> Option<Vec<usize>> {
    let [old, new] = [old, new].map(|lines| {
        let sung = lines.iter().filter(|line| !line.is_empty());
        sung.map(|line| line.iter().map(|cell| &*cell.text).collect()).collect::<Vec<Vec<_>>>()
    });
    let mut same = Vec::new();
    let (mut lines, mut morae) = ((0, 0), (0, 0));
    for (old_line, new_line) in common(&old, &new).into_iter().chain([(old.len(), new.len())]) {
        let changed = (old[lines.0..old_line].concat(), new[lines.1..new_line].concat());
        same.extend(
            common(&changed.0, &changed.1).iter().map(|it| (morae.0 + it.0, morae.1 + it.1)),
        );
        morae = (morae.0 + changed.0.len(), morae.1 + changed.1.len());
        let length = old.get(old_line).map_or(0, Vec::len);
        same.extend((0..length).map(|at| (morae.0 + at, morae.1 + at)));
        (lines, morae) = ((old_line + 1, new_line + 1), (morae.0 + length, morae.1 + length));
    }
    if 2 * same.len() < morae.0.min(morae.1) {
        return None;
    }
    let (mut passed, mut count) = (Vec::with_capacity(morae.0 + 1), 0);
    for (old_at, new_at) in same.into_iter().chain([morae]) {
        // Morae that were replaced go one for one with those that replace them.
        passed.extend((1..=old_at - passed.len()).map(|step| (count + step).min(new_at)));
        count = new_at + 1;
        passed.push(count);
    }
    passed.pop();
    Some(passed)
}

/// The places of a longest common subsequence. Past `MAX_PAIRS` it is only a long one.
fn common<T: PartialEq>(old: &[T], new: &[T]) -> Vec<(usize, usize)> {
    let is_same = |(a, b): &(&T, &T)| a == b;
    let head = old.iter().zip(new).take_while(is_same).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(is_same).count();
    let (a, b) = (&old[head..old.len() - tail], &new[head..new.len() - tail]);
    let mut pairs: Vec<_> = (0..head).map(|at| (at, at)).collect();
    let (mut i, mut j, width) = (0, 0, b.len() + 1);
    if a.len().saturating_mul(b.len()) <= MAX_PAIRS {
        let mut longest = vec![0u16; (a.len() + 1) * width];
        for (i, j) in (0..a.len()).rev().flat_map(|i| (0..b.len()).rev().map(move |j| (i, j))) {
            let at = i * width + j;
            longest[at] = match a[i] == b[j] {
                true => longest[at + width + 1] + 1,
                false => longest[at + width].max(longest[at + 1]),
            };
        }
        while i < a.len() && j < b.len() {
            if a[i] == b[j] {
                pairs.push((head + i, head + j));
                (i, j) = (i + 1, j + 1);
            } else if longest[(i + 1) * width + j] >= longest[i * width + j + 1] {
                i += 1;
            } else {
                j += 1;
            }
        }
    } else {
        for (i, item) in a.iter().enumerate() {
            if let Some(ahead) = b[j..].iter().take(MAX_PAIRS / a.len()).position(|it| it == item) {
                pairs.push((head + i, head + j + ahead));
                j += ahead + 1;
            }
        }
    }
    pairs.extend((1..=tail).rev().map(|back| (old.len() - back, new.len() - back)));
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passed(old: &str, new: &str) -> Option<Vec<usize>> {
        let cell = |c: char| Cell { text: c.into(), key: 'a', starts_word: false };
        let cells =
            |text: &str| Vec::from_iter(text.split('/').map(|it| it.chars().map(cell).collect()));
        morae_passed(&cells(old), &cells(new))
    }

    #[test]
    fn a_place_survives_edits_round_it_and_in_it() {
        assert_eq!(passed("ab/cd", "xy//ab/cd/z").unwrap(), [3, 4, 5, 6]);
        assert_eq!(passed("ab/cd/ef", "ab/ef").unwrap(), [1, 2, 2, 2, 3, 4]);
        assert_eq!(passed("abc/de", "x/aYc/dZe").unwrap(), [2, 3, 4, 5, 7]);
        assert_eq!(passed("ab/cd", "abcd").unwrap(), [1, 2, 3, 4]);
        assert_eq!(passed("ab/cd", "wx/yz"), None);
    }

    #[test]
    fn long_lyrics_edited_at_both_ends_keep_their_places() {
        let middle: String = (0..3000).map(|line| format!("{line:04}/")).collect();
        let passed = passed(&format!("a/{middle}b"), &format!("xy/z/{middle}c")).unwrap();
        assert_eq!(passed[6000], 6003);
    }
}
