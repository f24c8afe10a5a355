use bunraku_node::midi::{self, Keyboard};
use bunraku_node::*;

table!(INPUTS: Port {
    MIDI = Port::midi("midi", "From devices, `--midi`, takes and the computer keyboard."),
});
table!(OUTPUTS: Port {
    NOTES = Port::events("notes", "Notes and bends. The sustain pedal delays their ends."),
    WHEEL = Port::control("wheel", "The modulation wheel, from 0 to 1."),
    PRESSURE = Port::control("pressure", "Aftertouch, from 0 to 1."),
});
table!(PARAMS: Param {
    CHANNEL = Param::integer("channel", 0, 0, 16, "The channel to listen to, or 0 for all."),
    LOW = Param::integer("low", 0, 0, 127, "The lowest key to pass. Middle C is 60."),
    HIGH = Param::integer("high", 127, 0, 127, "The highest key to pass."),
    BEND = Param::new("bend", 2.0, 0.0, 48.0, "The reach of the pitch wheel.")
        .unit("semitones")
        .knob(0.0, 12.0)
        .glide_ms(0.0),
    PANIC = Param::toggle(
        "panic",
        true,
        "Whether All Sound Off (controller 120) and System Reset set off the engine's panic.",
    ),
});
table!(SETTINGS: Setting {
    PORT = Setting::text("port", "", "Part of the name of the devices to listen to. Empty means all."),
});

pub const KIND: Kind = Kind::new("MidiIn", build)
    .help(
        "Notes from MIDI keyboards.\n\n\
        Devices can be plugged in and pulled out while the patch plays. Two `MidiIn`s with \
        different `low` and `high` split a keyboard. A key that is down when the filters change \
        still ends when it is lifted.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

const MOD_WHEEL: u8 = 1;
const CHANNEL_PRESSURE: u8 = 0xD0;
/// Hides the steps between a controller's 128 values.
const SMOOTHING_SECONDS: f32 = 0.02;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    build.listen_to_midi_ports(build.text(PORT));
    let slew = 1.0 / (SMOOTHING_SECONDS * build.rate_hz());
    Ok(Box::new(MidiIn { keyboard: Keyboard::default(), controls: [(0.0, 0.0); 2], slew }))
}

struct MidiIn {
    keyboard: Keyboard,
    /// The wheel and the pressure, each as its value and its target.
    controls: [(f32, f32); 2],
    slew: f32,
}

impl Node for MidiIn {
    fn process(&mut self, io: &mut Io) {
        let channel = io.value(CHANNEL) as u8;
        let (keys, bend) = (io.value(LOW) as u8..=io.value(HIGH) as u8, io.value(BEND));
        let mut panics = false;
        for event in io.events(MIDI) {
            let send = |kind| io.send(NOTES, Event { kind, ..*event });
            let EventKind::Midi(bytes @ [status, first, second]) = event.kind else {
                self.keyboard.release_all(send);
                continue;
            };
            // A key or pedal may have gone down before the filter changed.
            let lets_go = matches!(
                (status & 0xF0, first, second),
                (midi::NOTE_OFF, ..)
                    | (midi::NOTE_ON, _, 0)
                    | (midi::CONTROL_CHANGE, midi::SUSTAIN_PEDAL, ..64)
                    | (0xF0, ..)
            );
            if channel != 0 && status & 15 != channel - 1 && !lets_go {
                continue;
            }
            match (status & 0xF0, first) {
                (midi::NOTE_ON, key) if second > 0 && !keys.contains(&key) => continue,
                // Files often begin by silencing every channel, just before their first notes.
                (midi::NOTE_ON, _) => panics = false,
                (midi::CONTROL_CHANGE, midi::ALL_SOUND_OFF) | (0xF0, _) => panics = true,
                (midi::CONTROL_CHANGE, MOD_WHEEL) => self.controls[0].1 = f32::from(second) / 127.0,
                (CHANNEL_PRESSURE, _) => self.controls[1].1 = f32::from(first) / 127.0,
                _ => {}
            }
            self.keyboard.play(bytes, bend, send);
        }
        if panics && io.is_on(PANIC) {
            io.request_panic();
        }
        for (port, (value, target)) in [WHEEL, PRESSURE].into_iter().zip(&mut self.controls) {
            if value == target {
                io.mono_out(port).fill(*value);
                continue;
            }
            for out in io.mono_out(port).iter_mut() {
                *value = target.clamp(*value - self.slew, *value + self.slew);
                *out = *value;
            }
        }
    }

    fn reset(&mut self) {
        self.keyboard = Keyboard::default();
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.controls);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.controls = state.get()?;
        Ok(())
    }
}
