//! `Harmony`: more parts from one sung line.

mod scale;

use bunraku_node::{
    BLOCK, BadState, Build, BuildError, Event, EventKind, Io, Kind, Node, Note, Param, Port,
    StateReader, StateWriter, table,
};

use super::pending::Pending;
use crate::basic::math::{bipolar, random_bits};
use crate::bends::{MergedBends, merged_events};
use scale::{ROOTS, SCALES};

pub const KIND: Kind = Kind::new("Harmony", build)
    .help(
        "Makes up to four more parts of one sung line: intervals in a scale, or a chord that you hold.

Wire each part to a `Singer` of its own, and place each where you like. A part of 0 steps doubles \
the melody. Every syllable of every part is a little late and out of tune in its own way, as in a choir.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS);

table!(INPUTS: Port {
    MELODY = Port::events("syllables", "The line, from `Lyrics` or `Song`; or plain notes."),
    CHORD = Port::events("chord", "In `Chord` mode, the keys to sing. The first part has the lowest."),
});
table!(OUTPUTS: Port {
    _PART_1 = Port::events("part1", "The first part."),
    _PART_2 = Port::events("part2", "The second part."),
    _PART_3 = Port::events("part3", "The third part."),
    _PART_4 = Port::events("part4", "The fourth part."),
});
table!(PARAMS: Param {
    MODE = Param::choice("mode", &["Scale", "Chord"], "Whether the parts follow the melody in a scale, or sing the held chord."),
    ROOT = Param::choice("root", &ROOTS, "The scale's first note."),
    SCALE = Param::choice("scale", &SCALES, "The scale that steps are counted in."),
    STEPS_1 = Param::integer("steps1", 2, -24, 24, "The first part's steps from the melody: 2 is a third above.").knob(-7.0, 7.0),
    _STEPS_2 = Param::integer("steps2", -3, -24, 24, "The second part's: -3 is a fourth below.").knob(-7.0, 7.0),
    _STEPS_3 = Param::integer("steps3", -7, -24, 24, "The third part's: -7 is an octave below.").knob(-7.0, 7.0),
    _STEPS_4 = Param::integer("steps4", 0, -24, 24, "The fourth part's: 0 is the melody itself.").knob(-7.0, 7.0),
    SPREAD = Param::new("spread", 0.4, 0.0, 1.0, "How much the parts differ. At 1 a syllable is up to 30 ms late and 20 cents out."),
});

const PARTS: usize = 4;
const MOST_LATE_SECONDS: f32 = 0.03;
const MOST_DETUNE_SEMITONES: f32 = 0.2;
const MAX_KEYS: usize = 16;
const MAX_WAITING: usize = 128;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let part = |()| Part {
        key: None,
        sung: None,
        detune: 0.0,
        late_frames: 0,
        last_frame: 0,
        waiting: Pending::with_capacity(MAX_WAITING),
    };
    Ok(Box::new(Harmony {
        rate_hz: build.rate_hz(),
        seed: build.seed(),
        drawn: 0,
        frame: 0,
        melody: None,
        melody_keys: Vec::with_capacity(MAX_KEYS),
        chord: Vec::with_capacity(MAX_KEYS),
        bends: MergedBends::default(),
        bend_semitones: 0.0,
        parts: [(); PARTS].map(part),
    }))
}

struct Part {
    key: Option<u8>,
    /// Whether that key is a syllable's, and not a plain note's.
    sung: Option<bool>,
    detune: f32,
    late_frames: u64,
    /// No event may overtake the one before.
    last_frame: u64,
    waiting: Pending<Event>,
}

struct Harmony {
    rate_hz: f32,
    seed: u64,
    drawn: u64,
    frame: u64,
    /// The event that started what the melody sounds, with its present key.
    melody: Option<EventKind>,
    /// Plain notes, the latest last.
    melody_keys: Vec<(Note, f32)>,
    /// The lowest first.
    chord: Vec<Note>,
    bends: MergedBends,
    bend_semitones: f32,
    parts: [Part; PARTS],
}

impl Harmony {
    fn key_of(&self, part: usize, melody_key: u8, io: &Io) -> Option<u8> {
        let [steps, root, scale] = [STEPS_1 + part, ROOT, SCALE].map(|it| io.value(it));
        match io.is_on(MODE) {
            true => self.chord.get(part).map(|it| it.key),
            false => scale::shifted(melody_key, steps as i32, root as usize, scale as usize),
        }
    }

    /// Sends `kind` as late as the part is, with the time and the marks of `cause`.
    fn send(&mut self, index: usize, cause: &Event, kind: EventKind, io: &mut Io) {
        let part = &mut self.parts[index];
        part.last_frame =
            part.last_frame.max(self.frame + u64::from(cause.offset) + part.late_frames);
        if let Some(soonest) = part.waiting.put(part.last_frame, Event { kind, ..*cause }) {
            io.send(index, Event { offset: 0, ..soonest });
        }
    }

    fn send_bend(&mut self, index: usize, cause: &Event, io: &mut Io) {
        let bend = if io.is_on(MODE) { 0.0 } else { self.bend_semitones };
        let semitones = bend + self.parts[index].detune;
        self.send(index, cause, EventKind::Bend { channel: 0, semitones }, io);
    }

