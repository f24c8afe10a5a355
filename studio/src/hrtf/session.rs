//! A calibration's file: every answer, and the weights that they point to.
//!
//! It holds what was played and not how that was chosen, so a later search can take it up.

use std::fmt::Write;
use std::path::Path;

use bunraku_formats::ron::{self, Value};
use bunraku_formats::{Problem, Problems, file};

use super::model::{Blend, Generator};
use super::route::Route;
use super::search::{Answer, Pair};
use crate::ron_file::RonFile;

const FILE: RonFile = RonFile { version: 1, max_bytes: 16 << 20 };
pub const MAX_ANSWERS: usize = 1000;
const MAX_WEIGHT: f64 = 100.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Session {
    /// The fingerprint of the generator whose subjects the weights are for.
    generator: String,
    /// With the number of answers, it decides the next pair.
    pub seed: u32,
    pub weights: Vec<f64>,
    pub answers: Vec<Answer>,
}

impl Session {
    pub fn new(generator: &Generator, seed: u32) -> Self {
        let (weights, generator) = (generator.average(), generator.fingerprint.clone());
        Self { generator, seed, weights, answers: Vec::new() }
    }

    pub fn read(path: &Path, generator: &Generator) -> Result<Self, Vec<Problem>> {
        FILE.read(path, |root, problems| Reader { problems, generator }.session(root))
    }

    pub fn write(&self, path: &Path) -> Result<(), Problem> {
        let Self { generator, seed, weights, answers } = self;
        let version = FILE.version;
        let mut text = format!(
            "// An HRTF calibration. `bunraku-studio hrtf export` makes a SOFA file of it.
Calibration(
    version: {version},
    generator: {generator:?},
    seed: {seed},
    weights: {weights:?},
    answers: [
"
        );
        for Answer { pair: Pair { route: Route { ends: [from, to] }, weights: [a, b] }, score } in
            answers
        {
            let _ = writeln!(
                text,
                "        (score: {score}, from: {from:?}, to: {to:?}, a: {a:?}, b: {b:?}),"
            );
        }
        file::write(path, (text + "    ],\n)\n").as_bytes())
    }
}

/// Each method reports what is wrong, and then gives `None`.
struct Reader<'a, 'b> {
    problems: &'a mut Problems<'b>,
    generator: &'a Generator,
}

impl Reader<'_, '_> {
    fn session(&mut self, root: &Value) -> Option<Session> {
        let is_ours = |name: &str| name.eq_ignore_ascii_case("Calibration");
        if !matches!(&root.data, ron::Data::Struct(Some(name), _) if is_ours(name)) {
            return root.mismatch(
                "the file",
                "a Calibration(…), as `hrtf calibrate` writes",
                self.problems,
            );
        }

        let names = ["version", "generator", "seed", "weights", "answers"];
        let [_, generator, seed, weights, answers] = self.required(root, "a calibration", names)?;
        if !generator
            .text("generator", self.problems)?
            .eq_ignore_ascii_case(&self.generator.fingerprint)
        {
            let cause = "this calibration was made with another generator; give that one as --generator, \
                         or none if it was the built-in";
            self.problems.add(generator.at(), cause);
            return None;
        }
        let seed = seed.integer("seed", 0, u32::MAX.into(), self.problems);
        let weights = self.weights(weights, "weights");
        let listed = answers.list("answers", self.problems)?;
        if let Some(excess) = listed.get(MAX_ANSWERS) {
            self.problems
                .add(excess.at(), format!("a calibration may have {MAX_ANSWERS} answers at most"));
            return None;
        }
        let answers = Vec::from_iter(listed.iter().map(|answer| self.answer(answer)));
        Some(Session {
            weights: weights?,
            answers: answers.into_iter().collect::<Option<_>>()?,
            ..Session::new(self.generator, seed? as u32)
        })
    }

    fn answer(&mut self, value: &Value) -> Option<Answer> {
        let [score, from, to, a, b] =
            self.required(value, "an answer", ["score", "from", "to", "a", "b"])?;
        let score = score.integer("score", 1, 5, self.problems);
        let [from, to] =
            [(from, "from"), (to, "to")].map(|(end, name)| self.numbers(end, name, 2, 360.0));
        let [a, b] = [(a, "a"), (b, "b")].map(|(weights, name)| self.weights(weights, name));
        let route = Route { ends: [from?.try_into().ok()?, to?.try_into().ok()?] };
        Some(Answer { pair: Pair { route, weights: [a?, b?] }, score: score? as u8 })
    }

    fn weights(&mut self, value: &Value, name: &str) -> Option<Vec<f64>> {
        let weights = self.numbers(value, name, self.generator.subjects(), MAX_WEIGHT)?;
        let sum: f64 = weights.iter().sum();
        if (sum - 1.0).abs() > 0.01 {
            self.problems.add(value.at(), format!("{name} must add up to 1, not {sum:.3}"));
            return None;
        }
        Some(weights)
    }

    fn numbers(&mut self, value: &Value, name: &str, count: usize, most: f64) -> Option<Vec<f64>> {
        let items = value.list(name, self.problems)?;
        if items.len() != count {
            self.problems
                .add(value.at(), format!("{name} must have {count} numbers, not {}", items.len()));
            return None;
        }
        items.iter().map(|item| item.number(name, -most, most, self.problems)).collect()
    }

    fn required<'v, const N: usize>(
        &mut self,
        value: &'v Value,
        what: &str,
        names: [&str; N],
    ) -> Option<[&'v Value; N]> {
        let fields = value.fields(what, names, self.problems)?;
        // A missing version has been reported already.
        for (name, _) in names.iter().zip(fields).filter(|it| it.1.is_none() && *it.0 != "version")
        {
            self.problems.add(value.at(), format!("{what} needs the field \"{name}\""));
        }
        Vec::from_iter(fields.into_iter().flatten()).try_into().ok()
    }
}
