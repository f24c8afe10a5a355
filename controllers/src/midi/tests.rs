//! The engine, the sender and the clock together, on simulated time.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use bunraku_engine::Registry;
use bunraku_engine::clock::{seconds_between, shifted};
use bunraku_engine::lock;
use bunraku_engine::log::Log;
use bunraku_engine::session::{Arg, Engine, Loaded, Origin, Session, SessionOptions};
use bunraku_node::BLOCK;

use super::outlet::{Opened, Outlets};
use super::sender::Lines;
use super::*;

const RATE: f64 = 48e3;
const LATENCY_SECONDS: f64 = 0.01;
const BLOCK_SECONDS: f64 = BLOCK as f64 / RATE;

struct Rig {
    session: Session,
    engine: Engine,
    clock: MidiClock,
    lines: Lines,
    outlets: Outlets,
    started: Instant,
    /// The time at which the next block is rendered. It is heard a latency later.
    seconds: f64,
    wire: Arc<Mutex<Vec<Vec<u8>>>>,
    /// What has been sent, and when.
    sent: Vec<(f64, Vec<u8>)>,
}

impl Rig {
    fn new(node: &str) -> Self {
        let text = format!("Patch(version: 1, nodes: {{ it: {node} }})");
        let origin = Origin::Text { name: String::new(), text };
        let loaded = Loaded::new(&Registry::of(&[FAMILY]), &origin, RATE as u32, None).unwrap();
        let (session, mut engine) =
            Session::start(loaded, &SessionOptions::default(), Log::new().0).unwrap();
        let (clock, started) = (MidiClock::new(), Instant::now());
        engine.follow(vec![clock.leader()]);
        clock.listen_as_told(&session.remote().show());
        let (lines, outlets, wire, sent) = Default::default();
        Self { session, engine, clock, lines, outlets, started, seconds: 0.0, wire, sent }
    }

    fn plug_in(&mut self) -> Opened {
        let wire = self.wire.clone();
        let speaker = move |bytes: &[u8]| {
            lock(&wire).push(bytes.into());
            true
        };
        let opened = self.outlets.open("", Box::new(speaker));
        self.lines.review(&self.session.remote().show(), &self.outlets.list());
        opened
    }

    fn run_until(&mut self, seconds: f64) {
        while self.seconds < seconds {
            self.engine.next_frame_leaves_at(shifted(self.started, self.seconds + LATENCY_SECONDS));
            self.engine.fill(&mut [0.0; BLOCK], 1, |_| {});
            let mut now = Some(shifted(self.started, self.seconds));
            self.seconds += BLOCK_SECONDS;
            while let Some(at) = now.filter(|at| *at < shifted(self.started, self.seconds)) {
                now = self.lines.send_due(at);
                let at = seconds_between(self.started, at);
                self.sent.extend(lock(&self.wire).drain(..).map(|bytes| (at, bytes)));
            }
        }
    }

    /// Runs on, and gives all that was sent but pulses.
    fn after(&mut self, messages: &[(&str, &[f64])]) -> Vec<Vec<u8>> {
        for (address, numbers) in messages {
            let args = Vec::from_iter(numbers.iter().copied().map(Arg::Number));
            self.session.remote().send(address, &args).unwrap();
        }
        self.run_until(self.seconds + 0.2);
        self.sent.drain(..).map(|it| it.1).filter(|bytes| bytes != &[PULSE]).collect()
    }

    fn hear(&mut self, seconds: f64, bytes: &[u8]) {
        self.run_until(seconds);
        self.clock.hear("drums", bytes, shifted(self.started, seconds));
    }

    /// Sends pulses that jitter by up to 2 ms, and gives the time of the next.
    fn hear_beats(&mut self, from: f64, beats: u32, bpm: f64) -> f64 {
        for pulse in (0..24 * beats).map(f64::from) {
            self.hear(from + pulse * 2.5 / bpm + 0.002 * (pulse * pulse).sin(), &[PULSE]);
        }
        from + f64::from(beats) * 60.0 / bpm
    }

    /// How far what is heard is ahead of a clock that is at `beat` at `seconds`.
    fn lead_ms(&self, beat: f64, seconds: f64, bpm: f64) -> f64 {
        let ours = self.session.remote().meters().beat();
        1e3 * ((ours - beat) * 60.0 / bpm - (self.seconds + LATENCY_SECONDS - seconds))
    }
}

