//! Reads and writes model files.

use std::path::Path;

use bunraku_formats::problem::{Problem, Problems, Source};
use bunraku_formats::ron::{self, Value};

use super::model::{Mode, Model};

const VERSION: i64 = 1;
pub const MAX_BYTES: u64 = bunraku_formats::limits::MODAL_MODEL_BYTES;
const MAX_MODES: usize = 4096;
const MAX_POINTS: usize = 4096;
const HZ: (f64, f64) = (0.1, 1e6);
const T60: (f64, f64) = (1e-4, 1000.0);
const GAIN: (f64, f64) = (-1e4, 1e4);
const COORDINATE: (f64, f64) = (-1e9, 1e9);

pub fn read(path: &Path, bytes: &[u8]) -> Result<Model, Vec<Problem>> {
    if bytes.len() as u64 > MAX_BYTES {
        let cause = format!("a model file may hold at most {} MiB", MAX_BYTES >> 20);
        return Err(vec![Problem::in_file(path, cause)]);
    }
    let source = Source::decode(path, bytes).map_err(|problem| vec![problem])?;
    let mut problems = Problems::new(&source);
    match ron::parse(&mut problems).and_then(|root| model(&root, &mut problems)) {
        Some(model) => problems.or(model),
        None => Err(problems.into_vec()),
    }
}

impl Model {
    /// As a model file has it.
    pub fn to_ron(&self) -> String {
        let mode = |Mode { hz, t60, gains }: &Mode| {
            format!("        (hz: {hz:?}, t60: {t60:?}, gains: {gains:?}),\n")
        };
        let modes = String::from_iter(self.modes.iter().map(mode));
        let points = if self.points.is_empty() {
            String::new()
        } else {
            format!("    points: {:?},\n", self.points)
        };
        format!(
            "(\n    version: {VERSION},\n    root_hz: {:?},\n    modes: [\n{modes}    ],\n{points})",
            self.root_hz
        )
    }
}

/// Like the readers below, reports all that is wrong before it gives up.
pub fn model(root: &Value, problems: &mut Problems) -> Option<Model> {
    if !ron::check_version(root, VERSION, problems) {
        return None;
    }
    let [_, modes, root_hz, points] =
        root.fields("a model", ["version", "modes", "root_hz", "points"], problems)?;
    let root_hz = root_hz.and_then(|value| number(value, "root_hz", HZ, problems));
    let mut point_count = None;
    let modes = root.required(modes, "modes", problems).and_then(|modes| {
        each(modes, "modes", MAX_MODES, problems, |item, problems| {
            mode(item, &mut point_count, problems)
        })
    });
    let points = points.map_or(Some(Vec::new()), |value| {
        let points = each(value, "points", MAX_POINTS, problems, point)?;
        if let Some(count) = point_count.filter(|&count| count != points.len()) {
            let found = points.len();
            let cause = format!("points must list one place per gain: {count}, not {found}");
            problems.add(value.at(), cause);
        }
        Some(points)
    });
    let modes = modes?;
    let lowest_hz = modes.iter().map(|mode| mode.hz).fold(f32::INFINITY, f32::min);
    Some(Model { root_hz: root_hz.unwrap_or(lowest_hz), modes, points: points? })
}

/// The first mode with sound gains sets `point_count` for the others.
fn mode(value: &Value, point_count: &mut Option<usize>, problems: &mut Problems) -> Option<Mode> {
    let [hz, t60, listed] = value.fields("a mode", ["hz", "t60", "gains"], problems)?;
    let hz = value.required(hz, "hz", problems).and_then(|hz| number(hz, "hz", HZ, problems));
    let t60 = value.required(t60, "t60", problems).and_then(|t| number(t, "t60", T60, problems));
    let gains = listed.map_or(Some(vec![1.0]), |gains| {
        each(gains, "gains", MAX_POINTS, problems, |gain, problems| {
            number(gain, "a gain", GAIN, problems)
        })
    })?;
    let (count, found) = (*point_count.get_or_insert(gains.len()), gains.len());
    if found != count {
        let cause = format!(
            "each mode needs one gain per strike point: {count} as in the first mode, not {found}"
        );
        problems.add(listed.unwrap_or(value).at(), cause);
    }
    Some(Mode { hz: hz?, t60: t60?, gains })
}

