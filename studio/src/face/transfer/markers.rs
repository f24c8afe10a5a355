//! The markers file: points that match on the two faces, shapes that match, and parts to keep still.

use std::fmt::Write;
use std::path::Path;

use bunraku_formats::Problem;
use bunraku_formats::problem::{Problems, quoted, suggestion};
use bunraku_formats::ron::{Data, Value};
use bunraku_formats::text::printable;

use super::face::Face;
use super::geometry::{Offsets, Vector, least};
use super::names::canonical;
use super::repertoire::{Example, MAX_EXAMPLES, Repertoire, mix};
use crate::ron_file::RonFile;

const FILE: RonFile = RonFile { version: 1, max_bytes: 1 << 20 };
pub const MIN_MARKERS: usize = 3;
const MAX_MARKERS: usize = 200;

/// A vertex of each face.
#[derive(Clone)]
pub struct Marker {
    pub source: usize,
    pub target: usize,
    /// What a suggested one stands for.
    pub label: String,
}

#[derive(Default)]
pub struct Directions {
    /// With none, they are suggested.
    pub markers: Option<Vec<Marker>>,
    pub examples: Vec<Example>,
    /// The target's shapes that the file pairs or rules out, by their canonical names.
    pub settled: Vec<String>,
    /// A vertex of each part of the target that must not move.
    pub still: Vec<usize>,
}

/// One of the two faces.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub name: &'static str,
    pub face: &'a Face,
    pub repertoire: &'a Repertoire<'a>,
}

pub fn read(path: &Path, source: Side, target: Side) -> Result<Directions, Vec<Problem>> {
    FILE.read(path, |root, problems| directions(root, source, target, problems))
}

fn directions(
    root: &Value,
    source: Side,
    target: Side,
    problems: &mut Problems,
) -> Option<Directions> {
    let names = ["version", "markers", "examples", "still"];
    let [_, pairs, examples, still] = root.fields("a markers file", names, problems)?;
    let markers = pairs.and_then(|it| markers(it, source, target, problems));
    let mut directions = Directions { markers, ..Default::default() };
    if let Some(list) = still.and_then(|it| short_list(it, "still", problems)) {
        directions.still.extend(list.iter().filter_map(|it| target.vertex(it, problems)));
    }
    let like = r#"{ "Joy": "mouthSmileLeft" }"#;
    let entries = examples.and_then(|it| it.map("examples", like, problems)).unwrap_or_default();
    if let Some((extra, _)) = entries.get(MAX_EXAMPLES) {
        problems.add(extra.at(), format!("there can be at most {MAX_EXAMPLES} examples"));
        return None;
    }
    for (own, paired) in entries {
        let Some((name, offsets)) = target.shape(own, problems) else { continue };
        let name = canonical(name);
        if directions.settled.contains(&name) {
            problems.add(own.at(), "this shape is paired twice");
        }
        directions.settled.push(name.clone());
        if let Some(source) = source.expression(paired, problems) {
            directions.examples.push(Example { name, source, target: offsets });
        }
    }
    Some(directions)
}

fn short_list<'a>(value: &'a Value, what: &str, problems: &mut Problems) -> Option<&'a [Value]> {
    let list = value.list(what, problems)?;
    if let Some(extra) = list.get(MAX_MARKERS) {
        problems.add(extra.at(), format!("{what} can have at most {MAX_MARKERS} entries"));
        return None;
    }
    Some(list)
}

fn markers(
    value: &Value,
    source: Side,
    target: Side,
    problems: &mut Problems,
) -> Option<Vec<Marker>> {
    let list = short_list(value, "markers", problems)?;
    if (1..MIN_MARKERS).contains(&list.len()) {
        let cause = format!(
            "too few markers: at least {MIN_MARKERS} are needed, and there are {}; mark the eyes and the mouth",
            list.len()
        );
        problems.add(value.at(), cause);
    }
    let mut markers = Vec::<Marker>::new();
    for entry in list {
        let Some(places) = entry.fields("a marker", ["source", "target"], problems) else {
            continue;
        };
        let [Some(from), Some(to)] = places else {
            problems.add(entry.at(), "a marker needs both a source and a target");
            continue;
        };
        let (from, to) = (source.vertex(from, problems), target.vertex(to, problems));
        let Some((source, target)) = from.zip(to) else { continue };
        if markers.iter().any(|it| it.target == target) {
            problems.add(entry.at(), "an earlier marker is on the same vertex of the target");
        }
        markers.push(Marker { source, target, label: String::new() });
    }
    (!list.is_empty()).then_some(markers)
}

