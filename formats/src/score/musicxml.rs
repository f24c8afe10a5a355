//! MusicXML. Each part is a track, and its further voices are tracks after the last part.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::fields::parse;
use super::model::{Draft, MAX_NOTES, Note, Track, too_many_notes};
use super::repeats::{self, MAX_BARS, Signs};
use super::xml::Element;
use crate::Problem;

/// MusicXML's dynamics are percentages of this MIDI velocity.
const FORTE: f64 = 90.0 / 127.0;

/// One written bar of all the parts. Its times are from its start.
#[derive(Default)]
struct Bar {
    notes: Vec<Written>,
    tempos: Vec<(f64, f64)>,
    beats: f64,
    /// As the time signature has it.
    full_beats: f64,
    signs: Signs,
}

struct Written {
    /// Its part, and its voice's number.
    voice: (usize, usize),
    note: Note,
    /// By verse, from 0.
    lyrics: BTreeMap<usize, String>,
    is_tied_on: bool,
}

/// What holds from bar to bar in a part.
#[derive(Default)]
struct Part {
    index: usize,
    divisions: Option<f64>,
    transpose: f64,
    full_beats: f64,
    dynamics: Option<f64>,
    ending: Vec<u32>,
}

pub(super) fn read(root: Element) -> Result<Draft, Problem> {
    let listed = root.child("part-list").into_iter().flat_map(|it| it.all("score-part"));
    let names: HashMap<_, _> =
        listed.map(|it| (it.attribute("id"), it.text_of("part-name"))).collect();
    let (mut bars, mut parts) = (Vec::<Bar>::new(), Vec::<(&str, Part)>::new());
    // Either parts hold measures, or measures hold parts.
    for (outer_at, outer) in root.all("part|measure").enumerate() {
        for (inner_at, inner) in outer.all("part|measure").enumerate() {
            let (part, part_at, bar_at) = match outer.name() {
                "part" => (outer, outer_at, inner_at),
                _ => (inner, inner_at, outer_at),
            };
            if bar_at >= MAX_BARS {
                return Err(inner.problem(format!("this is past the limit of {MAX_BARS} bars")));
            }
            bars.resize_with(bars.len().max(bar_at + 1), Bar::default);
            parts.resize_with(parts.len().max(part_at + 1), Default::default);
            let (name, state) = &mut parts[part_at];
            (*name, state.index) =
                (names.get(&part.attribute("id")).copied().unwrap_or(""), part_at);
            state.read_bar(inner, &mut bars[bar_at])?;
        }
    }
    let names = Vec::from_iter(parts.iter().map(|it| it.0));
    write_out(&bars, &names).map_err(|cause| root.problem(cause))
}

impl Part {
    fn read_bar(&mut self, measure: Element, bar: &mut Bar) -> Result<(), Problem> {
        let (mut beat, mut chord_beat, mut ends_ending) = (0.0, 0.0, false);
        for element in measure.children() {
            let beats = element.number("duration")?.unwrap_or(0.0) / self.divisions.unwrap_or(1.0);
            match element.name() {
                "attributes" => self.read_attributes(element)?,
                "backup" => beat = f64::max(beat - beats, 0.0),
                "forward" => beat += beats,
                "note" if element.child("grace").is_none() => {
                    if element.child("chord").is_none() {
                        (chord_beat, beat) = (beat, beat + beats);
                    }
                    element.required("duration")?;
                    bar.notes.extend(self.read_note(element, chord_beat, beats)?);
                }
                "direction" | "sound" => self.read_direction(element, beat, bar),
                "barline" => ends_ending |= self.read_barline(element, &mut bar.signs),
                _ => {}
            }
            bar.beats = bar.beats.max(beat);
        }
        bar.full_beats = bar.full_beats.max(self.full_beats);
        if !self.ending.is_empty() {
            bar.signs.ending.clone_from(&self.ending);
        }
        self.ending.retain(|_| !ends_ending);
        Ok(())
    }

    fn read_attributes(&mut self, attributes: Element) -> Result<(), Problem> {
        self.divisions = attributes.number("divisions")?.or(self.divisions);
        if self.divisions.is_some_and(|it| it <= 0.0) {
            return Err(attributes.problem("<divisions> must be above 0"));
        }
        if let Some(time) = attributes.child("time") {
            let count: f64 = time.text_of("beats").split('+').filter_map(parse).sum();
            self.full_beats =
                4.0 * count / parse(time.text_of("beat-type")).unwrap_or(4.0).max(1.0);
        }
        if let Some(transpose) = attributes.child("transpose") {
            let octaves = transpose.number("octave-change")?.unwrap_or(0.0);
            self.transpose = transpose.number("chromatic")?.unwrap_or(0.0) + 12.0 * octaves;
        }
        Ok(())
    }

