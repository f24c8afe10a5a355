//! The trace: what watched ports did, as one JSON object a line.

use std::fmt::Write;

use bunraku_node::{EventKind, Note, VideoSampler};

use super::address;
use crate::packing;
use crate::patch::Patch;
use crate::realtime::{Capture, Traced, Watch, Watched};

const CAPTURES_PER_SECOND: u64 = VideoSampler::<()>::FRAMES_PER_SECOND;
/// A syllable's pitch can arrive just after it, and its line waits this long to have that pitch.
const SYLLABLE_SECONDS: f64 = 0.03;

pub(super) struct Trace {
    /// Those that get lines, and then those that are captured.
    ports: Vec<String>,
    /// Each port's last number, because a node that replaces another repeats it.
    last: Vec<Option<f32>>,
    pending: Vec<(u64, u32, Entry)>,
    /// The frame that the trace begins at, and that frame's time.
    beginning: (u64, f64),
    /// Whether the numbers that held there have yet to be written.
    owes_values: bool,
    pub lines: String,
    pub captured: Vec<Capture>,
}

enum Entry {
    Report(Traced),
    /// With its exact time.
    Capture(f64, Box<Capture>),
}

impl Trace {
    pub fn new(patch: &Patch, ports: &[String], capture: &[String]) -> Result<Self, String> {
        let mut ports = ports.to_vec();
        let mut seen = std::collections::HashSet::new();
        ports.retain(|port| seen.insert(port.to_lowercase()));
        let last = vec![None; ports.len()];
        ports.extend_from_slice(capture);
        address::check_watches(patch, &ports)?;
        Ok(Self {
            last,
            ports,
            pending: Vec::new(),
            beginning: (0, 0.0),
            owes_values: false,
            lines: String::new(),
            captured: Vec::new(),
        })
    }

    pub fn begin(&mut self, frame: u64, seconds: f64) {
        (self.beginning, self.owes_values) = ((frame, seconds), true);
    }

    /// Shows that every note has ended, as all do in a crash.
    pub fn end_notes(&mut self, patch: &Patch, frame: u64) {
        for (node, watch) in self.watches(patch) {
            if let (Some(node), Watched::Output(output)) = (node, watch.of)
                && patch.nodes[node].descriptor.outputs[output].signal.is_events()
            {
                self.add(frame, watch.id, Traced::Event(EventKind::AllOff));
            }
        }
    }

    /// Keeps only the last number of what came before the beginning, and writes those as its first.
    fn skip_to_beginning(&mut self, end_frame: u64) {
        let first_frame = self.beginning.0;
        self.pending.retain(|(frame, watch, entry)| match entry {
            Entry::Report(Traced::Number(number)) if *frame <= first_frame => {
                self.last[*watch as usize] = Some(*number);
                false
            }
            _ => *frame >= first_frame,
        });
        if end_frame > first_frame && first_frame != u64::MAX {
            let values = self.last.iter_mut().zip(0..).filter_map(|(last, watch)| {
                Some((first_frame, watch, Entry::Report(Traced::Number(last.take()?))))
            });
            self.pending.splice(..0, values);
            self.owes_values = false;
        }
    }

    /// Each watch that `patch` can serve, with its node; the engine's have none.
    pub fn watches(&self, patch: &Patch) -> Vec<(Option<usize>, Watch)> {
        let watch = |(id, port): (usize, &String)| {
            address::watched(patch, port).ok().map(|(node, of)| (node, Watch::new(id, of)))
        };
        self.ports.iter().enumerate().filter_map(watch).collect()
    }

    pub fn add(&mut self, frame: u64, watch: u32, value: Traced) {
        if let Traced::Event(EventKind::Glide { note: arrived }) = value
            && let Some((_, _, Entry::Report(Traced::Event(EventKind::Syllable { note, .. })))) =
                self.pending.iter_mut().rfind(|it| it.1 == watch && is_syllable(&it.2))
        {
            *note = arrived;
            return;
        }
        if (watch as usize) < self.last.len() {
            self.pending.push((frame, watch, Entry::Report(value)));
        }
    }

