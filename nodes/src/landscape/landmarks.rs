//! Files of landmarks. They are changed as text, so comments and edits stay.

use std::path::Path;

use bunraku_formats::problem::{Span, quoted};
use bunraku_formats::ron::{self, Data, Value};
use bunraku_formats::{Problem, Problems, Source};

use crate::kept::{self, first, settings};
use crate::spikes::Spike;

const VERSION: i64 = 1;
pub const MAX_LANDMARKS: usize = 64;
/// A landmark's plot is so many spikes of so much sound.
pub const PLOT_SPIKES: usize = 64;
pub const PLOT_SECONDS: f32 = 1.0;
/// Two landmarks that are nearer than this count as being in one place.
const LEAST_GAP: f32 = 0.001;
/// A landmark that is put on top of another goes so far aside.
const ELBOW_ROOM: f32 = 0.05;
const FIELDS: [&str; 4] = ["name", "at", "set", "spikes"];

#[derive(Clone, Default)]
pub struct Landmark {
    pub name: String,
    pub place: [f32; 2],
    pub values: Vec<(String, f32)>,
    /// In the file, amplitudes are in dB from the strongest.
    pub spikes: Vec<Spike>,
}

pub struct Landmarks {
    source: Source,
    pub list: Vec<Landmark>,
    /// Where each is written, and each of its `FIELDS`.
    spans: Vec<(Span, [Option<Span>; 4])>,
    /// The byte of the bracket that closes the list.
    closer: usize,
}

impl Landmark {
    /// For `node.parameter`, which it may also hold under the parameter's name alone.
    pub fn value_of(&self, target: &str) -> Option<f32> {
        settings::find(&self.values, target)
            .or_else(|| settings::find(&self.values, target.split_once('.')?.1))
    }

    /// The values of its `FIELDS`.
    fn spell(&self) -> [String; 4] {
        let top = self.spikes.iter().fold(1e-30, |top: f32, it| top.max(it.amplitude.abs()));
        let spike = |it: &Spike| {
            let db = 20.0 * (it.amplitude.abs() / top).max(1e-6).log10();
            format!("[{:.0}, {:.0}, {}]", 1000.0 * it.seconds, it.hz, db.round() as i32)
        };
        let rows =
            self.spikes.chunks(8).map(|row| Vec::from_iter(row.iter().map(spike)).join(", "));
        let rows = String::from_iter(rows.map(|row| format!("\n    {row},")));
        [
            ron::string_literal(&self.name),
            format!("{:?}", self.place),
            settings::spell(&self.values),
            if rows.is_empty() { "[]".into() } else { format!("[{rows}\n]") },
        ]
    }
}

fn distance([x, y]: [f32; 2], other: &Landmark) -> f32 {
    (x - other.place[0]).hypot(y - other.place[1])
}

impl Landmarks {
    pub fn none(name: &str) -> Self {
        let text = format!("Landmarks(\n    version: {VERSION},\n    landmarks: [\n    ],\n)\n");
        Self::read(Source::new(name, text)).expect("an empty list is sound")
    }

    pub(super) fn built_in(name: &str) -> Self {
        match name {
            "friction" => Self::read(Source::new(name, include_str!("friction.ron")))
                .expect("the built-in landmarks are sound"),
            _ => Self::none(name),
        }
    }

    /// A file that is not there yet has none.
    pub fn open(path: &Path) -> Result<Self, String> {
        match kept::reread(path) {
            Some(source) => Self::read(source?).map_err(first),
            None => Ok(Self::none(&path.display().to_string())),
        }
    }

    pub fn save(&self, path: &Path) -> Result<(), String> {
        kept::save(path, self.text())
    }

    pub(super) fn read(source: Source) -> Result<Self, Vec<Problem>> {
        let mut problems = Problems::new(&source);
        let (found, closer) = list(&mut problems).unwrap_or_default();
        problems.or(())?;
        let (list, spans) = found.into_iter().unzip();
        Ok(Self { source, list, spans, closer })
    }

    pub(super) fn text(&self) -> &str {
        self.source.text()
    }

    pub(super) fn rewritten(&self, text: String) -> Result<Self, String> {
        Self::read(Source::new(self.source.name(), text)).map_err(first)
    }

    pub(super) fn problem(&self, index: usize, cause: String) -> Problem {
        self.source.problem(self.spans[index].0.start, cause)
    }

    /// It goes last, and beside any that has its place.
    pub fn with(&self, landmark: &Landmark) -> Result<Self, String> {
        let landmark = Landmark { place: self.room_near(landmark.place, None), ..landmark.clone() };
        let fields = FIELDS.iter().zip(landmark.spell()).map(|(name, it)| format!("{name}: {it}"));
        let (item, last) = (ron::spell_fields(&Vec::from_iter(fields)), self.spans.last());
        self.rewritten(ron::with_item(self.text(), last.map(|it| &it.0), self.closer, &item))
    }

    pub(super) fn without(&self, index: usize) -> Result<Self, String> {
        self.rewritten(ron::without_item(self.text(), &self.spans[index].0))
    }

