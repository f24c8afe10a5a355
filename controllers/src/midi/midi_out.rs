use bunraku_engine::midi::{
    ALL_NOTES_OFF, CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_BEND, SUSTAIN_PEDAL,
};
use bunraku_node::midi::KEY_PRESSURE;
use bunraku_node::*;

use super::feed::{Feeder, PORT_SETTING};

table!(INPUTS: Port {
    NOTES = Port::events("notes", "Notes, bends and triggers."),
});
table!(PARAMS: Param {
    CHANNEL = Param::integer("channel", 1, 0, 16, "The channel to send on, or 0 for each note's own."),
    BEND = Param::new("bend", 2.0, 0.01, 96.0, "The reach of the pitch wheel, as set on the device.")
        .unit("semitones")
        .knob(1.0, 12.0)
        .glide_ms(0.0),
    KEY = Param::integer("key", 36, 0, 127, "The key that a trigger plays. 36 is a bass drum."),
    CC = Param::integer("cc", -1, -1, 119, "The controller that `value` is sent as, or -1 for none."),
    VALUE = Param::new("value", 0.0, 0.0, 1.0, "The controller's position, sent when it changes.")
        .glide_ms(0.0),
});
table!(SETTINGS: Setting { PORT = PORT_SETTING });

pub const KIND: Kind = Kind::new("MidiOut", build)
    .help(
        "Plays a synthesizer or another program over MIDI.\n\n\
        Each message leaves at the moment when the patch's own sound for it is heard. The device \
        can be plugged in at any time, and no note is left on by a panic, a reload, a loose cable \
        or the end of the show. A render sends nothing.",
    )
    .inputs(INPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

const MAX_NOTES: usize = 256;
const TRIGGER_SECONDS: f64 = 0.05;
/// Leaves most of a cable's thousand messages a second to the notes.
const CONTROL_EVERY_SECONDS: f64 = 0.005;
const CENTRE: u16 = 8192;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    Ok(Box::new(MidiOut {
        feeder: Feeder::new(build, build.text(PORT))?,
        held: Vec::with_capacity(MAX_NOTES),
        bends: [CENTRE; 16],
        control: None,
        next_control_frame: 0,
        used_channels: 0,
        stuck_channels: 0,
    }))
}

struct MidiOut {
    feeder: Feeder,
    held: Vec<Held>,
    bends: [u16; 16],
    /// The last control change that was sent.
    control: Option<[u8; 3]>,
    next_control_frame: u64,
    /// A bit each: those that have had a note, and those where a run that crashed may have left one on.
    used_channels: u32,
    stuck_channels: u32,
}

#[derive(Clone, Copy)]
struct Held {
    until: Until,
    /// As sent, since the parameters may change before the note ends.
    channel: u8,
    key: u8,
}

#[derive(Clone, Copy, PartialEq)]
enum Until {
    Off(Note),
    Frame(u64),
}

impl MidiOut {
    fn start(&mut self, offset: usize, note: Held, velocity: f32) {
        self.end(offset, |held| held.until == note.until && held.key == note.key);
        if self.held.len() < MAX_NOTES {
            // Devices differ in whether they count a key's note-ons, so none is sent twice.
            if self.holds(note) {
                self.feeder.send(offset, [NOTE_OFF | note.channel, note.key, 0]);
            }
            self.held.push(note);
            self.used_channels |= 1 << note.channel;
            let velocity = (velocity * 127.0).round().clamp(1.0, 127.0) as u8;
            self.feeder.send(offset, [NOTE_ON | note.channel, note.key, velocity]);
        }
    }

    fn holds(&self, note: Held) -> bool {
        self.held.iter().any(|held| (held.channel, held.key) == (note.channel, note.key))
    }

    /// A key that two players hold ends with the last of them.
    fn end(&mut self, offset: usize, is_chosen: impl Fn(&Held) -> bool) {
        while let Some(at) = self.held.iter().position(&is_chosen) {
            let note = self.held.remove(at);
            if !self.holds(note) {
                self.feeder.send(offset, [NOTE_OFF | note.channel, note.key, 0]);
            }
        }
    }

