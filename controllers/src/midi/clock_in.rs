//! Follows another machine's MIDI clock.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bunraku_engine::clock::{Lead, Leader, Ours, seconds_between, shifted};
use bunraku_engine::controls;
use bunraku_engine::lock;
use bunraku_engine::session::Show;
use bunraku_node::*;
use rtrb::{Consumer, Producer, RingBuffer};

use super::clock_filter::ClockFilter;
use super::{CONTINUE, PULSE, PULSES_PER_BEAT, PULSES_PER_SIXTEENTH, SONG_POSITION, START, STOP};

table!(SETTINGS: Setting {
    PORT = Setting::text(
        "port",
        "",
        "Part of the name of the device to follow. Empty means the first that sends a clock.",
    ),
});

pub const KIND: Kind = Kind::new("MidiClockIn", |build| {
    build.publish(Arc::new(WantedPort(build.text(PORT).to_lowercase())));
    Ok(Box::new(ClockIn))
})
.help(
    "Makes the whole show follow a drum machine's or another program's MIDI clock.\n\n\
        It follows tempo, Start, Stop, Continue and Song Position, and smooths out jitter. If the \
        clock goes away, the show runs on at the last tempo. `engine.offset` makes up for a delay \
        on the way. It needs no wires, and does nothing in a render.",
)
.settings(SETTINGS);

/// More than two pulses at the slowest tempo.
const GAP: Duration = Duration::from_millis(300);
/// How far past its last pulse a clock is trusted. It allows for the output's latency and the
/// offset, by which the transport is ahead.
const TRUSTED_SECONDS: f64 = 1.0;

struct WantedPort(String);

/// The node only stands for the wish; the transport does the following.
struct ClockIn;

impl Node for ClockIn {
    fn process(&mut self, _: &mut Io) {}

    fn reset(&mut self) {}
}

/// The clock that the ports hear, on its way to the transport.
#[derive(Clone, Default)]
pub struct MidiClock(Arc<Mutex<Receiver>>);

#[derive(Default)]
struct Receiver {
    wanted: Vec<Arc<WantedPort>>,
    /// The port that is followed, when it was first heard, and when last.
    source: Option<(String, Instant, Instant)>,
    filter: ClockFilter,
    state: State,
    readings: Option<Producer<Reading>>,
}

#[derive(Clone, Copy, Default)]
struct State {
    /// Counts the breaks, after each of which `next_pulse` must be read afresh.
    run: u32,
    /// `None` until the clock has said.
    is_playing: Option<bool>,
    /// Whether pulses are counted from the top of the song.
    is_located: bool,
    next_pulse: i64,
    first_pulse: i64,
}

#[derive(Clone, Copy)]
struct Reading {
    at: Instant,
    period_seconds: Option<f64>,
    state: State,
}

impl MidiClock {
    pub fn new() -> Self {
        Self::default()
    }

    /// It leads while the patch has a `MidiClockIn` and its device sends a clock. Only the latest
    /// leader to be made is fed.
    pub fn leader(&self) -> Box<dyn Leader> {
        let (sent, readings) = RingBuffer::new(256);
        lock(&self.0).readings = Some(sent);
        Box::new(ClockLeader { readings, latest: None, run: None, shift_beats: None, plays: None })
    }

    /// Tells whether the show wants a clock.
    pub(super) fn listen_as_told(&self, show: &Show) -> bool {
        let mut receiver = lock(&self.0);
        receiver.wanted = show.published().map(|(_, port)| port).collect();
        !receiver.wanted.is_empty()
    }

    /// `port` is in lower case.
    pub(super) fn hear(&self, port: &str, bytes: &[u8], at: Instant) {
        if matches!(bytes, [PULSE | START | CONTINUE | STOP] | [SONG_POSITION, ..=127, ..=127]) {
            lock(&self.0).hear(port, bytes, at);
        }
    }
}

