use bunraku_node::{EventKind, Io, Kind, Node, Note, Param, Port, Timing, table};

use super::lag::range_end;
use super::math::blend;
use super::note_set::NoteSet;

pub const KIND: Kind = Kind::new("Envelope", |build| {
    Ok(Box::new(Envelope { rate_hz: build.rate_hz(), adsr: Adsr::default() }))
})
.help(
    "Makes a parameter rise and fall with each note: attack, decay, sustain and release.

Wire notes in, and the output to a `gain` or a filter's `hz`. It rests at `min`. Each new note \
starts the attack again from the present level, and the release begins when the last note held \
ends. A trigger plays the attack and then decays all the way to `min`, unless a note is held.

The attack is a straight line. Decay and release fall quickly at first, like a struck object, \
and are over in exactly their time.",
)
.inputs(INPUTS)
.outputs(OUTPUTS)
.params(PARAMS);

const fn time(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, 0.0, 120.0, help).unit("s").log(0.001, 10.0)
}

table!(INPUTS: Port { GATE = Port::events("gate", "Notes and triggers.") });
table!(OUTPUTS: Port { OUT = Port::control("out", "A value between `min` and `max`.") });
table!(PARAMS: Param {
    ATTACK = time("attack", 0.005, "The time to rise to the peak."),
    DECAY = time("decay", 0.2, "The time to fall from the peak to `sustain`."),
    SUSTAIN = Param::new(
        "sustain",
        0.7,
        0.0,
        1.0,
        "The share of the peak that stays while a note is held.",
    ),
    RELEASE = time("release", 0.3, "The time to fall to `min` after the last note ends."),
    MIN = range_end("min", 0.0, "The value at rest."),
    MAX = range_end("max", 1.0, "The peak of a note at full velocity. Set it below `min` to duck."),
    VELOCITY = Param::new(
        "velocity",
        1.0,
        0.0,
        1.0,
        "How much softer notes lower the peak: not at all (0), or in proportion (1).",
    ),
    LEGATO = Param::toggle(
        "legato",
        false,
        "On, a note that overlaps another does not start the attack again.",
    ),
});

struct Envelope {
    rate_hz: f32,
    adsr: Adsr,
}

impl Node for Envelope {
    fn process(&mut self, io: &mut Io) {
        let frames =
            |param| (f64::from(io.value(param)) * f64::from(self.rate_hz)).round().max(1.0);
        let progress_per_frame = [ATTACK, DECAY, RELEASE].map(|param| 1.0 / frames(param));
        let [sustain, min, max] = [SUSTAIN, MIN, MAX].map(|param| io.param(param));
        let (sensitivity, legato) = (io.value(VELOCITY), io.is_on(LEGATO));
        let peak = |velocity| blend(1.0, velocity, sensitivity);
        let mut events = io.events(GATE).iter().peekable();
        for (at, value) in io.mono_out(OUT).iter_mut().enumerate() {
            while let Some(event) = events.next_if(|event| usize::from(event.offset) <= at) {
                match event.kind {
                    EventKind::NoteOn { note, velocity } => {
                        self.adsr.press(note, peak(velocity), legato)
                    }
                    EventKind::NoteOff { note } => self.adsr.lift(note),
                    EventKind::Trigger { velocity } => self.adsr.strike(peak(velocity)),
                    EventKind::AllOff => self.adsr.release(),
                    _ => {}
                }
            }
            *value =
                blend(min.at(at), max.at(at), self.adsr.next(progress_per_frame, sustain.at(at)));
        }
    }

    fn reset(&mut self) {
        self.adsr = Adsr::default();
    }

    fn timing(&self, params: &[f32]) -> Timing {
        // A trigger has no release, and ends with its decay.
        Timing::tail(params[RELEASE].max(params[ATTACK] + params[DECAY]))
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    Attack,
    /// Its end is the sustain.
    Decay,
    /// Its end is rest.
    #[default]
    Release,
}

#[derive(Default)]
struct Adsr {
    held: NoteSet,
    is_held: bool,
    stage: Stage,
    progress: f64,
    /// The level at which the stage began.
    from: f32,
    peak: f32,
    level: f32,
}

impl Adsr {
    fn press(&mut self, note: Note, peak: f32, legato: bool) {
        if !(legato && self.is_held) {
            self.strike(peak);
        }
        self.held.insert(note);
        self.is_held = true;
    }

    fn lift(&mut self, note: Note) {
        self.held.remove(note);
        if self.is_held && self.held.is_empty() {
            self.release();
        }
    }

    fn strike(&mut self, peak: f32) {
        self.peak = peak;
        self.begin(Stage::Attack);
    }

    fn release(&mut self) {
        (self.held, self.is_held) = (NoteSet::default(), false);
        if self.stage != Stage::Release {
            self.begin(Stage::Release);
        }
    }

    fn begin(&mut self, stage: Stage) {
        (self.stage, self.progress, self.from) = (stage, 0.0, self.level);
    }

    /// The next frame's level, from 0 to 1, given the pace of each stage.
    #[inline]
    fn next(&mut self, progress_per_frame: [f64; 3], sustain: f32) -> f32 {
        let step = progress_per_frame[self.stage as usize];
        // Rounding must not add a frame to a stage.
        self.progress =
            if self.progress + 1.001 * step >= 1.0 { 1.0 } else { self.progress + step };
        let left = (1.0 - self.progress) as f32;
        self.level = match self.stage {
            Stage::Attack => blend(self.peak, self.from, left),
            Stage::Decay if self.is_held => blend(self.peak * sustain, self.from, left.powi(3)),
            Stage::Decay | Stage::Release => self.from * left.powi(3),
        };
        if self.stage == Stage::Attack && left == 0.0 {
            self.begin(Stage::Decay);
        }
        self.level
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOW: Note = Note::new(0, 60);
    const OTHER: Note = Note::new(1, 60);

    /// Two frames to each stage.
    fn run<const FRAMES: usize>(adsr: &mut Adsr) -> [f32; FRAMES] {
        std::array::from_fn(|_| adsr.next([0.5; 3], 0.5))
    }

    #[test]
    fn the_last_of_overlapping_notes_releases() {
        let mut adsr = Adsr::default();
        adsr.press(LOW, 1.0, false);
        assert_eq!(run(&mut adsr), [0.5, 1.0, 0.5625, 0.5, 0.5]);
        adsr.press(OTHER, 1.0, false);
        adsr.lift(LOW);
        assert_eq!(run(&mut adsr), [0.75, 1.0, 0.5625, 0.5]);
        adsr.press(LOW, 1.0, true);
        adsr.lift(OTHER);
        assert_eq!(run(&mut adsr), [0.5; 2]);
        adsr.lift(LOW);
        assert_eq!(run(&mut adsr), [0.0625, 0.0, 0.0]);
    }

    #[test]
    fn a_stray_note_off_does_not_cut_a_trigger() {
        let mut adsr = Adsr::default();
        adsr.strike(1.0);
        adsr.lift(LOW);
        assert_eq!(run(&mut adsr), [0.5, 1.0, 0.125, 0.0, 0.0]);
    }

    #[test]
    fn on_and_off_in_one_frame_leave_nothing_on() {
        let mut adsr = Adsr::default();
        adsr.press(LOW, 1.0, false);
        adsr.lift(LOW);
        assert_eq!(run(&mut adsr), [0.0; 4]);
    }
}
