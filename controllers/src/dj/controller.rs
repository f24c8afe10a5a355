//! A `Controller` off the audio thread: from messages, names and keys to its bindings and outputs.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::sync::Arc;

use bunraku_engine::midi::{NOTE_OFF, NOTE_ON};
use bunraku_engine::session::Remote;
use bunraku_node::{Arg, EventKind, Input, Pickup, SurfaceView, Worker, WorkerContext, lock};

use super::action::{Binding, Ending};
use super::bind::Bindings;
use super::decoder::{Decoder, Gesture, Touch};
use super::jog::Speedometer;
use super::keys;
use super::layout::{Layout, Named};
use super::names::{self, Form};

/// The node's one input, by which its outputs are set.
pub(super) const MIDI_INPUT: usize = 0;
/// More turns or clicks than a hand makes at once.
const MAX_TURN: f64 = 1000.0;

pub(crate) fn for_controllers(
    remote: &Remote,
    mut act: impl FnMut(&mut Controller, &mut WorkerContext),
) {
    remote.for_inline_workers(|worker, out| {
        if let Some(controller) = (worker as &mut dyn Any).downcast_mut() {
            act(controller, out);
        }
    });
}

pub(crate) struct Controller {
    pub(super) layout: Layout,
    bindings: Bindings,
    state: State,
    view: Arc<SurfaceView>,
    /// Whether the audio half may be new, and know nothing of the controls.
    has_inherited: bool,
}

/// All that outlives a reload. It refers to controls by name.
#[derive(Default)]
struct State {
    decoders: BTreeMap<Source, Decoder>,
    /// The notes whose starts were kept from `MidiIn`s: port, channel and key.
    claimed_notes: BTreeSet<(String, u8, u8)>,
    held: Vec<Held>,
    /// The outputs that have left their rest.
    outputs: BTreeMap<String, f32>,
    jogs: BTreeMap<String, Speedometer>,
    /// The device that last moved each knob.
    movers: BTreeMap<String, Source>,
    is_next_key_shifted: bool,
    ticked_seconds: f64,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Port(String),
    /// A take or OSC.
    Address,
    Keyboard,
}

/// A button that is down.
struct Held {
    source: Source,
    control: String,
    endings: Vec<Ending>,
    /// Set if its release would no longer be understood.
    is_lost: bool,
}

impl Controller {
    pub(super) fn new(layout: Layout, bindings: Bindings, view: Arc<SurfaceView>) -> Self {
        Self { layout, bindings, state: State::default(), view, has_inherited: false }
    }

    /// Lets go of a lost device's buttons, and forgets where its knobs were.
    pub fn unplug(&mut self, port: &str, out: &mut WorkerContext) {
        let source = Source::Port(port.into());
        self.release(|held| held.source == source, out);
        self.state.decoders.remove(&source);
        self.state.claimed_notes.retain(|note| note.0 != port);
    }

    pub(super) fn is_down(&self, control: &str) -> bool {
        self.state.held.iter().any(|held| held.control == control)
    }

    pub(super) fn is_shifted(&self) -> bool {
        self.state.held.iter().any(|held| names::is_shift(&held.control))
    }

    pub(super) fn bindings_of(&self, control: &str, is_shifted: bool) -> &[Binding] {
        self.bindings.get(control).map_or(&[], |layers| &layers[layer(layers, is_shifted)])
    }