    /// Rewrites only the fields that differ from those in `list`, which has one for each landmark.
    pub fn revised(&self, list: &[Landmark]) -> Result<Self, String> {
        let mut text = self.text().to_string();
        for ((old, new), (_, spans)) in self.list.iter().zip(list).zip(&self.spans).rev() {
            let end = spans.iter().flatten().map(|it| it.end).max().unwrap_or_default();
            let mut edits = Vec::new();
            for (field, (old, new)) in old.spell().into_iter().zip(new.spell()).enumerate() {
                let indented = new.replace('\n', "\n            ");
                edits.extend((old != new).then(|| match &spans[field] {
                    Some(span) => (span.clone(), indented),
                    None => (end..end, format!(", {}: {indented}", FIELDS[field])),
                }));
            }
            edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
            edits.into_iter().for_each(|(span, new)| text.replace_range(span, &new));
        }
        self.rewritten(text)
    }

    /// `place` itself if no landmark but `own` is on it, or else the nearest with room around it.
    pub(super) fn room_near(&self, place: [f32; 2], own: Option<usize>) -> [f32; 2] {
        let gap = |place| {
            let others = self.list.iter().enumerate().filter(|it| Some(it.0) != own);
            others.map(|(_, other)| distance(place, other)).fold(f32::MAX, f32::min)
        };
        let away = |other: &[f32; 2]| (other[0] - place[0]).hypot(other[1] - place[1]);
        let free = grid().filter(|it| gap(*it) >= ELBOW_ROOM);
        let nearest = || free.min_by(|a, b| away(a).total_cmp(&away(b)));
        (gap(place) < 10.0 * LEAST_GAP).then(nearest).flatten().unwrap_or(place)
    }

    /// The place that is farthest from every landmark, and clear of the edges.
    pub fn emptiest(&self) -> [f32; 2] {
        let gap = |place: &[f32; 2]| {
            let edge = place.iter().map(|it| it.min(1.0 - it)).fold(f32::MAX, f32::min);
            self.list.iter().map(|it| distance(*place, it)).fold(4.0 * edge, f32::min)
        };
        grid().max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or_default()
    }
}

fn grid() -> impl Iterator<Item = [f32; 2]> {
    (0..21 * 21).map(|it| [it % 21, it / 21].map(|step| step as f32 / 20.0))
}

type Written = (Landmark, (Span, [Option<Span>; 4]));

fn list(problems: &mut Problems) -> Option<(Vec<Written>, usize)> {
    let (root, what) = (ron::parse(problems)?, "a file of landmarks");
    ron::check_version(&root, VERSION, problems).then_some(())?;
    let [_, list] = root.fields(what, ["version", "landmarks"], problems)?;
    let list =
        list.or_else(|| root.mismatch(what, "like (version: 1, landmarks: [])", problems))?;
    let Data::List(items) = &list.data else {
        return list.mismatch("landmarks", "a list in square brackets", problems);
    };
    if let Some(item) = items.get(MAX_LANDMARKS) {
        problems.add(item.at(), format!("a landscape can have at most {MAX_LANDMARKS} landmarks"));
        return None;
    }
    let mut found: Vec<Written> = Vec::new();
    for (number, item) in (1..).zip(items) {
        let Some(new) = landmark(item, number, problems) else { continue };
        if let Some((other, _)) = found.iter().find(|it| distance(new.0.place, &it.0) < LEAST_GAP) {
            problems.add(item.at(), format!("{} is in this place already", quoted(&other.name)));
        }
        found.push(new);
    }
    Some((found, list.span.end - 1))
}

fn numbers<const N: usize>(
    value: &Value,
    (what, like): (&str, &str),
    ranges: [(f64, f64); N],
    problems: &mut Problems,
) -> Option<[f32; N]> {
    let items = value.list(what, problems)?;
    if items.len() != N {
        return value.mismatch(what, like, problems);
    }
    let read =
        |(item, (min, max)): (&Value, _)| Some(item.number(what, min, max, problems)? as f32);
    items.iter().zip(ranges).map(read).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn landmark(value: &Value, number: usize, problems: &mut Problems) -> Option<Written> {
    let fields @ [name, at, set, spikes] = value.fields("a landmark", FIELDS, problems)?;
    let at =
        at.or_else(|| value.mismatch("a landmark", "like (at: [0.5, 0.5], set: {})", problems))?;
    let name = name.and_then(|it| it.text("name", problems));
    let spikes = spikes.and_then(|it| it.list("spikes", problems)).unwrap_or_default();
    let spike = |it| {
        let ranges = [(0.0, 1e6), (1.0, 1e6), (-200.0, 0.0)];
        let [ms, hz, db] = numbers(it, ("a spike", "like [ms, Hz, dB]"), ranges, problems)?;
        Some(Spike { seconds: ms / 1000.0, hz, amplitude: 10_f32.powf(db / 20.0) })
    };
    let landmark = Landmark {
        name: name.map_or_else(|| format!("landmark {number}"), Into::into),
        spikes: spikes.iter().take(16 * PLOT_SPIKES).map(spike).collect::<Option<_>>()?,
        place: numbers(at, ("at", "like [0.5, 0.5]"), [(0.0, 1.0); 2], problems)?,
        values: settings::read(set, problems)?,
    };
    Some((landmark, (value.span.clone(), fields.map(|it| Some(it?.span.clone())))))
}