    fn read_note(
        &mut self,
        note: Element,
        beat: f64,
        beats: f64,
    ) -> Result<Option<Written>, Problem> {
        let Some(pitch) = note.child("pitch").filter(|_| note.child("cue").is_none()) else {
            return Ok(None);
        };
        let steps = ["C", "", "D", "", "E", "F", "", "G", "", "A", "", "B"];
        let step = steps
            .iter()
            .position(|it| !it.is_empty() && it.eq_ignore_ascii_case(pitch.text_of("step")));
        let step = step.ok_or_else(|| pitch.problem("this <pitch> has no <step> from A to G"))?;
        let key = 12.0 * (pitch.required("octave")? + 1.0)
            + step as f64
            + pitch.number("alter")?.unwrap_or(0.0);
        let mut read = Note::new(beat, beats, key + self.transpose, "")
            .map_err(|cause| note.problem(cause))?;
        if let Some(percent) = note.attribute("dynamics").and_then(parse).or(self.dynamics) {
            read.velocity = (FORTE * percent / 100.0).clamp(0.01, 1.0) as f32;
        }
        let mut lyrics = BTreeMap::new();
        for (at, lyric) in note.all("lyric").enumerate() {
            // Some editors number a verse as "part1verse2".
            let number = lyric
                .attribute("number")
                .and_then(|it| it.rsplit(|c: char| !c.is_ascii_digit()).next());
            let verse = number
                .and_then(|it| it.parse::<usize>().ok())
                .map_or(at, |it| it.saturating_sub(1));
            let mut text = Vec::from_iter(lyric.all("text").map(Element::text)).join(" ");
            text.extend(matches!(lyric.text_of("syllabic"), "begin" | "middle").then_some('-'));
            lyrics.insert(
                verse,
                Note::new(0.0, 0.0, 0.0, &text).map_err(|it| lyric.problem(it))?.lyric,
            );
        }
        let ties = note.all("tie").chain(note.all("notations").flat_map(|it| it.all("tied")));
        Ok(Some(Written {
            voice: (self.index, note.text_of("voice").parse().unwrap_or(1)),
            note: read,
            lyrics,
            is_tied_on: ties.into_iter().any(|it| it.attribute("type") == Some("stop")),
        }))
    }

    fn read_direction(&mut self, direction: Element, beat: f64, bar: &mut Bar) {
        let sound = direction.child("sound").unwrap_or(direction);
        let marked =
            direction.all("direction-type").find_map(|it| metronome_bpm(it.child("metronome")?));
        let bpm = sound.attribute("tempo").and_then(parse).or(marked).filter(|it| *it != 0.0);
        bar.tempos.extend(bpm.map(|it| (beat, it)));
        self.dynamics = sound.attribute("dynamics").and_then(parse).or(self.dynamics);
        let Signs { is_segno, is_coda, da_capo, dal_segno, to_coda, fine, .. } = &mut bar.signs;
        let names = ["segno", "coda", "dacapo", "dalsegno", "tocoda", "fine"];
        for (sign, name) in
            [is_segno, is_coda, da_capo, dal_segno, to_coda, fine].into_iter().zip(names)
        {
            *sign |= sound.attribute(name).is_some_and(|it| it != "no");
        }
    }

    /// Whether a numbered ending ends here.
    fn read_barline(&mut self, barline: Element, signs: &mut Signs) -> bool {
        match barline.child("repeat").map(|it| (it.attribute("direction"), it.attribute("times"))) {
            Some((Some("forward"), _)) => signs.starts_repeat = true,
            Some((_, times)) => {
                signs.repeats = Some(times.and_then(|it| it.parse().ok()).unwrap_or(2))
            }
            None => {}
        }
        let Some(ending) = barline.child("ending") else { return false };
        let numbers = ending.attribute("number").unwrap_or_default().split([',', ' ', '.']);
        let starts = ending.attribute("type") == Some("start");
        if starts {
            self.ending = numbers.filter_map(|it| it.parse().ok()).take(64).collect();
        }
        !starts
    }
}