fn point(value: &Value, problems: &mut Problems) -> Option<[f32; 3]> {
    let [x, y, z] = value.list("a point", problems)? else {
        problems.add(value.at(), "a point must be three numbers, like [x, y, z]");
        return None;
    };
    let [x, y, z] = [x, y, z].map(|value| number(value, "a coordinate", COORDINATE, problems));
    Some([x?, y?, z?])
}

/// A list of 1 to `most` items.
fn each<T>(
    value: &Value,
    what: &str,
    most: usize,
    problems: &mut Problems,
    mut read_item: impl FnMut(&Value, &mut Problems) -> Option<T>,
) -> Option<Vec<T>> {
    let items = value.list(what, problems)?;
    if !(1..=most).contains(&items.len()) {
        problems.add(value.at(), format!("{what} must list 1 to {most}, not {}", items.len()));
        return None;
    }
    let read: Vec<T> = items.iter().filter_map(|item| read_item(item, problems)).collect();
    (read.len() == items.len()).then_some(read)
}

fn number(value: &Value, what: &str, range: (f64, f64), problems: &mut Problems) -> Option<f32> {
    value.number(what, range.0, range.1, problems).map(|number| number as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Model, Vec<String>> {
        read(Path::new("m.ron"), text.as_bytes())
            .map_err(|problems| problems.iter().map(Problem::to_string).collect())
    }

    const FULL: &str = "(version: 1, root_hz: 220, points: [[0, 0, 1], (0.5, 0, 1)],
        modes: [(hz: 440.0, t60: 2.0, gains: [1.0, -0.4])])";

    #[test]
    fn reads_every_field() {
        let modes = vec![Mode { hz: 440.0, t60: 2.0, gains: vec![1.0, -0.4] }];
        let points = vec![[0.0, 0.0, 1.0], [0.5, 0.0, 1.0]];
        let model = Model { root_hz: 220.0, modes, points };
        assert_eq!(parse(&model.to_ron()), parse(FULL));
        assert_eq!(parse(FULL), Ok(model));
    }

    #[test]
    fn the_lowest_mode_is_the_root_and_gains_default_to_one() {
        let model = parse("(version: 1, modes: [(hz: 900, t60: 1), (hz: 300, t60: 1)])").unwrap();
        assert_eq!((model.root_hz, &model.modes[0].gains[..]), (300.0, &[1.0][..]));
    }

    #[test]
    fn reports_every_fault_at_its_place() {
        let text = "(version: 1, modes: [\n\
                    (hz: -4, t60: 1, gains: [1, 2]),\n\
                    (hz: 440, t6: 1, gains: [1]),\n\
                    (hz: 440, t60: 0, gains: []),\n\
                    ], points: [[0, 0, 0]])";
        let expected = [
            "m.ron:2:6: hz must be a number from 0.1 to 1000000, not the number -4",
            "m.ron:3:1: the field \"t60\" is missing",
            "m.ron:3:11: a mode has no field \"t6\"; did you mean \"t60\"?",
            "m.ron:3:25: each mode needs one gain per strike point: 2 as in the first mode, not 1",
            "m.ron:4:16: t60 must be a number from 0.0001 to 1000, not the number 0",
            "m.ron:4:26: gains must list 1 to 4096, not 0",
            "m.ron:5:12: points must list one place per gain: 2, not 1",
        ];
        assert_eq!(parse(text).unwrap_err(), expected);
    }

    #[test]
    fn refuses_what_is_empty_too_large_or_too_new() {
        let crowd = format!("(version: 1, modes: [{}])", "(hz: 1, t60: 1),".repeat(4097));
        for (text, cause) in [
            ("(version: 1)", "\"modes\" is missing"),
            ("(version: 1, modes: [])", "modes must list 1 to 4096, not 0"),
            ("(version: 2, shape: Round)", "needs a newer Bunraku"),
            ("(version: 1, modes: [(hz: 1, t60: 1)], points: [[1, 2]])", "three numbers"),
            ("(version: 1, modes: [(hz: NaN, t60: 1)])", "m.ron:1:27:"),
            (&crowd, "not 4097"),
            (&" ".repeat(MAX_BYTES as usize + 1), "at most 32 MiB"),
        ] {
            let problems = parse(text).unwrap_err();
            assert!(problems.len() == 1 && problems[0].contains(cause), "{problems:?}");
        }
    }

    #[test]
    fn a_file_cut_anywhere_is_an_error_with_a_cause() {
        for end in 0..FULL.len() {
            assert!(!parse(&FULL[..end]).unwrap_err().is_empty(), "cut at {end}");
        }
    }
}