    /// Brings each part to its key. With `restarts`, the melody has begun a new sound.
    fn follow(&mut self, cause: &Event, restarts: bool, io: &mut Io) {
        let melody_key = self.melody.as_mut().and_then(EventKind::note_mut).map(|it| it.key);
        let is_sung = self.melody.map(|it| matches!(it, EventKind::Syllable { .. }));
        for index in 0..PARTS {
            let key = melody_key.and_then(|it| self.key_of(index, it, io));
            let part = &mut self.parts[index];
            let (former, was_sung) = (
                std::mem::replace(&mut part.key, key),
                std::mem::replace(&mut part.sung, key.and(is_sung)),
            );
            if key == former && !restarts {
                continue;
            }
            if let Some((note, mut start)) = key.map(|it| Note::new(0, it)).zip(self.melody) {
                start.note_mut().into_iter().for_each(|it| *it = note);
                if restarts {
                    self.vary(index, io.value(SPREAD));
                }
                self.send_bend(index, cause, io);
                // A part that joins a syllable has missed its consonant.
                let resumed = cause.resumed || (!restarts && is_sung == Some(true));
                match !restarts && was_sung == Some(true) {
                    true => self.send(index, cause, EventKind::Glide { note }, io),
                    false => self.send(index, &Event { resumed, ..*cause }, start, io),
                }
            }
            match (former, was_sung) {
                (Some(old), Some(false)) if key != former || is_sung == Some(true) => {
                    self.send(index, cause, EventKind::NoteOff { note: Note::new(0, old) }, io);
                }
                (_, Some(true)) if key.is_none() => self.send(index, cause, EventKind::Rest, io),
                _ => {}
            }
        }
    }

    fn vary(&mut self, index: usize, spread: f32) {
        let [late, detune] =
            [1, 2].map(|it| spread * bipolar(random_bits(self.seed, self.drawn + it)));
        self.drawn += 2;
        self.parts[index].late_frames = (late.abs() * MOST_LATE_SECONDS * self.rate_hz) as u64;
        self.parts[index].detune = detune * MOST_DETUNE_SEMITONES;
    }

    fn hear_melody(&mut self, event: &Event, io: &mut Io) {
        if let Some(EventKind::Bend { semitones, .. }) = self.bends.follow(event) {
            self.bend_semitones = semitones;
            (0..PARTS).for_each(|index| self.send_bend(index, event, io));
        }
        let latest = self.melody_keys.last().copied();
        match event.kind {
            EventKind::Syllable { .. } => {
                self.melody_keys.clear();
                self.melody = Some(event.kind);
                self.follow(event, true, io);
            }
            EventKind::Glide { note } => {
                self.melody.iter_mut().filter_map(EventKind::note_mut).for_each(|it| *it = note);
                self.follow(event, false, io);
            }
            EventKind::Rest if latest.is_none() => {
                self.melody = None;
                self.follow(event, false, io);
            }
            EventKind::NoteOn { note, .. } | EventKind::NoteOff { note } => {
                self.melody_keys.retain(|it| it.0 != note);
                let velocity = event.kind.velocity();
                if velocity > 0.0 {
                    self.melody_keys.drain(..self.melody_keys.len() / MAX_KEYS);
                    self.melody_keys.push((note, velocity));
                }
                if velocity > 0.0 || latest.is_some_and(|it| it.0 == note) {
                    self.melody = self
                        .melody_keys
                        .last()
                        .map(|&(note, velocity)| EventKind::NoteOn { note, velocity });
                    self.follow(event, true, io);
                }
            }
            EventKind::NoteBend { note, semitones } if !io.is_on(MODE) => {
                for index in 0..PARTS {
                    if let Some(note) = self.key_of(index, note.key, io).map(|it| Note::new(0, it))
                    {
                        self.send(index, event, EventKind::NoteBend { note, semitones }, io);
                    }
                }
            }
            _ => {}
        }
    }

    fn hear_chord(&mut self, event: &Event) {
        if let EventKind::NoteOn { note, .. } | EventKind::NoteOff { note } = event.kind {
            self.chord.retain(|it| *it != note);
            if event.kind.velocity() > 0.0 && self.chord.len() < MAX_KEYS {
                self.chord.insert(self.chord.partition_point(|it| it.key < note.key), note);
            }
        }
    }
}

impl Node for Harmony {
    fn process(&mut self, io: &mut Io) {
        // The keys of a chord that change together are one change.
        let mut change = Event::new(0, EventKind::Rest);
        for (port, event) in merged_events(io, [CHORD, MELODY]) {
            if event.kind == EventKind::AllOff {
                self.reset();
                (0..PARTS).for_each(|index| io.send(index, *event));
            } else if port == CHORD {
                self.hear_chord(event);
                change = Event { resumed: false, ..*event };
            } else {
                self.hear_melody(event, io);
            }
        }
        self.follow(&change, false, io);
        for (index, part) in self.parts.iter_mut().enumerate() {
            while let Some((frame, event)) = part.waiting.take_due(self.frame + BLOCK as u64 - 1) {
                io.send(index, Event { offset: (frame - self.frame) as u8, ..event });
            }
        }
        self.frame += BLOCK as u64;
    }

    fn reset(&mut self) {
        (self.melody, self.bend_semitones) = (None, 0.0);
        self.melody_keys.clear();
        self.chord.clear();
        self.bends.clear();
        for part in &mut self.parts {
            (part.key, part.sung) = (None, None);
            part.waiting.clear();
        }
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.drawn);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.drawn = state.get::<u64>()? & (u64::MAX >> 1);
        Ok(())
    }
}
