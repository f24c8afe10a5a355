//! UTAU's projects: one track, with a section for each note or rest.

use std::collections::HashMap;

use super::fields::parse;
use super::model::{Draft, MAX_NOTES, Note, Track, too_many_notes};
use super::pitch::{Curve, Drawn, MAX_POINTS, Point, Vibrato};
use crate::problem::quoted;
use crate::{Problem, Source};

const TICKS_PER_BEAT: f64 = 480.0;
/// Between the points of a curve in the older mode.
const CURVE_STEP_BEATS: f64 = 5.0 / TICKS_PER_BEAT;

struct Section<'a> {
    source: &'a Source,
    name: &'a str,
    byte: usize,
    /// By name in lower case, each with its line's first byte.
    fields: HashMap<String, (usize, &'a str)>,
}

impl Section<'_> {
    fn text(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", |it| it.1)
    }

    fn number(&self, name: &str) -> Result<Option<f64>, Problem> {
        let Some(&(byte, text)) = self.fields.get(name).filter(|it| !it.1.is_empty()) else {
            return Ok(None);
        };
        let refuse = || self.source.problem(byte, format!("{} is not a number", quoted(text)));
        parse(text).map(Some).ok_or_else(refuse)
    }

    fn required(&self, name: &str) -> Result<f64, Problem> {
        let refuse = || self.source.problem(self.byte, format!("this note has no {name}"));
        self.number(&name.to_lowercase())?.ok_or_else(refuse)
    }

    /// What is left out of a list is 0.
    fn list(&self, name: &str) -> impl Iterator<Item = f64> {
        self.text(name).split_terminator([',', ';']).map(|it| parse(it).unwrap_or(0.0))
    }

    fn drawn(&self) -> Drawn {
        let padded = |name| self.list(name).chain(std::iter::repeat(0.0));
        let (mut start, mut vibrato) = (padded("pbs"), padded("vbr"));
        let [first_ms, first_height] = [(); 2].map(|()| start.next().unwrap_or(0.0));
        let times_ms = self.list("pbw").scan(first_ms, |ms, width| {
            *ms += width;
            Some(*ms)
        });
        let mut curves = self.text("pbm").split(',').map(|it| match it.trim() {
            "s" => Curve::Line,
            "j" => Curve::SlowStart,
            "r" => Curve::SlowEnd,
            _ => Curve::SlowAtBoth,
        });
        let points = [(first_ms, first_height)].into_iter().chain(times_ms.zip(padded("pby")));
        let points = points.map(|(ms, height)| Point {
            seconds: ms / 1000.0,
            semitones: height / 10.0,
            curve: curves.next().unwrap_or(Curve::SlowAtBoth),
        });
        Drawn {
            points: points.take(if self.text("pbw").is_empty() { 0 } else { MAX_POINTS }).collect(),
            starts_from_last: true,
            vibrato: Vibrato::new([(); 7].map(|()| vibrato.next().unwrap_or(0.0))),
        }
    }
}

fn sections(source: &Source) -> impl Iterator<Item = Section<'_>> {
    let lines = source
        .text()
        .split('\n')
        .scan(0, |next, line| Some((std::mem::replace(next, *next + line.len() + 1), line.trim())));
    let mut lines = lines.skip_while(|it| !it.1.starts_with("[#")).peekable();
    std::iter::from_fn(move || {
        let (byte, head) = lines.next()?;
        let body = std::iter::from_fn(|| lines.next_if(|it| !it.1.starts_with("[#")));
        let fields = body.filter_map(|(byte, line)| {
            line.split_once('=')
                .map(|(name, value)| (name.trim().to_lowercase(), (byte, value.trim())))
        });
        Some(Section {
            source,
            name: head[2..].trim_end_matches(']'),
            byte,
            fields: fields.collect(),
        })
    })
}

pub(super) fn read(source: &Source) -> Result<Draft, Problem> {
    let (mut draft, mut track) = (Draft::default(), Track::default());
    let (mut start_ticks, mut end_ticks, mut bpm) = (0.0, 0.0, 120.0);
    for section in sections(source) {
        let is_note =
            !section.name.is_empty() && section.name.bytes().all(|it| it.is_ascii_digit());
        if is_note {
            // UTAU-Synth gives each note's distance from the last, and no rests.
            let (delta, duration) = (section.number("delta")?, section.number("duration")?);
            start_ticks = delta.map_or(end_ticks, |it| start_ticks + it);
            end_ticks = start_ticks + duration.map_or_else(|| section.required("Length"), Ok)?;
        } else if section.name.eq_ignore_ascii_case("setting") {
            track.name = section.text("projectname").into();
        } else {
            continue;
        }
        let (beat, beats) =
            (start_ticks / TICKS_PER_BEAT, (end_ticks - start_ticks) / TICKS_PER_BEAT);
        if let Some(tempo) = section.number("tempo")? {
            draft.tempos.push((beat, tempo));
            bpm = tempo;
        }
        let lyric = section.text("lyric");
        if !is_note || matches!(lyric, "" | "R" | "r") {
            continue;
        }
        let note = Note::new(beat, beats, section.required("NoteNum")?, lyric);
        let note = note.map_err(|cause| source.problem(section.byte, cause))?;
        let share = parse(section.text("intensity")).map_or(1.0, |it| it / 100.0);
        let drawn = section.drawn();
        if drawn.points.is_empty() {
            let first = beat + parse(section.text("pbstart")).unwrap_or(0.0) * bpm / 60_000.0;
            let cents =
                ["pitchbend", "pitches", "piches"].into_iter().flat_map(|it| section.list(it));
            let points = (0..).zip(cents).map(|(step, cents)| {
                (first + f64::from(step) * CURVE_STEP_BEATS, cents as f32 / 100.0)
            });
            let own = Vec::from_iter(points.filter(|it| (beat..note.end_beat()).contains(&it.0)));
            if let (Some(first), Some(last)) = (own.first(), own.last()) {
                track.bends.extend([&[(first.0, 0.0)], &own[..], &[(last.0, 0.0)]].concat());
            }
        }
        track.notes.push(Note { drawn, ..note.at_level(share) });
        if track.notes.len() > MAX_NOTES {
            return Err(source.problem(section.byte, too_many_notes()));
        }
    }
    Ok(Draft { tracks: vec![track], end_beat: end_ticks / TICKS_PER_BEAT, ..draft })
}
