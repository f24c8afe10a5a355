use bunraku_node::*;

use super::feed::{Feeder, PORT_SETTING};
use super::{CONTINUE, PULSE, PULSES_PER_BEAT, PULSES_PER_SIXTEENTH, SONG_POSITION, START, STOP};

table!(PARAMS: Param {
    TRANSPORT = Param::toggle(
        "transport",
        true,
        "Whether starts, stops and positions are sent too. Off, the device gets only the tempo.",
    ),
});
table!(SETTINGS: Setting { PORT = PORT_SETTING });

pub const KIND: Kind = Kind::new("MidiClockOut", build)
    .help(
        "Keeps drum machines and other programs in time with MIDI clock.\n\n\
        It sends 24 pulses a beat, also while the show is stopped, with Start, Stop, Continue and \
        Song Position. A device that is plugged in late joins at the right place on the next \
        sixteenth note. A render sends nothing.",
    )
    .params(PARAMS)
    .settings(SETTINGS);

/// What 14 bits can count.
const SONG_SIXTEENTHS: i64 = 1 << 14;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let feeder = Feeder::new(build, build.text(PORT))?;
    Ok(Box::new(ClockOut { feeder, running: None, is_announced: false, idle_phase: 0.0 }))
}

struct ClockOut {
    feeder: Feeder,
    /// While the beat runs: the next pulse's number, and the beat where the last block ended.
    running: Option<(i64, f64)>,
    /// Whether the devices have been told to play.
    is_announced: bool,
    /// While it is stopped: how far it is to the next pulse, from 0 to 1.
    idle_phase: f64,
}

impl ClockOut {
    fn stop(&mut self) {
        if std::mem::take(&mut self.is_announced) {
            self.feeder.send(0, [STOP, 0, 0]);
        }
    }

    /// Tells the devices where the next pulse will be, and gives its number.
    fn locate(&mut self, clock: &Clock) -> i64 {
        self.stop();
        let sixteenth = (4.0 * clock.window().start).ceil() as i64;
        // Going round by whole bars keeps the downbeat.
        let bar = 4 * i64::from(clock.beats_per_bar);
        match sixteenth.rem_euclid(SONG_SIXTEENTHS / bar * bar) {
            0 => self.feeder.send(0, [START, 0, 0]),
            place => {
                self.feeder.send(0, [SONG_POSITION, place as u8 & 127, (place >> 7) as u8]);
                self.feeder.send(0, [CONTINUE, 0, 0]);
            }
        }
        self.is_announced = true;
        sixteenth.saturating_mul(PULSES_PER_SIXTEENTH)
    }

    fn idle(&mut self, clock: &Clock) {
        let per_frame = PULSES_PER_BEAT * clock.tempo_bpm / 60.0 / self.feeder.rate_hz();
        for offset in 0..BLOCK {
            self.idle_phase += per_frame;
            if self.idle_phase >= 1.0 {
                self.idle_phase = self.idle_phase.fract();
                self.feeder.send(offset, [PULSE, 0, 0]);
            }
        }
    }
}

impl Node for ClockOut {
    fn process(&mut self, io: &mut Io) {
        let (clock, announces) = (io.clock(), io.is_on(TRANSPORT));
        let has_newcomer = self.feeder.begin_block(clock);
        if !clock.playing {
            self.stop();
            self.running = None;
            return self.idle(clock);
        }
        let window = clock.window();
        self.is_announced &= announces;
        let unbroken = self.running.filter(|&(_, end)| end == window.start);
        let mut pulse = match unbroken {
            Some((pulse, _)) if !announces || (self.is_announced && !has_newcomer) => pulse,
            _ if announces => self.locate(clock),
            _ => (window.start * PULSES_PER_BEAT).ceil() as i64,
        };
        for _ in 0..BLOCK {
            let Some(offset) = clock.due(pulse as f64 / PULSES_PER_BEAT) else { break };
            self.feeder.send(offset, [PULSE, 0, 0]);
            (pulse, self.idle_phase) = (pulse.saturating_add(1), 0.0);
        }
        self.running = Some((pulse, window.end));
    }

    /// A panic ends the sound, not the beat.
    fn reset(&mut self) {}
}
