//! OpenUtau's projects.

use serde_json::Value;

use super::fields::{self, number, or_zero, required, text};
use super::model::{Draft, Note, Track};
use super::pitch::{Curve, Drawn, MAX_POINTS, Point, Vibrato};
use crate::yaml::{self, items};
use crate::{Problem, Source};

const TICKS_PER_BEAT: f64 = 480.0;

pub(super) fn read(source: &Source) -> Result<Draft, Problem> {
    project(&yaml::read(source)?)
        .map_err(|cause| Problem { place: None, ..source.problem(0, cause) })
}

fn project(project: &Value) -> Result<Draft, String> {
    let named = |it: &Value| Track { name: text(&it["track_name"]).into(), ..Track::default() };
    let mut draft = Draft {
        tempos: fields::tempos(&project["tempos"], TICKS_PER_BEAT)?,
        tracks: items(&project["tracks"]).iter().map(named).collect(),
        end_beat: 0.0,
    };
    if draft.tempos.is_empty() {
        draft.tempos.extend(number(&project["bpm"]).map(|bpm| (0.0, bpm)));
    }
    draft.tracks.resize_with(draft.tracks.len().max(1), Track::default);
    for (part, part_number) in items(&project["voice_parts"]).iter().zip(1..) {
        let Some(track) = draft.tracks.get_mut(or_zero(&part["track_no"]) as usize) else {
            return Err(format!("part {part_number}: its `track_no` is no track's"));
        };
        let start = or_zero(&part["position"]);
        for (written, number) in items(&part["notes"]).iter().zip(1..) {
            let note = note(written, start);
            track
                .notes
                .push(note.map_err(|cause| format!("part {part_number}, note {number}: {cause}"))?);
        }
        for curve in items(&part["curves"]).iter().filter(|it| it["abbr"] == "pitd") {
            let points = items(&curve["xs"]).iter().zip(items(&curve["ys"]));
            let mut points = points
                .map(|(x, y)| ((start + or_zero(x)) / TICKS_PER_BEAT, or_zero(y) as f32 / 100.0));
            // It is flat beyond its ends.
            let [first, last] = [points.clone().next(), points.clone().next_back()];
            track.bends.extend(first.map(|it| (it.0, 0.0)));
            track.bends.extend(&mut points);
            track.bends.extend(last.map(|it| (it.0, 0.0)));
        }
    }
    Ok(draft)
}

fn note(note: &Value, part_start: f64) -> Result<Note, String> {
    let [position, duration, key] = ["position", "duration", "tone"].map(|it| required(note, it));
    let (beat, beats) = ((part_start + position?) / TICKS_PER_BEAT, duration? / TICKS_PER_BEAT);
    let point = |it: &Value| Point {
        seconds: or_zero(&it["x"]) / 1000.0,
        semitones: or_zero(&it["y"]) / 10.0,
        curve: match text(&it["shape"]) {
            "l" => Curve::Line,
            "i" => Curve::SlowStart,
            "o" => Curve::SlowEnd,
            _ => Curve::SlowAtBoth,
        },
    };
    let vibrato = ["length", "period", "depth", "in", "out", "shift", "drift"];
    let drawn = Drawn {
        points: items(&note["pitch"]["data"]).iter().take(MAX_POINTS).map(point).collect(),
        starts_from_last: note["pitch"]["snap_first"] != "false",
        vibrato: Vibrato::new(vibrato.map(|it| or_zero(&note["vibrato"][it]))),
    };
    let volume = items(&note["phoneme_expressions"]).iter().find(|it| it["abbr"] == "vol");
    let share = volume.and_then(|it| number(&it["value"])).map_or(1.0, |it| it / 100.0);
    Ok(Note { drawn, ..Note::new(beat, beats, key?, text(&note["lyric"]))?.at_level(share) })
}