#[test]
fn notes_end_on_their_own_channel_and_a_controller_is_sent_when_it_changes() {
    let mut rig = Rig::new("MidiOut(channel: 2, cc: 74, value: 1)");
    let _synth = rig.plug_in();
    assert_eq!(rig.after(&[("/it/notes", &[60.0, 0.5])]), [[0xB1, 74, 127], [0x91, 60, 64]]);
    assert_eq!(rig.after(&[("/it/value", &[0.999])]), [[0; 3]; 0]);
    let moved = [("/it/cc", &[-1.0][..]), ("/it/channel", &[10.0]), ("/it/notes", &[60.0, 0.0])];
    assert_eq!(rig.after(&moved), [[0x81, 60, 0]]);
    assert_eq!(rig.after(&[("/it/notes", &[])]), [[0x99, 36, 127], [0x89, 36, 0]]);
}

#[test]
fn a_flood_that_overflows_the_queue_leaves_no_note_on() {
    let mut rig = Rig::new("MidiOut()");
    let _synth = rig.plug_in();
    assert_eq!(rig.after(&[("/it/notes", &[60.0, 1.0])]), [[0x90, 60, 127]]);
    for key in (0..6000).map(|step| f64::from(step % 100)) {
        rig.session.remote().send("/it/notes", &[key, 1.0].map(Arg::Number)).unwrap();
        rig.session.remote().send("/it/notes", &[key, 0.0].map(Arg::Number)).unwrap();
        rig.engine.fill(&mut [0.0; 4], 1, |_| {});
    }
    let sent = rig.after(&[]);
    assert_eq!(sent[0], [0x80, 60, 0]);
    assert!(sent.len() < 100 && sent[sent.len() - 1][0] == 0x80, "{sent:?}");
}

#[test]
fn the_clock_leaves_when_its_beat_is_heard_and_tells_newcomers_the_place() {
    let mut rig = Rig::new("MidiClockOut()");
    let first = rig.plug_in();
    rig.run_until(4.0);
    assert_eq!(rig.sent[0].1, [START]);
    assert_eq!(rig.sent.len(), 1 + 192);
    for (pulse, (at, bytes)) in rig.sent.drain(..).skip(1).enumerate() {
        let error = at - LATENCY_SECONDS - pulse as f64 / 48.0;
        assert!(bytes == [PULSE] && error.abs() < 1.0 / RATE, "pulse {pulse} is {error} s late");
    }
    rig.run_until(4.05);
    assert_eq!(rig.after(&[("/engine/playing", &[0.0])]), [[STOP]]);
    rig.run_until(rig.seconds + 1.0);
    assert!(rig.sent.len().abs_diff(48) <= 1, "the tempo goes on while the beat stands");
    let resumed = rig.after(&[("/engine/playing", &[1.0])]);
    assert_eq!(resumed, [&[SONG_POSITION, 33, 0][..], &[CONTINUE]]);
    drop(first);
    let _second = rig.plug_in();
    assert_eq!(rig.after(&[]), [&[STOP][..], &[SONG_POSITION, 35, 0], &[CONTINUE]]);
}

#[test]
fn the_transport_follows_start_tempo_stop_and_position() {
    let mut rig = Rig::new("MidiClockIn()");
    let meters = rig.session.remote().clone();
    let meters = meters.meters();
    rig.hear(1.0, &[START]);
    let next = rig.hear_beats(1.01, 16, 128.0);
    assert!((meters.tempo_bpm() - 128.0).abs() < 0.1 && rig.lead_ms(16.0, next, 128.0).abs() < 1.0);
    let next = rig.hear_beats(next, 8, 90.0);
    assert!((meters.tempo_bpm() - 90.0).abs() < 0.1 && rig.lead_ms(24.0, next, 90.0).abs() < 1.0);

    rig.hear(next, &[STOP]);
    rig.run_until(next + 5.0);
    assert!(!meters.is_playing() && (meters.beat() - 24.0).abs() < 0.05);
    rig.hear(next + 5.0, &[SONG_POSITION, 0, 2]);
    rig.hear(next + 7.0, &[CONTINUE]);
    let next = rig.hear_beats(next + 7.01, 8, 90.0);
    assert!(meters.is_playing() && rig.lead_ms(72.0, next, 90.0).abs() < 1.0);
}

#[test]
fn a_clock_that_comes_and_goes_never_stops_the_beat_or_moves_it_far() {
    let mut rig = Rig::new("MidiClockIn()");
    let mut seconds = 2.0;
    for _ in 0..2 {
        seconds = rig.hear_beats(seconds, 8, 120.0) + 3.004;
        rig.clock.hear("other", &[STOP], shifted(rig.started, rig.seconds));
        rig.run_until(seconds);
        assert!(rig.lead_ms(0.0, LATENCY_SECONDS, 120.0).abs() < 25.0);
    }
}

#[test]
fn another_ports_clock_is_not_followed() {
    let mut rig = Rig::new("MidiClockIn(port: \"Sampler\")");
    rig.hear_beats(0.1, 4, 90.0);
    assert_eq!(rig.session.remote().meters().tempo_bpm(), 120.0);
}
