//! The RON file beside a clip, which says what the clip's own format cannot.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::{MAX_SECONDS, humanoid};
use crate::problem::{quoted, suggestion};
use crate::ron::{self, Data, Value};
use crate::{Problem, Problems, Source, file, text};

const VERSION: i64 = 1;
const MAX_BYTES: u64 = crate::limits::MOTION_MARKS_BYTES;
pub const TEMPI_BPM: RangeInclusive<f64> = 20.0..=400.0;
pub const HOT_CUES: usize = 8;

/// Times are seconds from the file's first frame, at its true frame rate.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sidecar {
    pub tempo_bpm: Option<f64>,
    pub first_beat: Option<f64>,
    pub fps: Option<f64>,
    /// To the dancer's left, for a clip that does not face the audience.
    pub turn_degrees: f64,
    /// Which of a glTF file's animations.
    pub animation: Option<String>,
    /// Humanoid bones, each with its name in the clip.
    pub bones: Vec<(usize, String)>,
    pub cues: [Option<f64>; HOT_CUES],
}

impl Sidecar {
    /// A clip that has none gets the default.
    pub fn of(clip: &Path) -> Result<Self, Vec<Problem>> {
        let path = file::ron_beside(clip);
        if !path.exists() {
            return Ok(Self::default());
        }
        let source = Source::read(&path, MAX_BYTES).map_err(|problem| vec![problem])?;
        let mut problems = Problems::new(&source);
        let sidecar = ron::parse(&mut problems).and_then(|root| read(&root, &mut problems));
        problems.or(sidecar.unwrap_or_default())
    }
}

fn read(root: &Value, problems: &mut Problems) -> Option<Sidecar> {
    if !ron::check_version(root, VERSION, problems) {
        return None;
    }
    let names = ["version", "tempo", "first_beat", "fps", "turn", "animation", "bones", "cues"];
    let [_, tempo, first_beat, fps, turn, animation, bones, cues] =
        root.fields("a clip's notes", names, problems)?;
    let mut sidecar = Sidecar {
        tempo_bpm: tempo
            .and_then(|it| it.number("tempo", *TEMPI_BPM.start(), *TEMPI_BPM.end(), problems)),
        first_beat: first_beat
            .and_then(|it| it.number("first_beat", -MAX_SECONDS, MAX_SECONDS, problems)),
        fps: fps.and_then(|it| it.number("fps", 1.0, 2000.0, problems)),
        turn_degrees: turn.and_then(|it| it.number("turn", -360.0, 360.0, problems)).unwrap_or(0.0),
        animation: animation.and_then(|it| Some(it.text("animation", problems)?.into())),
        ..Sidecar::default()
    };
    let bones = bones.and_then(|it| it.map("bones", r#"{ "leftHand": "Paw_L" }"#, problems));
    for (key, value) in bones.unwrap_or_default() {
        let Some(bone) = key.text("a humanoid bone", problems) else { continue };
        match (humanoid::find(bone), value.text("the bone's name in the clip", problems)) {
            (Some(bone), Some(name)) => sidecar.bones.push((bone, name.into())),
            (None, _) => problems.add_with(key.at(), || {
                let hint = suggestion(bone, humanoid::SKELETON.iter().map(|it| it.name.as_str()));
                format!("the VRM humanoid has no bone {}{hint}", quoted(bone))
            }),
            _ => {}
        }
    }
    for (key, value) in
        cues.and_then(|it| it.map("cues", "{ 1: 12.5 }", problems)).unwrap_or_default()
    {
        if let Some(pad) = key.integer("a hot cue's number", 1, HOT_CUES as i64, problems) {
            sidecar.cues[pad as usize - 1] = value.number("a hot cue", 0.0, MAX_SECONDS, problems);
        }
    }
    Some(sidecar)
}

/// Writes a beat grid and hot cues beside `clip`, and keeps all else that is there. Gives the path.
pub fn save(
    clip: &Path,
    tempo_bpm: Option<f64>,
    first_beat: f64,
    cues: [Option<f64>; HOT_CUES],
) -> Result<PathBuf, Problem> {
    let path = file::ron_beside(clip);
    let original = match path.exists() {
        true => file::read(&path, MAX_BYTES)?,
        false => format!("(\n    version: {VERSION},\n)\n").into_bytes(),
    };
    let source = Source::decode(&path, &original)?;
    let mut problems = Problems::new(&source);
    let root = ron::parse(&mut problems).filter(|root| read(root, &mut problems).is_some());
    let (Some(Value { data: Data::Struct(_, fields), .. }), true) = (root, problems.is_empty())
    else {
        return Err(Problem::in_file(&path, "has errors, so it is left as it is"));
    };
    let span_of = |name: &str| {
        fields.iter().find(|it| it.name.eq_ignore_ascii_case(name)).map(|it| it.value.span.clone())
    };
    let cues = cues.iter().zip(1..).filter_map(|(at, pad)| Some(format!("{pad}: {:.3}", (*at)?)));
    let values = [
        ("cues", format!("{{{}}}", cues.collect::<Vec<_>>().join(", "))),
        ("first_beat", format!("{first_beat:.4}")),
    ];
    let values = values.into_iter().chain(tempo_bpm.map(|it| ("tempo", format!("{it:.3}"))));
    let after_version = span_of("version").map_or(0, |it| it.end);
    let edits = values.map(|(name, value)| match span_of(name) {
        Some(span) => (span, value),
        None => (after_version..after_version, format!(",\n    {name}: {value}")),
    });
    let mut edits: Vec<_> = edits.collect();
    edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
    let mut edited = source.text().to_string();
    edits.into_iter().for_each(|(span, value)| edited.replace_range(span, &value));
    let bytes = text::encode_like(&original, &edited).map_err(|it| Problem::in_file(&path, it))?;
    file::write(&path, &bytes).map(|()| path)
}