impl Receiver {
    fn hear(&mut self, port: &str, bytes: &[u8], mut at: Instant) {
        let Some(origin) = self.admit(port, at) else { return };
        let state = &mut self.state;
        match *bytes {
            [PULSE] => {
                at = shifted(origin, self.filter.pulse(seconds_between(origin, at)));
                state.next_pulse += i64::from(state.is_playing != Some(false));
            }
            [STOP] => state.begin_run(Some(false)),
            [SONG_POSITION, low, high] => {
                let sixteenths = i64::from(high) << 7 | i64::from(low);
                (state.next_pulse, state.is_located) = (sixteenths * PULSES_PER_SIXTEENTH, true);
                state.begin_run(state.is_playing);
                self.filter.restart();
            }
            _ => {
                if bytes == [START] {
                    (state.next_pulse, state.is_located) = (0, true);
                }
                state.begin_run(Some(true));
                // Many machines start their pulses afresh, out of step with those before.
                self.filter.restart();
            }
        }
        let reading = Reading { at, period_seconds: self.filter.period_seconds(), state: *state };
        // It is full only while another leader leads.
        let _ = self.readings.as_mut().map(|ring| ring.push(reading));
    }

    /// Keeps to one port until that falls silent. Gives the moment that its times count from.
    fn admit(&mut self, port: &str, at: Instant) -> Option<Instant> {
        self.wanted.iter().find(|part| port.contains(&part.0))?;
        match &mut self.source {
            Some((name, origin, last)) if at - *last < GAP => {
                if name != port {
                    return None;
                }
                *last = at;
                return Some(*origin);
            }
            // A machine may well be silent from its stop or its start until its first pulse.
            Some((name, ..)) if name == port && self.state.is_waiting() => {}
            _ => {
                self.state.is_located = false;
                self.state.begin_run(None);
            }
        }
        self.filter.restart();
        self.source = Some((port.into(), at, at));
        Some(at)
    }
}

impl State {
    fn begin_run(&mut self, is_playing: Option<bool>) {
        (self.run, self.is_playing) = (self.run.wrapping_add(1), is_playing);
        self.first_pulse = self.next_pulse;
    }

    fn is_waiting(&self) -> bool {
        self.next_pulse == self.first_pulse
    }
}

struct ClockLeader {
    readings: Consumer<Reading>,
    latest: Option<Reading>,
    run: Option<u32>,
    /// From the clock's count to our beat, once the two have been laid together.
    shift_beats: Option<f64>,
    /// The performer's own start or stop, which stands until the clock's next.
    plays: Option<bool>,
}

impl Leader for ClockLeader {
    fn name(&self) -> &'static str {
        "MIDI clock"
    }

    fn lead(&mut self, ours: &Ours) -> Option<Lead> {
        let readings = std::iter::from_fn(|| self.readings.pop().ok());
        self.latest = readings.last().or(self.latest);
        let Reading { at, period_seconds, state } = self.latest?;
        let since = seconds_between(at, ours.at);
        if since > TRUSTED_SECONDS {
            self.shift_beats = None;
            return None;
        }
        let is_new = self.run.replace(state.run) != Some(state.run);
        if is_new {
            (self.shift_beats, self.plays) = (None, None);
        }
        self.plays = ours.play_request.or(self.plays);

        let measured = period_seconds.map(|period| 60.0 / PULSES_PER_BEAT / period);
        let Param { min, max, .. } = controls::PARAMS[controls::TEMPO];
        let tempo_bpm = measured.map_or(ours.tempo_bpm, |bpm| bpm.clamp(min.into(), max.into()));
        let mut lead =
            Lead { beat: ours.beat, tempo_bpm, playing: false, starts_at: f64::MIN, peers: 1 };
        let plays = self.plays.or(state.is_playing).unwrap_or(ours.playing);
        if !plays || state.is_waiting() {
            self.shift_beats = None;
            lead.playing = plays && (state.is_playing != Some(true) || self.plays.is_some());
            return Some(lead);
        }

        let beat = (state.next_pulse - 1) as f64 / PULSES_PER_BEAT + since * tempo_bpm / 60.0;
        if state.is_located {
            // One block at rest lets the transport play the downbeat that it hears of too late.
            lead.playing = !(is_new && ours.playing && state.is_playing.is_some());
            (lead.beat, lead.starts_at) = (beat, state.first_pulse as f64 / PULSES_PER_BEAT);
        } else {
            // With no position to go by, the beat stays where it is, to the nearest pulse.
            let nearest = || ((ours.beat - beat) * PULSES_PER_BEAT).round() / PULSES_PER_BEAT;
            (lead.beat, lead.playing) =
                (beat + *self.shift_beats.get_or_insert_with(nearest), true);
        }
        Some(lead)
    }
}