impl Side<'_> {
    /// From a vertex's number, a place in space, or a place in the front view.
    fn vertex(&self, value: &Value, problems: &mut Problems) -> Option<usize> {
        let (face, name) = (self.face, self.name);
        let numbers = match &value.data {
            Data::Number(_) => {
                let (what, last) =
                    (format!("a vertex of the {name}"), face.welded.len() as i64 - 1);
                return Some(face.welded[value.integer(&what, 0, last, problems)? as usize]);
            }
            Data::List(items) | Data::Tuple(None, items) if (2..=3).contains(&items.len()) => items,
            _ => {
                return value.mismatch(
                    "a point",
                    "a vertex's number, (x, y) or (x, y, z)",
                    problems,
                );
            }
        };
        let numbers = numbers.iter().map(|it| it.number("a coordinate", -1e12, 1e12, problems));
        let found = match numbers.collect::<Option<Vec<_>>>()?[..] {
            [x, y, z] => {
                let distance = |it: &usize| (face.rest[*it] - Vector::new(x, y, z)).norm();
                let reach = 0.1 * face.bounds(0..face.rest.len()).diagonal();
                least(0..face.rest.len(), distance).filter(|it| distance(it) < reach)
            }
            [x, y] => face.front(0..face.triangles.len(), x, y).map(|it| it.nearest_corner()),
            _ => None,
        };
        if found.is_none() {
            problems.add(
                value.at(),
                format!("this point is not on the {name}; use its own units, with Y up"),
            );
        }
        found
    }

    /// By its name in the file, or else by an alias.
    fn shape<'v>(&self, value: &'v Value, problems: &mut Problems) -> Option<(&'v str, Offsets)> {
        let name = value.text("a shape's name", problems)?;
        let shapes = &self.face.shapes;
        let exact = shapes.iter().find(|it| it.name == name).map(|it| it.offsets.clone());
        let alias = || shapes.iter().find(|it| canonical(&it.name) == canonical(name));
        let found = (exact.or_else(|| self.repertoire.find(&canonical(name))))
            .or_else(|| Some(alias()?.offsets.clone()));
        if found.is_none() {
            problems.add_with(value.at(), || {
                let hint = suggestion(name, shapes.iter().map(|it| &*it.name));
                format!("the {} has no shape {}{hint}", self.name, quoted(name))
            });
        }
        Some((name, found?))
    }

    /// One shape, or a mix of them. `None` rules an example out.
    fn expression(&self, value: &Value, problems: &mut Problems) -> Option<Offsets> {
        match &value.data {
            Data::Word(word) if word.eq_ignore_ascii_case("none") => None,
            Data::Text(_) => Some(self.shape(value, problems)?.1),
            Data::Map(entries) if (1..=MAX_EXAMPLES).contains(&entries.len()) => {
                let part = |(name, weight): &(Value, Value)| {
                    let weight = weight.number("a weight", -4.0, 4.0, problems);
                    Some(self.shape(name, problems)?.1).zip(weight)
                };
                let parts = Vec::from_iter(entries.iter().filter_map(part));
                Some(mix(&Vec::from_iter(parts.iter().map(|it| (&*it.0, it.1)))))
            }
            _ => value.mismatch(
                "an example",
                r#"a shape's name, { "name": weight, … } or None"#,
                problems,
            ),
        }
    }
}

/// A file that gives these markers again, to be edited.
pub fn spell(markers: &[Marker], source: &Face, target: &Face) -> String {
    let mut text = format!(
        "// A point is a vertex's number, (x, y) in the picture of the fit, or (x, y, z).\n(\n    version: {},\n    markers: [\n",
        FILE.version
    );
    for (marker, number) in markers.iter().zip(1..) {
        let (from, to) = (source.number_of(marker.source), target.number_of(marker.target));
        let label = printable(&marker.label);
        let _ = writeln!(text, "        (source: {from}, target: {to}), // {number}: {label}");
    }
    text + "    ],\n    examples: {},\n    still: [],\n)\n"
}