    fn bend(&mut self, offset: usize, channel: u8, steps: u16) {
        if std::mem::replace(&mut self.bends[usize::from(channel)], steps) != steps {
            self.feeder.send(offset, [PITCH_BEND | channel, steps as u8 & 127, (steps >> 7) as u8]);
        }
    }

    fn end_all(&mut self, offset: usize) {
        self.end(offset, |_| true);
        (0..16).for_each(|channel| self.bend(offset, channel, CENTRE));
    }

    fn frames(&self, seconds: f64) -> u64 {
        (seconds * self.feeder.rate_hz()) as u64
    }

    fn send_control(&mut self, control: Option<[u8; 3]>, frame: u64) {
        let old = std::mem::replace(&mut self.control, control);
        if let Some([status, SUSTAIN_PEDAL, 64..=127]) = old
            && control.is_none_or(|new| new[..2] != [status, SUSTAIN_PEDAL])
        {
            self.feeder.send(0, [status, SUSTAIN_PEDAL, 0]);
        }
        if let Some(bytes) = control.filter(|_| control != old) {
            self.feeder.send(0, bytes);
            self.next_control_frame = frame + self.frames(CONTROL_EVERY_SECONDS);
        }
    }
}

impl Node for MidiOut {
    fn process(&mut self, io: &mut Io) {
        let (frame, fixed) = (io.clock().frame, (io.value(CHANNEL) as u8).checked_sub(1));
        let channel = |own: u8| fixed.unwrap_or(own & 15);
        if self.feeder.begin_block(io.clock()) {
            let stuck = std::mem::take(&mut self.stuck_channels);
            for channel in (0..16).filter(|it| stuck & 1 << it != 0) {
                for control in [SUSTAIN_PEDAL, ALL_NOTES_OFF] {
                    self.feeder.send(0, [CONTROL_CHANGE | channel, control, 0]);
                }
            }
            self.control.into_iter().for_each(|bytes| self.feeder.send(0, bytes));
        }
        if frame >= self.next_control_frame {
            let value = (io.value(VALUE) * 127.0).round() as u8;
            let control = [CONTROL_CHANGE | channel(0), io.value(CC) as u8, value];
            self.send_control((io.value(CC) >= 0.0).then_some(control), frame);
        }
        self.end(0, |held| matches!(held.until, Until::Frame(end) if end <= frame));

        for event in io.events(NOTES) {
            let offset = usize::from(event.offset);
            match event.kind {
                EventKind::NoteOn { note, velocity } => {
                    let (until, key) = (Until::Off(note), note.key & 127);
                    self.start(
                        offset,
                        Held { until, channel: channel(note.channel), key },
                        velocity,
                    );
                }
                EventKind::Trigger { velocity } => {
                    let until = Until::Frame(frame + offset as u64 + self.frames(TRIGGER_SECONDS));
                    let key = io.value(KEY) as u8;
                    self.start(offset, Held { until, channel: channel(0), key }, velocity);
                }
                EventKind::NoteOff { note } => self.end(offset, |it| it.until == Until::Off(note)),
                EventKind::NotePressure { note, pressure } => {
                    let pressure = (pressure * 127.0).round().clamp(0.0, 127.0) as u8;
                    for held in self.held.iter().filter(|it| it.until == Until::Off(note)) {
                        self.feeder.send(offset, [KEY_PRESSURE | held.channel, held.key, pressure]);
                    }
                }
                EventKind::AllOff => self.end_all(offset),
                EventKind::Bend { channel: own, semitones } => {
                    let steps = f32::from(CENTRE) * (1.0 + semitones / io.value(BEND));
                    self.bend(offset, channel(own), steps.round().clamp(0.0, 16_383.0) as u16);
                }
                _ => {}
            }
        }
    }

    fn reset(&mut self) {
        self.end_all(BLOCK);
        // A pedal that is down would hold the notes on. It goes down again in the next block.
        self.send_control(None, 0);
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.used_channels);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.used_channels = state.get()?;
        self.stuck_channels = self.used_channels;
        Ok(())
    }
}
