//! The `Controller` kind, and its half on the audio thread, which only holds the outputs.

use std::sync::Arc;
use std::time::Duration;

use bunraku_engine::extension::PatchAccess;
use bunraku_formats::Source;
use bunraku_node::*;

use super::bind;
use super::controller::{Controller, MIDI_INPUT};
use super::keys;
use super::layout::Layout;
use super::names::{self, Form, OUTPUTS};
use super::profile::{self, Profile};

const INPUTS: &[Port] = &[Port::midi("midi", "From devices, and from takes and OSC.")];
table!(SETTINGS: Setting {
    PROFILE = Setting::file(
        "profile",
        profile::CHOICES,
        "What the device's messages mean. `auto` knows each built-in device by its port's name.",
    ),
    PORT = Setting::text(
        "port",
        "",
        "Part of the name of the device to listen to. Empty means any that fits the profile.",
    ),
    BIND = Setting::tree(
        "bind",
        r#"{ "deck1.filter": "bell.brightness" }"#,
        "What each control works: a target, a target with options, or a list of them.",
    ),
});

pub const KIND: Kind = Kind::new("Controller", build)
    .help(
        "A DJ controller or any other MIDI knobs and pads, bound to the patch.\n\n\
        Controls have the same names on every device, so one patch plays on all of them, and on \
        the computer keyboard when there is none. A device can be plugged in at any time. A knob \
        waits until it reaches its parameter's value, so nothing jumps, and lights follow what \
        their buttons are bound to.\n\n\
        Each control is also an output to wire, as are a profile's own names, such as `fader1`. \
        [Controllers](controllers.md) tells of ranges, curves, the shift layer and profiles.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .settings(SETTINGS);

/// A button opens a gain without a click; a knob hides its 128 steps.
const BUTTON_SECONDS: f32 = 0.003;
const KNOB_SECONDS: f32 = 0.02;

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let profiles = build.load(
        PROFILE,
        |name| {
            Profile::built_in(name).map_or_else(|| Profile::all_built_in().collect(), |it| vec![it])
        },
        |path, bytes| {
            let source = Source::decode(path, bytes).map_err(|problem| vec![problem])?;
            Ok(vec![Arc::new(profile::read(&source)?)])
        },
    )?;
    let (mut layout, scope) = (Layout::new(profiles.to_vec(), build.text(PORT)), build.scope());
    let bindings =
        build.tree(BIND, |value, problems| bind::read(value, &mut layout, scope, problems));
    for (name, _) in &layout.outputs[OUTPUTS.len()..] {
        build.add_output(name)?;
    }
    build.claim(layout.outputs.len() * 4 * size_of::<Block>())?;
    let output = |(name, form): &(String, Form)| {
        let seconds = match form {
            Form::Button => BUTTON_SECONDS,
            Form::Encoder => 0.0,
            _ => KNOB_SECONDS,
        };
        Output::new(names::at_rest(name, *form), (seconds * build.rate_hz()) as u32)
    };
    let outputs = layout.outputs.iter().map(output).collect();
    // The audio half may go on from the last load, and with it the view that was published then.
    let view = build
        .previous()
        .unwrap_or_else(|| Arc::new(SurfaceView { keys: keys::HELP, ..SurfaceView::default() }));
    build.publish(view.clone());
    build.add_worker(
        Controller::new(layout, bindings.unwrap_or_default(), view),
        Some(Duration::ZERO),
    );
    Ok(Box::new(Outputs { outputs, has_run: false }))
}

struct Outputs {
    outputs: Vec<Output>,
    has_run: bool,
}

/// A value that goes to each new target in a line.
struct Output {
    target: f32,
    step: f32,
    frames_left: u32,
    glide_frames: u32,
    /// How much of this block has been written.
    written: usize,
}

impl Output {
    fn new(value: f32, glide_frames: u32) -> Self {
        Self {
            target: value,
            step: 0.0,
            frames_left: 0,
            glide_frames: glide_frames.max(1),
            written: 0,
        }
    }

    fn value(&self) -> f32 {
        self.target - self.step * self.frames_left as f32
    }

    fn aim(&mut self, target: f32) {
        if target != self.target {
            self.step = (target - self.value()) / self.glide_frames as f32;
            (self.target, self.frames_left) = (target, self.glide_frames);
        }
    }

    fn write_until(&mut self, end: usize, block: &mut Block) {
        while self.frames_left > 0 && self.written < end {
            self.frames_left -= 1;
            block[self.written] = self.value();
            self.written += 1;
        }
        block[self.written..end].fill(self.target);
        self.written = end % BLOCK;
    }
}

impl Node for Outputs {
    fn process(&mut self, io: &mut Io) {
        for event in io.events(MIDI_INPUT) {
            if let EventKind::Value { output: port, value } = event.kind
                && let Some(output) = self.outputs.get_mut(usize::from(port))
            {
                output.write_until(event.offset.into(), io.mono_out(port.into()));
                output.aim(value.clamp(-1e9, 1e9));
                // Nothing has been heard yet, so there is nothing to glide from.
                if !self.has_run && event.offset == 0 {
                    output.frames_left = 0;
                }
            }
        }
        for (port, output) in self.outputs.iter_mut().enumerate() {
            match (output.frames_left, output.written) {
                (0, 0) => io.mono_out(port).fill(output.target),
                _ => output.write_until(BLOCK, io.mono_out(port)),
            }
        }
        self.has_run = true;
    }

    /// The controls stay where the hands have left them.
    fn reset(&mut self) {}

    fn save(&self, state: &mut StateWriter) {
        self.outputs.iter().for_each(|it| state.put(it.target));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        for output in &mut self.outputs {
            output.target = state.get()?;
        }
        Ok(())
    }
}
