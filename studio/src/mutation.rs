//! Damages a good sample of a format, for tests that its reader never panics.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use bunraku_formats::Problem;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

const NUMBERS: &str = "0 -0 1 2 -1 0.5 7 99 1e-300 1e12 1e300 4294967296 NaN inf";
const OTHERS: &str = r#"None true "" "顔" [] () {} [[1]] (1,2) , : ( ) [ ] " /* U8 F64"#;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1").join(name)
}

/// Shows `is_accepted` so many damaged copies, the same in every run. It must take some and refuse
/// some, or the damage has reached only the syntax, or nothing.
pub fn of_text(sample: &str, cases: u32, is_accepted: impl Fn(&str) -> bool) {
    let in_word = |it: &char| it.is_alphanumeric() || ".-_".contains(*it);
    let words = |line: &str| {
        let letters = Vec::from_iter(line.chars());
        Vec::from_iter(letters.chunk_by(|a, b| in_word(a) && in_word(b)).map(String::from_iter))
    };
    let lines = Vec::from_iter(sample.split_inclusive('\n').map(words));
    let one_of = |all: &'static str| select(Vec::from_iter(all.split(' ')));
    let stand_in = prop_oneof![3 => one_of(NUMBERS), 2 => one_of(OTHERS), 1 => Just("")];
    // By line first, or a long list would draw all the damage.
    let edits = prop::collection::vec((any::<[Index; 2]>(), 0..8, stand_in), 1..3);

    let config = Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::with_cases(cases)
    };
    let accepted = Cell::new(0);
    let outcome = TestRunner::new(config).run(&edits, |edits| {
        let mut lines = lines.clone();
        for ([line, word], kind, stand_in) in edits {
            let line = line.get_mut(&mut lines);
            let numbers =
                Vec::from_iter((0..line.len()).filter(|&it| line[it].parse::<f64>().is_ok()));
            match kind {
                0 => line.fill(String::new()),
                1 => line.extend(line.clone()),
                4.. if !numbers.is_empty() => line[*word.get(&numbers)] = stand_in.into(),
                _ => *word.get_mut(line) = stand_in.into(),
            }
        }
        accepted.update(|it| it + u32::from(is_accepted(&lines.concat().concat())));
        Ok(())
    });
    outcome.unwrap();
    assert!((1..cases).contains(&accepted.get()), "{} of {cases} were accepted", accepted.get());
}

/// The same for a fixture, which is written to `folder`. Every refusal must give a cause.
pub fn of_fixture(
    name: &str,
    folder: &Path,
    cases: u32,
    read: impl Fn(&Path) -> Result<(), Vec<Problem>>,
) {
    let (sample, path) = (std::fs::read_to_string(fixture(name)).unwrap(), folder.join(name));
    of_text(&sample, cases, |text| {
        std::fs::write(&path, text).unwrap();
        read(&path).inspect_err(|problems| assert!(!problems.is_empty(), "{text}")).is_ok()
    });
}
