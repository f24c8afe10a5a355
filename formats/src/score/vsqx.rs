//! The projects of Vocaloid 3 and 4, which differ only in the names of their elements.

use super::model::{Draft, Note, Track};
use super::xml::Element;
use crate::Problem;

const TICK: &str = "t|posTick";

pub(super) fn read(root: Element) -> Result<Draft, Problem> {
    let master =
        root.child("masterTrack").ok_or_else(|| root.problem("this has no <masterTrack>"))?;
    let ticks_per_beat = master.number("resolution")?.filter(|it| *it > 0.0).unwrap_or(480.0);
    let first_beat = lead_in_beats(master)?;
    let beat = |ticks: f64| ticks / ticks_per_beat - first_beat;
    let mut draft = Draft::default();
    for tempo in master.all("tempo") {
        draft.tempos.push((beat(tempo.required(TICK)?), tempo.required("v|bpm")? / 100.0));
    }
    for written in root.all("vsTrack") {
        let mut track =
            Track { name: written.text_of("name|trackName").into(), ..Track::default() };
        for part in written.all("vsPart|musicalPart") {
            let start = part.required(TICK)?;
            for note in part.all("note") {
                let beats = note.required("dur|durTick")? / ticks_per_beat;
                let (at, key) = (beat(start + note.required(TICK)?), note.required("n|noteNum")?);
                let read = Note::new(at, beats, key, note.text_of("y|lyric"));
                track.notes.push(read.map_err(|cause| note.problem(cause))?);
            }
            read_bends(part, |ticks| beat(start + ticks), &mut track)?;
        }
        draft.tracks.push(track);
    }
    Ok(draft)
}

/// The bars before the one that the editor calls the first.
fn lead_in_beats(master: Element) -> Result<f64, Problem> {
    let bars = master.number("preMeasure")?.unwrap_or(0.0);
    let (mut beats, mut bar, mut bar_beats) = (0.0, 0.0, 4.0);
    for metre in master.all("timeSig") {
        let from = metre.required("m|posMes")?.min(bars);
        (beats, bar) = (beats + (from - bar) * bar_beats, from);
        bar_beats = 4.0 * metre.required("nu|nume")? / metre.required("de|denomi")?.max(1.0);
    }
    Ok(beats + (bars - bar) * bar_beats)
}

fn read_bends(part: Element, beat: impl Fn(f64) -> f64, track: &mut Track) -> Result<(), Problem> {
    let mut moves = Vec::new();
    for control in part.all("cc|mCtrl") {
        if let Some(value) = control.child("v|attr")
            && let Some(id @ ("P" | "PIT" | "S" | "PBS")) = value.attribute("id")
        {
            moves.push((beat(control.required(TICK)?), id.ends_with('S'), value.value()?));
        }
    }
    moves.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut wheel, mut range_semitones) = (0.0, 2.0);
    if !track.bends.is_empty() {
        track.step_bend(beat(0.0), 0.0);
    }
    for (beat, is_range, value) in moves {
        *(if is_range { &mut range_semitones } else { &mut wheel }) = value;
        track.step_bend(beat, wheel / 8192.0 * range_semitones);
    }
    Ok(())
}
