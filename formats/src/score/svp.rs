//! Synthesizer V's projects.

use std::collections::HashMap;

use serde_json::Value;

use super::fields::{self, or_zero, required, text};
use super::model::{Draft, MAX_BEND_POINTS, MAX_NOTES, Note, Track, too_many_notes};
use crate::problem::Place;
use crate::yaml::items;
use crate::{Problem, Source};

const BLICKS_PER_BEAT: f64 = 705_600_000.0;

pub(super) fn read(source: &Source) -> Result<Draft, Problem> {
    let tree = serde_json::from_str(source.text()).map_err(|error| {
        let (place, cause) =
            (Place { line: error.line(), column: error.column().max(1) }, error.to_string());
        Problem {
            place: Some(place),
            ..source.problem(0, cause.split(" at line ").next().unwrap_or_default())
        }
    })?;
    project(&tree).map_err(|cause| Problem { place: None, ..source.problem(0, cause) })
}

fn project(project: &Value) -> Result<Draft, String> {
    let library: HashMap<_, _> =
        items(&project["library"]).iter().map(|it| (text(&it["uuid"]), it)).collect();
    let tempos = fields::tempos(&project["time"]["tempo"], BLICKS_PER_BEAT)?;
    let mut draft = Draft { tempos, ..Draft::default() };
    // A group can be used many times, so a small file can ask for much.
    let (mut notes, mut points) = (0, 0);
    for (written, number) in items(&project["tracks"]).iter().zip(1..) {
        let mut track = Track { name: text(&written["name"]).into(), ..Track::default() };
        let shared = items(&written["groups"])
            .iter()
            .map(|it| (library.get(text(&it["groupID"])).copied(), it));
        let groups = [(Some(&written["mainGroup"]), &written["mainRef"])].into_iter().chain(shared);
        for (group, reference) in groups {
            let group =
                group.ok_or_else(|| format!("track {number} uses a group that is missing"))?;
            let bends = items(&group["parameters"]["pitchDelta"]["points"]);
            (notes, points) = (notes + items(&group["notes"]).len(), points + bends.len() / 2);
            if notes > MAX_NOTES {
                return Err(too_many_notes());
            } else if points > MAX_BEND_POINTS {
                return Err(format!(
                    "has more than the limit of {MAX_BEND_POINTS} points of pitch"
                ));
            }
            let beat =
                |blicks: f64| (blicks + or_zero(&reference["blickOffset"])) / BLICKS_PER_BEAT;
            let [begin, end] = ["blickAbsoluteBegin", "blickAbsoluteEnd"]
                .map(|it| or_zero(&reference[it]) / BLICKS_PER_BEAT);
            for (note, at) in items(&group["notes"]).iter().zip(1..) {
                let read = || {
                    let key = required(note, "pitch")? + or_zero(&reference["pitchOffset"]);
                    let beats = required(note, "duration")? / BLICKS_PER_BEAT;
                    Note::new(beat(required(note, "onset")?), beats, key, text(&note["lyrics"]))
                };
                let note = read().map_err(|cause| format!("track {number}, note {at}: {cause}"))?;
                // A group that has been cropped has an end.
                track
                    .notes
                    .extend((end <= 0.0 || (begin..end).contains(&note.beat)).then_some(note));
            }
            let bend = |[blicks, cents]: &[Value; 2]| {
                (beat(or_zero(blicks)), or_zero(cents) as f32 / 100.0)
            };
            track.bends.extend(bends.as_chunks().0.iter().map(bend));
        }
        draft.tracks.push(track);
    }
    Ok(draft)
}
