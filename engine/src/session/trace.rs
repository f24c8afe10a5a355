//! The trace: what watched ports did, as one JSON object a line.

use std::fmt::Write;

use bunraku_formats::face::{Face, SHAPES};
use bunraku_formats::motion::humanoid::{BONES, Bone, SKELETON};
use bunraku_formats::motion::{FPS, Pose, Vec3};

use super::address;
use crate::node::{EventKind, Frame};
use crate::patch::Patch;
use crate::realtime::{Traced, Watch};

/// A syllable's pitch can arrive just after it, and its line waits this long to have that pitch.
const SYLLABLE_SECONDS: f64 = 0.03;

pub(super) struct Trace {
    /// Those that get lines, and then those that are captured.
    ports: Vec<String>,
    /// Each port's last number, because a node that replaces another repeats it.
    last: Vec<Option<f32>>,
    pending: Vec<(u64, u32, Entry)>,
    pub lines: String,
    pub captured: Vec<Frame>,
}

enum Entry {
    Report(Traced),
    /// With its exact time.
    Frame(f64, Box<Frame>),
}

impl Trace {
    pub fn new(patch: &Patch, ports: &[String], capture: &[String]) -> Result<Self, String> {
        let mut ports = ports.to_vec();
        let mut seen = std::collections::HashSet::new();
        ports.retain(|port| seen.insert(port.to_lowercase()));
        let last = vec![None; ports.len()];
        ports.extend_from_slice(capture);
        super::Session::check_watches(patch, &ports)?;
        Ok(Self { last, ports, pending: Vec::new(), lines: String::new(), captured: Vec::new() })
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

    pub fn add_frame(&mut self, watch: u32, number: u64, posture: Frame, rate_hz: u32) {
        let frame = number * u64::from(rate_hz) / FPS as u64;
        match (watch as usize) < self.last.len() {
            true => {
                self.pending.push((frame, watch, Entry::Frame(number as f64 / FPS, posture.into())))
            }
            false => self.captured.push(posture),
        }
    }

    /// Writes what happened before `end_frame`. Reports come in the order of nodes, not of time.
    pub fn write(&mut self, end_frame: u64, rate_hz: u32) {
        self.pending.sort_by_key(|entry| (entry.0, entry.1));
        let settled_frame =
            end_frame.saturating_sub((SYLLABLE_SECONDS * f64::from(rate_hz)) as u64);
        let waits = |entry: &(u64, u32, Entry)| {
            entry.0 >= if is_syllable(&entry.2) { settled_frame } else { end_frame }
        };
        let complete = self.pending.iter().position(waits).unwrap_or(self.pending.len());
        for (frame, watch, value) in self.pending.drain(..complete) {
            let mut time = frame as f64 / f64::from(rate_hz);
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
                Entry::Frame(seconds, posture) => {
                    time = seconds;
                    match &*posture {
                        Frame::Pose(pose) => joints(pose),
                        Frame::Face(face) => weights(face),
                        Frame::Vector(vector) => format!("{:?}", &vector[..]),
                    }
                }
            };
            let port = serde_json::Value::from(self.ports[watch as usize].as_str());
            let _ =
                writeln!(self.lines, r#"{{"time": {time:?}, "port": {port}, "value": {value}}}"#);
        }
    }
}

fn is_syllable(entry: &Entry) -> bool {
    matches!(entry, Entry::Report(Traced::Event(EventKind::Syllable { .. })))
}

fn joints(pose: &Pose) -> String {
    let joint = |(bone, at): (&Bone, Vec3)| {
        format!(r#""{}": [{:.5}, {:.5}, {:.5}]"#, bone.name, at.x, at.y, at.z)
    };
    let joints: Vec<_> = SKELETON.iter().zip(pose.world::<BONES>().0).map(joint).collect();
    format!(r#"{{"joints": {{{}}}}}"#, joints.join(", "))
}

fn weights(Face { weights, head: [yaw, pitch, roll], .. }: &Face) -> String {
    let weights: Vec<_> =
        SHAPES.iter().zip(weights).map(|(name, it)| format!(r#""{name}": {it:.4}"#)).collect();
    format!(
        r#"{{"weights": {{{}}}, "head": [{yaw:.3}, {pitch:.3}, {roll:.3}]}}"#,
        weights.join(", ")
    )
}

fn event(kind: EventKind) -> String {
    let note = |event, note: crate::node::Note| {
        let (key, velocity, channel) = (note.key, kind.velocity(), note.channel + 1);
        format!(
            r#"{{"event": "{event}", "note": {key}, "velocity": {velocity:?}, "channel": {channel}}}"#
        )
    };
    match kind {
        EventKind::NoteOn { note: it, .. } => note("note_on", it),
        EventKind::NoteOff { note: it } => note("note_off", it),
        EventKind::Syllable { syllable, note, .. } => {
            let text =
                serde_json::Value::from(String::from_iter(syllable.written).trim_end_matches('\0'));
            format!(
                r#"{{"text": {text}, "vowel": "{}", "note": {}}}"#,
                syllable.sound.vowel().letter(),
                note.key
            )
        }
        EventKind::Glide { note } => format!(r#"{{"event": "glide", "note": {}}}"#, note.key),
        EventKind::Rest => "null".into(),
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
    }
}
