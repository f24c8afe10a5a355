use std::collections::BTreeSet;
use std::time::Instant;

use bunraku_engine::clock::shifted;
use bunraku_node::*;
use rosc::OscType;
use rtrb::Producer;

use super::packet;
use super::senders::{Courier, Destination, outlet};

table!(INPUTS: Port {
    IN = Port::control("in", "Sent as `value` when it changes."),
    NOTES = Port::events("notes", "Sent as `note`, `bend` and `trigger`."),
});
table!(PARAMS: Param {
    CLOCK = Param::toggle("clock", true, "Whether to send `tempo`, `playing`, `beat` and `bar`."),
    RATE = Param::new("rate", 60.0, 1.0, 500.0, "The most values to send in a second.")
        .unit("Hz")
        .log(1.0, 500.0),
});
table!(SETTINGS: Setting {
    TO = Setting::text("to", "127.0.0.1:9001", "The host and UDP port to send to."),
    ADDRESS = Setting::text("address", "/bunraku", "What every address starts with."),
});

pub const KIND: Kind = Kind::new("OscOut", build)
    .help(
        "Sends a control signal, notes and the beat to another program over OSC.

Each message leaves when its moment is heard, so lights or pictures can follow the show without \
Link. A render sends nothing.

| After `address` | Values |
|---|---|
| `/value` | a float |
| `/note` | the key as an integer, and the velocity as a float; 0 ends the note |
| `/bend`, `/trigger` | semitones; a velocity |
| `/beat` | the beat in the bar as an integer from 1, on each beat |
| `/bar` | the bar as an integer from 1, on each bar |
| `/tempo`, `/playing` | a float; 1 or 0. Both are sent on each change and each bar. |",
    )
    .inputs(INPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

const RING: usize = 2048;

#[derive(Clone, Copy)]
enum Item {
    Value(f32),
    Event(EventKind),
    Tempo(f32),
    Playing(bool),
    Beat(i32),
    Bar(i32),
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let address = build.text(ADDRESS);
    super::check_address(address).map_err(|cause| BuildError::in_text(ADDRESS, 0, cause))?;
    let speller = Speller { address: address.trim_end_matches('/').into(), held: BTreeSet::new() };
    let ring = outlet(build, TO, RING, speller)?;
    let rate_hz = build.rate_hz();
    Ok(Box::new(OscOut {
        ring,
        rate_hz,
        value: 0.0,
        transport: None,
        next_frame: 0,
        must_release: false,
    }))
}

struct OscOut {
    ring: Producer<(Instant, Item)>,
    rate_hz: f32,
    /// As last sent.
    value: f32,
    transport: Option<(f32, bool)>,
    /// Changes wait for this, to keep to the rate.
    next_frame: u64,
    must_release: bool,
}

impl Node for OscOut {
    fn process(&mut self, io: &mut Io) {
        let clock = io.clock();
        let Some(heard_at) = clock.heard_at else { return };
        let mut send = |offset: usize, item| {
            let at = shifted(heard_at, offset as f64 / f64::from(self.rate_hz));
            self.ring.push((at, item)).is_ok()
        };
        self.must_release = self.must_release && !send(0, Item::Event(EventKind::AllOff));
        for event in io.events(NOTES) {
            // What found no room might have been a note-off.
            self.must_release |= !send(event.offset.into(), Item::Event(event.kind));
        }
        let beat = clock.next_multiple(1.0);
        let beat_offset = clock.offset_of(beat).filter(|_| io.is_on(CLOCK));
        let (beat, per_bar) = (beat as i32, clock.beats_per_bar as i32);
        let bar_offset = beat_offset.filter(|_| beat % per_bar == 0);
        let is_time = clock.frame >= self.next_frame;

        let transport = (clock.tempo_bpm as f32, clock.playing);
        let is_news = self.transport != Some(transport) && is_time && io.is_on(CLOCK);
        if let Some(offset) = bar_offset.or(is_news.then_some(0)) {
            let is_sent =
                send(offset, Item::Tempo(transport.0)) && send(offset, Item::Playing(transport.1));
            self.transport = is_sent.then_some(transport);
        }
        bar_offset.map(|offset| send(offset, Item::Bar(beat.div_euclid(per_bar) + 1)));
        beat_offset.map(|offset| send(offset, Item::Beat(beat.rem_euclid(per_bar) + 1)));

        let value = io.mono(IN)[BLOCK - 1];
        let has_moved = is_time && value != self.value && send(BLOCK - 1, Item::Value(value));
        if has_moved {
            self.value = value;
        }
        if has_moved || is_news {
            self.next_frame = clock.frame + (self.rate_hz / io.value(RATE)) as u64;
        }
    }

    fn reset(&mut self) {
        self.must_release = true;
    }
}

struct Speller {
    address: String,
    held: BTreeSet<u8>,
}

impl Courier for Speller {
    type Item = Item;

    fn deliver(&mut self, item: Item, to: &mut Destination) {
        let mut send = |name: &str, args: Vec<OscType>| {
            to.send(&packet::write(&format!("{}/{name}", self.address), args))
        };
        let note = |key: u8, velocity: f32| vec![i32::from(key).into(), velocity.into()];
        match item {
            Item::Value(value) => send("value", vec![value.into()]),
            Item::Tempo(bpm) => send("tempo", vec![bpm.into()]),
            Item::Playing(playing) => send("playing", vec![i32::from(playing).into()]),
            Item::Beat(beat) => send("beat", vec![beat.into()]),
            Item::Bar(bar) => send("bar", vec![bar.into()]),
            Item::Event(EventKind::NoteOn { note: Note { key, .. }, velocity }) => {
                self.held.insert(key);
                send("note", note(key, velocity));
            }
            Item::Event(EventKind::NoteOff { note: Note { key, .. } }) => {
                self.held.remove(&key);
                send("note", note(key, 0.0));
            }
            Item::Event(EventKind::AllOff) => {
                std::mem::take(&mut self.held)
                    .into_iter()
                    .for_each(|key| send("note", note(key, 0.0)));
            }
            Item::Event(EventKind::Bend { semitones, .. }) => send("bend", vec![semitones.into()]),
            Item::Event(EventKind::Trigger { velocity }) => send("trigger", vec![velocity.into()]),
            Item::Event(_) => {}
        }
    }

    fn finish(&mut self, to: &mut Destination) {
        self.deliver(Item::Event(EventKind::AllOff), to);
    }
}