    pub fn add_capture(&mut self, watch: u32, number: u64, capture: Capture, rate_hz: u32) {
        let frame = number * u64::from(rate_hz) / CAPTURES_PER_SECOND;
        match (watch as usize) < self.last.len() {
            true => self.pending.push((
                frame,
                watch,
                Entry::Capture(number as f64 / CAPTURES_PER_SECOND as f64, capture.into()),
            )),
            false if frame >= self.beginning.0 => self.captured.push(capture),
            false => {}
        }
    }

    /// Writes what happened before `end_frame`. Reports come in the order of nodes, not of time.
    pub fn write(&mut self, end_frame: u64, rate_hz: u32) {
        self.pending.sort_by_key(|entry| (entry.0, entry.1));
        if self.owes_values {
            self.skip_to_beginning(end_frame);
        }
        let (first_frame, first_seconds) = self.beginning;
        self.pending.retain(|it| it.0 >= first_frame);
        let settled_frame =
            end_frame.saturating_sub((SYLLABLE_SECONDS * f64::from(rate_hz)) as u64);
        let waits = |entry: &(u64, u32, Entry)| {
            entry.0 >= if is_syllable(&entry.2) { settled_frame } else { end_frame }
        };
        let complete = self.pending.iter().position(waits).unwrap_or(self.pending.len());
        for (frame, watch, value) in self.pending.drain(..complete) {
            let mut time = (frame - first_frame) as f64 / f64::from(rate_hz);
            let value = match value {
                Entry::Report(Traced::Number(n))
                    if self.last[watch as usize].replace(n) == Some(n) =>
                {
                    continue;
                }
                Entry::Report(Traced::Number(number)) => format!("{number:?}"),
                // A line for each syllable reads as the lyrics do.
                Entry::Report(Traced::Event(EventKind::Rest)) => continue,
                Entry::Report(Traced::Event(kind)) => event(kind),
                Entry::Capture(seconds, capture) => {
                    time = (seconds - first_frame as f64 / f64::from(rate_hz)).max(0.0);
                    (packing::of(capture.signal).json)(&capture.packed)
                }
            };
            let time = first_seconds + time;
            let port = serde_json::Value::from(self.ports[watch as usize].as_str());
            let _ =
                writeln!(self.lines, r#"{{"time": {time:?}, "port": {port}, "value": {value}}}"#);
        }
    }
}

fn is_syllable(entry: &Entry) -> bool {
    matches!(entry, Entry::Report(Traced::Event(EventKind::Syllable { .. })))
}

fn event(kind: EventKind) -> String {
    let note = |event: &str, note: Note, field: &str, value: f32| {
        let (key, channel) = (note.key, note.channel + 1);
        let id = if note.id() == 0 { String::new() } else { format!(r#", "id": {}"#, note.id()) };
        format!(
            r#"{{"event": "{event}", "note": {key}, "{field}": {value:?}, "channel": {channel}{id}}}"#
        )
    };
    match kind {
        EventKind::NoteOn { note: it, velocity } => note("note_on", it, "velocity", velocity),
        EventKind::NoteOff { note: it } => note("note_off", it, "velocity", 0.0),
        EventKind::NoteBend { note: it, semitones } => {
            note("note_bend", it, "semitones", semitones)
        }
        EventKind::NotePressure { note: it, pressure } => {
            note("pressure", it, "pressure", pressure)
        }
        EventKind::Syllable { syllable, note, .. } => {
            let [text, vowel] =
                [syllable.text().into(), syllable.vowel().to_string()].map(serde_json::Value::from);
            format!(r#"{{"text": {text}, "vowel": {vowel}, "note": {}}}"#, note.key)
        }
        EventKind::Glide { note } => format!(r#"{{"event": "glide", "note": {}}}"#, note.key),
        EventKind::AllOff => r#"{"event": "all_off"}"#.into(),
        EventKind::Bend { channel, semitones } => {
            format!(
                r#"{{"event": "bend", "semitones": {semitones:?}, "channel": {}}}"#,
                channel + 1
            )
        }
        EventKind::Trigger { velocity } => {
            format!(r#"{{"event": "trigger", "velocity": {velocity:?}}}"#)
        }
        EventKind::Value { value, .. } => format!("{value:?}"),
        EventKind::Midi(bytes) => format!(r#"{{"event": "midi", "bytes": {bytes:?}}}"#),
        _ => "null".into(),
    }
}