fn metronome_bpm(mark: Element) -> Option<f64> {
    let units = ["16th", "eighth", "quarter", "half", "whole"];
    let beats =
        0.25 * f64::from(1 << units.iter().position(|it| *it == mark.text_of("beat-unit"))?);
    let dot = if mark.child("beat-unit-dot").is_some() { 1.5 } else { 1.0 };
    Some(parse(mark.text_of("per-minute"))? * beats * dot)
}

impl Bar {
    /// The last verse up to `wanted` that each voice has words of.
    fn verses(&self, wanted: usize) -> HashMap<(usize, usize), usize> {
        let mut verses = HashMap::new();
        for written in &self.notes {
            if let Some((&verse, _)) = written.lyrics.range(..=wanted).next_back() {
                verses.entry(written.voice).and_modify(|it| *it = verse.max(*it)).or_insert(verse);
            }
        }
        verses
    }
}

/// Each bar that is played, with its verse.
fn play_order(bars: &[Bar]) -> Result<Vec<(usize, usize)>, String> {
    const MAX_VERSES: usize = 32;
    let signs = Vec::from_iter(bars.iter().map(|it| it.signs.clone()));
    let mut order = repeats::unfold(&signs)?;
    // A hymn has its verses one under another, and no repeat sign.
    if order.len() == bars.len() {
        let written = bars.iter().flat_map(|it| &it.notes).flat_map(|it| it.lyrics.keys());
        order = order.repeat(HashSet::<_>::from_iter(written).len().clamp(1, MAX_VERSES));
    }
    let size = |&at: &usize| 1 + bars[at].notes.len() + bars[at].tempos.len();
    if order.iter().map(size).sum::<usize>() > MAX_NOTES + MAX_BARS {
        return Err(format!("this {}", too_many_notes()));
    }
    Ok(order.iter().copied().zip(repeats::verses(&signs, &order)).collect())
}

fn write_out(bars: &[Bar], names: &[&str]) -> Result<Draft, String> {
    let (mut voices, mut tempos) = (BTreeMap::<_, Vec<Note>>::new(), Vec::new());
    let order = play_order(bars)?;
    let verses = Vec::from_iter(order.iter().map(|&(at, verse)| bars[at].verses(verse)));
    // An upbeat ends the first bar, so that the score's bar lines are the show's.
    let first = bars.first().filter(|it| it.beats > 0.0);
    let mut start = first.map_or(0.0, |it| (it.full_beats - it.beats).max(0.0));
    for (place, &(at, wanted)) in order.iter().enumerate() {
        let bar = &bars[at];
        for Written { voice, note, lyrics, is_tied_on } in &bar.notes {
            let verse_at = |place: usize| verses.get(place)?.get(voice).copied();
            // One bar without this verse holds a vowel. More are a refrain, which has the words of all.
            let is_amid_verse =
                [place.wrapping_sub(1), place + 1].map(verse_at) == [Some(wanted); 2];
            let verse = if is_amid_verse { Some(wanted) } else { verse_at(place) };
            let lyric = verse.map_or(lyrics.values().next(), |it| lyrics.get(&it)).cloned();
            let note =
                Note { beat: start + note.beat, lyric: lyric.unwrap_or_default(), ..note.clone() };
            Note::new(note.beat, note.beats, 0.0, "")?;
            add(voices.entry(*voice).or_default(), note, *is_tied_on);
        }
        tempos.extend(bar.tempos.iter().map(|it| (start + it.0, it.1)));
        start += if bar.beats > 0.0 { bar.beats } else { bar.full_beats };
    }
    let mut tracks =
        Vec::from_iter(names.iter().map(|&it| Track { name: it.into(), ..Track::default() }));
    for ((part, voice), notes) in voices {
        match tracks[part].notes.is_empty() {
            true => tracks[part].notes = notes,
            false => tracks.push(Track {
                name: format!("{}, voice {voice}", names[part]),
                notes,
                bends: Vec::new(),
            }),
        }
    }
    Ok(Draft { tempos, tracks, end_beat: start })
}

fn add(notes: &mut Vec<Note>, note: Note, is_tied_on: bool) {
    const LARGEST_CHORD: usize = 32;
    let reaches = |it: &&mut Note| it.key == note.key && (it.end_beat() - note.beat).abs() < 1e-6;
    match notes.iter_mut().rev().take(LARGEST_CHORD).find(reaches) {
        Some(tied) if is_tied_on && note.lyric.is_empty() => tied.beats += note.beats,
        _ => notes.push(note),
    }
}
