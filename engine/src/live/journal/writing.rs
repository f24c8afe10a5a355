//! A journal as text. Each line is one record with a checksum, so damage costs only those lines.

use std::fmt::Write;

use serde_json::{Value, json};

use super::model::{Controls, HEADER, Journal, Moment, Piece, VERSION, checksum};
use crate::realtime::Navigation;
use crate::session::{SavedNode, SavedValue};

impl Journal {
    pub(in crate::live) fn to_text(&self) -> String {
        let path = |path: &std::path::Path| path.to_string_lossy().into_owned();
        let mut records = Vec::new();
        records.extend(self.piece.iter().map(|Piece { patch, song, wanted }| {
            json!({"piece": path(patch), "song": song, "wanted": wanted})
        }));
        records.extend(self.moment.iter().map(moment));
        records.extend(self.controls.iter().map(|Controls { values, written_tempo_bpm, is_tempo_touched }| {
            json!({"engine": values, "written_tempo": written_tempo_bpm, "tempo_touched": is_tempo_touched})
        }));
        let [take, audio] =
            [&self.recordings.take, &self.recordings.audio].map(|it| it.as_deref().map(path));
        records.push(json!({"recordings": [take, audio], "jack": self.jack_peers}));
        records.extend(self.nodes.0.iter().map(|(name, saved)| node(name, saved)));
        records.extend(
            self.kept.unsaved.iter().map(|(node, text)| json!({"unsaved": node, "text": text})),
        );
        records.push(json!({"texts": self.kept.texts[..]}));
        let history = &self.history;
        records.push(json!({"earlier": history.earlier[..], "edit_time": history.edit_time, "shunned": history.shunned}));
        records.push(json!({"end": records.len()}));

        let mut text = format!("{HEADER} {VERSION}\n");
        for record in records.iter().map(Value::to_string) {
            let _ = writeln!(text, "{} {record}", checksum(&record));
        }
        text
    }
}

fn moment(it: &Moment) -> Value {
    let looped = match it.plans[1] {
        Some(Navigation::Loop { first_bar, bars }) => Some([first_bar, bars]),
        _ => None,
    };
    json!({
        "time": it.time, "frame": it.frame, "rate": it.rate_hz, "ended": it.has_ended,
        "beat": it.beat, "origin_beat": it.origin_beat, "tempo_morph": it.tempo_morph,
        "scene": it.scene, "waiting_scene": it.waiting_scene,
        "next_bar": it.plans[0].and_then(Navigation::bar), "loop": looped,
    })
}

fn node(name: &str, SavedNode { kind, values, state }: &SavedNode) -> Value {
    let values = values.iter().map(|(param, SavedValue { start, written, morph })| {
        let morph = morph.map(|it| (it.value, it.left_frames));
        let value = json!({
            "value": start.value, "written": written, "touched": start.is_touched, "steered": start.is_steered, "morph": morph,
        });
        (param.clone(), value)
    });
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    let state = state
        .as_ref()
        .map(|it| String::from_iter(it.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(digit)));
    json!({"node": name, "kind": kind, "values": serde_json::Map::from_iter(values), "state": state})
}