    fn apply(&mut self, source: &Source, touch: Touch, out: &mut WorkerContext) {
        let Touch { control, is_shifted, gesture } = touch;
        let Some(&Named { form, .. }) = self.layout.controls.get(&control) else { return };
        // A second press means that a release was lost.
        self.release(|held| held.source == *source && held.control == control, out);
        if matches!(gesture, Gesture::Release | Gesture::Turn(0.0)) {
            return;
        }
        let is_shifted = is_shifted || self.is_shifted();
        let bindings = self.bindings.get_mut(&control).into_iter();
        let bindings = bindings.flat_map(|layers| &mut layers[layer(layers, is_shifted)]);
        let endings = bindings.filter_map(|binding| binding.perform(gesture, out)).collect();

        let before = self.output(&control, form);
        let value = match (gesture, form) {
            (Gesture::Move { to, .. }, _) => {
                self.state.movers.insert(control.clone(), source.clone());
                to
            }
            (Gesture::Put(position), _) => position,
            (Gesture::Turn(turns), Form::Jog) => {
                return self.state.jogs.entry(control).or_default().turn(turns);
            }
            (Gesture::Turn(share), Form::Knob) => (before + share).clamp(0.0, 1.0),
            (Gesture::Turn(clicks), _) => before + clicks,
            (Gesture::Press { .. } | Gesture::Release, _) => {
                let (source, control) = (source.clone(), control.clone());
                self.state.held.push(Held { source, control, endings, is_lost: false });
                1.0
            }
        };
        self.set_output(&control, value, out);
    }

    fn release(&mut self, is_chosen: impl Fn(&Held) -> bool, out: &mut WorkerContext) {
        for held in Vec::from_iter(self.state.held.extract_if(.., |held| is_chosen(held))) {
            held.endings.iter().for_each(|ending| ending.send(out));
            self.set_output(&held.control, self.is_down(&held.control).into(), out);
        }
    }

    fn output(&self, control: &str, form: Form) -> f32 {
        self.state.outputs.get(control).copied().unwrap_or_else(|| names::at_rest(control, form))
    }

    fn set_output(&mut self, control: &str, value: f32, out: &mut WorkerContext) {
        if let Some(&Named { output: Some(output), .. }) = self.layout.controls.get(control)
            && self.state.outputs.insert(control.into(), value) != Some(value)
        {
            out.post(MIDI_INPUT, EventKind::Value { output: output as u8, value });
        }
    }

    fn find_pickups(&self, out: &WorkerContext) -> Vec<Pickup> {
        let (mut pickups, is_shifted) = (Vec::new(), self.is_shifted());
        for (control, source) in &self.state.movers {
            let position = self.state.decoders.get(source).and_then(|it| it.position(control));
            pickups.extend(self.bindings_of(control, is_shifted).iter().filter_map(|binding| {
                let is_below = binding.is_below(position?, out)?;
                Some(Pickup {
                    address: binding.address.clone(),
                    control: control.clone(),
                    is_below,
                })
            }));
        }
        pickups
    }
}

/// A control with nothing in the shift layer works as usual there, as a fader must.
fn layer(layers: &[Vec<Binding>; 2], is_shifted: bool) -> usize {
    usize::from(is_shifted && !layers[1].is_empty())
}

impl Worker for Controller {
    fn work(&mut self, out: &mut WorkerContext) {
        self.tick(out);
    }

