//! Reads all that is sound in a journal.

use serde_json::{Value, from_value};

use super::model::{Controls, HEADER, History, Journal, Moment, Piece, VERSION, checksum};
use crate::controls;
use crate::live::recordings::Names;
use crate::patch::{MAX_BARS, MORPH};
use crate::realtime::{Morph, Navigation};
use crate::session::{SavedNode, SavedValue, StartValue};
use crate::take::RATES_HZ;

/// Centuries at any tempo.
const MAX_BEATS: f64 = 1e12;

/// The field of this name, as whatever type is wanted.
macro_rules! field {
    ($record:expr, $name:literal) => {
        from_value($record.get($name)?.clone()).ok()?
    };
}

impl Journal {
    /// An error only if it is of a later version.
    pub fn read(text: &str) -> Result<Self, String> {
        let mut lines = text.trim_start_matches('\u{feff}').lines();
        let version =
            lines.next().and_then(|it| it.strip_prefix(HEADER)?.trim().parse::<u32>().ok());
        if let Some(version) = version.filter(|it| *it > VERSION) {
            return Err(format!(
                "journal version {version} needs a newer Bunraku; this one reads up to {VERSION}"
            ));
        }
        let (mut journal, mut bad_lines, mut count, mut is_whole) =
            (Self::default(), Vec::new(), 0, false);
        bad_lines.extend(version.is_none().then_some(1));
        for (line, number) in lines.zip(2..) {
            let record = line.split_once(' ').filter(|(sum, record)| *sum == checksum(record));
            match record.and_then(|it| serde_json::from_str::<Value>(it.1).ok()) {
                Some(record) if record.get("end").is_some() => is_whole = record["end"] == count,
                Some(record) if journal.take_in(&record).is_some() => {}
                _ => bad_lines.push(number),
            }
            count += 1;
        }
        journal.damage = match bad_lines[..] {
            [] => (!is_whole).then(|| "it is cut short".into()),
            [line] => Some(format!("line {line} cannot be read")),
            [line, ..] => {
                Some(format!("{} lines cannot be read, from line {line} on", bad_lines.len()))
            }
        };
        Ok(journal)
    }

    fn take_in(&mut self, record: &Value) -> Option<()> {
        let texts = |texts: Vec<(String, String)>| texts.into();
        match record.as_object()?.keys().next()?.as_str() {
            "piece" => {
                self.piece = Some(Piece {
                    patch: field!(record, "piece"),
                    song: field!(record, "song"),
                    wanted: field!(record, "wanted"),
                })
            }
            "time" => self.moment = Some(moment(record)?),
            "engine" => {
                self.controls = Some(Controls {
                    values: field!(record, "engine"),
                    written_tempo_bpm: field!(record, "written_tempo"),
                    is_tempo_touched: field!(record, "tempo_touched"),
                })
            }
            "recordings" => {
                let (take, audio) = field!(record, "recordings");
                (self.recordings, self.jack_peers) =
                    (Names { take, audio }, field!(record, "jack"));
            }
            "node" => _ = self.nodes.0.insert(field!(record, "node"), node(record)?),
            "unsaved" => {
                _ = self.kept.unsaved.insert(field!(record, "unsaved"), field!(record, "text"))
            }
            "texts" => self.kept.texts = texts(field!(record, "texts")),
            "earlier" => {
                self.history = History {
                    earlier: texts(field!(record, "earlier")),
                    edit_time: field!(record, "edit_time"),
                    shunned: field!(record, "shunned"),
                }
            }
            _ => return None,
        }
        Some(())
    }
}

fn moment(record: &Value) -> Option<Moment> {
    let (next_bar, looped): (Option<f64>, Option<(u32, u32)>) =
        (field!(record, "next_bar"), field!(record, "loop"));
    let tempo_morph: Option<(f32, u32)> = field!(record, "tempo_morph");
    let waiting: Option<(String, u8, f32)> = field!(record, "waiting_scene");
    let is_bar = |bar: f64| (1.0..=MAX_BARS as f64).contains(&bar);
    let looped = looped.filter(|it| is_bar(it.0.into()) && is_bar(it.1.into()));
    let moment = Moment {
        time: field!(record, "time"),
        frame: field!(record, "frame"),
        rate_hz: field!(record, "rate"),
        has_ended: field!(record, "ended"),
        beat: field!(record, "beat"),
        origin_beat: field!(record, "origin_beat"),
        tempo_morph: tempo_morph
            .map(|it| (controls::PARAMS[controls::TEMPO].fit(it.0), it.1.max(1))),
        scene: field!(record, "scene"),
        waiting_scene: waiting.map(|(name, on, morph_beats)| (name, on, MORPH.fit(morph_beats))),
        plans: [
            next_bar.filter(|it| is_bar(*it)).map(Navigation::GoTo),
            looped.map(|(first_bar, bars)| Navigation::Loop { first_bar, bars }),
        ],
    };
    let is_sane = RATES_HZ.contains(&moment.rate_hz)
        && moment.beat.abs().max(moment.origin_beat.abs()) < MAX_BEATS;
    is_sane.then_some(moment)
}

fn node(record: &Value) -> Option<SavedNode> {
    let values = record["values"].as_object()?.iter().map(|(param, it)| {
        let start = StartValue {
            value: field!(it, "value"),
            is_touched: field!(it, "touched"),
            is_steered: field!(it, "steered"),
        };
        let morph: Option<(f32, u32)> = field!(it, "morph");
        let morph = morph.map(|(value, left_frames)| Morph { value, left_frames });
        Some((param.clone(), SavedValue { start, written: field!(it, "written"), morph }))
    });
    let bytes = |digits: &str| {
        (0..digits.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok())
            .collect()
    };
    Some(SavedNode {
        kind: field!(record, "kind"),
        values: values.collect::<Option<_>>()?,
        state: record["state"].as_str().and_then(bytes),
    })
}