    fn receive(&mut self, input: Input, out: &mut WorkerContext) -> Result<bool, String> {
        match input {
            Input::Midi { port, bytes } => return Ok(self.midi(port, bytes, out)),
            Input::Message { name, args } => self.message(name, args, out)?,
            Input::Key { key, is_down } => self.key(key, is_down, out),
            Input::Predecessor(old) => {
                old.downcast_mut().into_iter().for_each(|it| self.inherit(it))
            }
            Input::Removal => self.release(|_| true, out),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl Controller {
    fn inherit(&mut self, old: &mut Self) {
        (self.state, self.has_inherited) = (take(&mut old.state), true);
        for held in &mut self.state.held {
            held.is_lost = !self.layout.controls.contains_key(&held.control)
                || matches!(&held.source, Source::Port(port)
                    if !self.layout.agrees(&old.layout, port, &held.control));
        }
    }

    fn midi(&mut self, port: Option<&str>, bytes: [u8; 3], out: &mut WorkerContext) -> bool {
        let profile = match port {
            Some(port) if !self.layout.hears(port) => return false,
            Some(port) => self.layout.profile_of(port),
            None => self.layout.guess(bytes),
        };
        if profile.is_none() && !self.layout.raw.knows(bytes) {
            return false;
        }
        let source = port.map_or(Source::Address, |port| Source::Port(port.into()));
        let decoder = self.state.decoders.entry(source.clone()).or_default();
        let profiles = profile.map(|it| &**it).into_iter().chain([&self.layout.raw]);
        let touches: Vec<_> =
            profiles.flat_map(|it| decoder.hear(it, bytes, out.seconds())).collect();
        let held_before = self.state.held.len();
        touches.into_iter().for_each(|touch| self.apply(&source, touch, out));

        let [status, key, velocity] = bytes;
        let note = || (port.unwrap_or_default().to_string(), status & 15, key);
        match status & 0xF0 {
            NOTE_ON if velocity > 0 => _ = self.state.claimed_notes.insert(note()),
            // A note that reached a `MidiIn` before it was bound must end there too.
            NOTE_ON | NOTE_OFF => {
                return self.state.claimed_notes.remove(&note())
                    || self.state.held.len() < held_before;
            }
            _ => {}
        }
        true
    }

    fn message(&mut self, name: &str, args: &[Arg], out: &mut WorkerContext) -> Result<(), String> {
        let (control, is_shifted) = names::split_layer(name);
        let form = self.layout.find(&control)?.form;
        let share = |number: f64| number.clamp(0.0, 1.0) as f32;
        let gestures = match (form, args) {
            (Form::Meter, _) => return Err(format!("{control} is a meter, and only shows")),
            (Form::Button, []) => vec![Gesture::Press { velocity: 1.0 }, Gesture::Release],
            (_, &[Arg::Number(number)]) if number.is_finite() => vec![match form {
                Form::Button if share(number) > 0.0 => Gesture::Press { velocity: share(number) },
                Form::Button => Gesture::Release,
                Form::Knob => Gesture::Put(share(number)),
                _ => Gesture::Turn(number.clamp(-MAX_TURN, MAX_TURN) as f32),
            }],
            _ => return Err(format!("{control} takes one number")),
        };
        for gesture in gestures {
            self.apply(
                &Source::Address,
                Touch { control: control.clone(), is_shifted, gesture },
                out,
            );
        }
        Ok(())
    }

    fn tick(&mut self, out: &mut WorkerContext) {
        if take(&mut self.has_inherited) {
            self.release(|held| held.is_lost, out);
            for (control, value) in take(&mut self.state.outputs) {
                self.set_output(&control, value, out);
            }
        }
        let seconds = out.seconds();
        let overdue = self.state.decoders.iter_mut().flat_map(|(source, decoder)| {
            decoder.overdue(seconds).map(|touch| (source.clone(), touch))
        });
        for (source, touch) in Vec::from_iter(overdue) {
            self.apply(&source, touch, out);
        }
        let mut jogs = take(&mut self.state.jogs);
        for (control, wheel) in &mut jogs {
            self.set_output(control, wheel.turns_per_second(seconds), out);
        }
        self.state.jogs = jogs;

        let elapsed = seconds - std::mem::replace(&mut self.state.ticked_seconds, seconds);
        for binding in self.bindings.values_mut().flatten().flatten() {
            binding.follow_level(elapsed as f32, out);
        }
        *lock(&self.view.pickups) = self.find_pickups(out);
    }

    fn key(&mut self, key: char, is_down: bool, out: &mut WorkerContext) {
        let Some((control, turn)) = keys::control(key) else {
            self.state.is_next_key_shifted |= key == keys::SHIFT && is_down;
            return;
        };
        let is_it = |held: &Held| held.source == Source::Keyboard && held.control == control;
        let gesture = match turn {
            _ if !is_down => Gesture::Release,
            Some(amount) => Gesture::Turn(amount),
            None if self.state.held.iter().any(is_it) => return,
            None => Gesture::Press { velocity: 1.0 },
        };
        let is_shifted = self.state.is_next_key_shifted;
        self.state.is_next_key_shifted &= is_down;
        self.apply(&Source::Keyboard, Touch { control, is_shifted, gesture }, out);
    }
}
