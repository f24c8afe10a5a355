//! The way in to the audio thread, for every other thread.

use std::any::{Any, TypeId};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use bunraku_node::host::{SharedWorker, WorkerServices};
use bunraku_node::{Arg, EventKind, Input, Severity, Worker, WorkerContext, lock};
use rtrb::Producer;

use super::address::Resolved;
use super::outbox::Outbox;
use super::{Show, address};
use crate::controls;
use crate::log::Log;
use crate::midi::Timestamp;
use crate::realtime::{Command, Message, Meters, Navigation, Saved, TapTime};
use crate::set_list::Place;

/// The most messages that can be applied together.
pub const MAX_TOGETHER: usize = 1024;

/// Sends messages to the running show. They arrive in the order sent.
#[derive(Clone)]
pub struct Remote {
    state: Arc<Mutex<RemoteState>>,
    meters: Arc<Meters>,
    pub(super) log: Log,
}

/// One lock covers the show and the ring, so a message always goes to the nodes of the show
/// that it follows in the ring.
pub(crate) struct RemoteState {
    pub show: Arc<Show>,
    pub meters: Arc<Meters>,
    pub(super) outbox: Outbox,
    log: Log,
    is_live: bool,
    pub place: Option<Place>,
    /// Jumps and loops that have yet to be chased, in order.
    pub navigations: Vec<Navigation>,
    pub chasing: Option<Navigation>,
    /// That of the MIDI message that is being handled.
    received_at: Option<Instant>,
    /// The frame of the latest MIDI message with a timestamp, or 0 if there has been none.
    midi_frame: u64,
    /// Messages that are being gathered to go together.
    gathered: Option<Vec<Message>>,
    /// The values among them, each with its node and parameter, to store once they are accepted.
    unstored: Vec<(Option<usize>, u8, f32)>,
}

impl Remote {
    pub(super) fn new(
        show: Arc<Show>,
        ring: Producer<Command>,
        meters: Arc<Meters>,
        log: Log,
    ) -> Self {
        let state = RemoteState {
            show,
            meters: meters.clone(),
            outbox: Outbox::new(ring),
            log: log.clone(),
            is_live: false,
            place: None,
            navigations: Vec::new(),
            chasing: None,
            received_at: None,
            midi_frame: 0,
            gathered: None,
            unstored: Vec::new(),
        };
        Self { state: Arc::new(Mutex::new(state)), meters, log }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, RemoteState> {
        lock(&self.state)
    }

    pub(crate) fn go_live(&self) {
        self.state().is_live = true;
    }

    pub fn show(&self) -> Arc<Show> {
        self.state().show.clone()
    }

    pub fn meters(&self) -> &Meters {
        &self.meters
    }

    /// Where the show is in its set list, if it has one.
    pub fn place(&self) -> Option<Place> {
        self.state().place.clone()
    }

    pub(crate) fn with_place<T>(&self, act: impl FnOnce(&mut Place) -> T) -> T {
        act(self.state().place.get_or_insert_default())
    }

    /// Asks the audio thread for the state of the show's nodes, and gives that show.
    pub(crate) fn ask_to_save(&self, room_bytes: usize) -> (Arc<Show>, Option<Place>) {
        loop {
            let show = self.show();
            let saved = Box::new(Saved::with_room(show.slots(), room_bytes));
            let mut state = self.state();
            if Arc::ptr_eq(&show, &state.show) {
                state.outbox.push(Command::Save(saved));
                return (show, state.place.clone());
            }
        }
    }

    /// Sends a message for the next block.
    pub fn send(&self, address: &str, args: &[Arg]) -> Result<(), String> {
        self.send_at(0, address, args)
    }

    /// Later messages wait behind this one, so `frame` should lie in the next block at the latest.
    pub(crate) fn send_at(&self, frame: u64, address: &str, args: &[Arg]) -> Result<(), String> {
        self.state().send(frame, address, args)
    }

    /// Sends messages that take effect on one frame: the next block's first, or `frame`, which
    /// should be less than a second ahead. Gives the cause for each that could not be sent.
    pub fn send_together(
        &self,
        frame: Option<u64>,
        messages: &[(String, Vec<Arg>)],
    ) -> Vec<String> {
        let mut state = self.state();
        state.gathered = Some(Vec::new());
        let sent = messages.iter().map(|(address, args)| state.send(0, address, args));
        let mut causes: Vec<_> = sent.filter_map(Result::err).collect();
        let (gathered, values) =
            (state.gathered.take().unwrap_or_default(), std::mem::take(&mut state.unstored));
        if gathered.len() > MAX_TOGETHER || !state.post_together(frame, &gathered) {
            causes.push("too many messages at once".into());
        } else if frame.is_none() {
            // A value for later is stored by the audio thread, when it takes effect.
            values
                .into_iter()
                .for_each(|(node, param, value)| state.show.meter(node).store(param.into(), value));
        }
        causes
    }

    /// Sends a MIDI message from `port` to every node that listens to that port, or, with no
    /// port, to every node that takes MIDI with no worker to take it. `port` is in lower case.
    pub fn midi(&self, port: Option<&str>, bytes: [u8; 3]) {
        self.midi_at(0, port, bytes);
    }

    /// Like [`midi`](Self::midi), with its notes a constant delay after `time`, unless
    /// `engine.midi_timing` says otherwise. Parameters that it sets change at once.
    pub fn timed_midi(&self, port: &str, bytes: [u8; 3], time: Timestamp) {
        let mut state = self.state();
        if self.meters.engine.stored(controls::MIDI_TIMING) == 0.0 {
            state.midi_frame = state.midi_frame.max(self.meters.frame_for(time));
        }
        state.received_at = Some(time.at);
        state.midi(0, Some(port), bytes);
        state.received_at = None;
    }

    pub(crate) fn midi_at(&self, frame: u64, port: Option<&str>, bytes: [u8; 3]) {
        self.state().midi(frame, port, bytes);
    }

    /// Like [`midi`](Self::midi), for a message made up to undo what a lost port left pressed.
    /// Workers are not told, as they would take it for a move.
    pub fn undo_midi(&self, port: &str, bytes: [u8; 3]) {
        self.state().play_midi(0, Some(port), bytes, false);
    }

    /// Lets each worker with a deadline of zero act on the show.
    pub fn for_inline_workers(&self, act: impl FnMut(&mut dyn Worker, &mut WorkerContext)) {
        self.state().for_inline_workers(0, act);
    }
}

impl RemoteState {
    pub fn navigate(&mut self, navigation: Navigation) {
        self.navigations.retain(|it| !navigation.replaces(*it));
        self.navigations.push(navigation);
    }

    /// The one that plays, unless a jump is on its way.
    fn present_bar(&self) -> u32 {
        let asked = self
            .chasing
            .iter()
            .chain(&self.navigations)
            .rfind(|it| matches!(it, Navigation::GoTo(_)));
        let asked = asked.and_then(|it| it.bar()).map(|it| it as u32).or(self.meters.next_bar());
        asked.unwrap_or((self.meters.beat() / f64::from(self.show.patch.beats_per_bar)) as u32 + 1)
    }

    /// Whether the piece is going to another bar, or round a loop, and so is not near its end.
    pub fn is_navigating(&self) -> bool {
        self.chasing.is_some()
            || !self.navigations.is_empty()
            || self.meters.next_bar().is_some()
            || self.meters.looped_bars().is_some()
    }

    pub fn for_inline_workers(
        &mut self,
        frame: u64,
        mut act: impl FnMut(&mut dyn Worker, &mut WorkerContext),
    ) {
        if !self.show.inline_workers.is_empty() {
            for (node, worker) in &self.show.clone().inline_workers {
                let _ = self.call(frame, *node, worker, &mut act);
            }
        }
    }

    pub fn call<T>(
        &mut self,
        frame: u64,
        node: usize,
        worker: &SharedWorker,
        act: impl FnOnce(&mut dyn Worker, &mut WorkerContext) -> T,
    ) -> Result<T, String> {
        self.with_context(frame, node, |context| act(&mut *lock(&worker.worker), context))
    }

    pub fn with_context<T>(
        &mut self,
        frame: u64,
        node: usize,
        act: impl FnOnce(&mut WorkerContext) -> T,
    ) -> Result<T, String> {
        survive(|| act(&mut WorkerContext(&mut InlineServices { state: self, frame, node })))
    }

    fn midi(&mut self, frame: u64, port: Option<&str>, bytes: [u8; 3]) {
        let mut is_claimed = false;
        if port.is_some() {
            self.for_inline_workers(frame, |worker, context| {
                is_claimed |= worker.receive(Input::Midi { port, bytes }, context) == Ok(true);
            });
        }
        self.play_midi(frame, port, bytes, is_claimed);
    }

    fn play_midi(&mut self, frame: u64, port: Option<&str>, bytes: [u8; 3], is_claimed: bool) {
        let show = self.show.clone();
        for &(node, input) in &show.midi_inputs {
            let (slot, part) =
                (show.nodes[node].slot as u32, &show.nodes[node].built_from.needs.midi_ports);
            if port.is_none_or(|port| port.contains(part) && !(is_claimed && part.is_empty())) {
                let kind = EventKind::Midi(bytes);
                self.post_in_order(frame, Message::Event { slot, input: input as u8, kind });
            }
        }
    }

    fn send(&mut self, frame: u64, address: &str, args: &[Arg]) -> Result<(), String> {
        let (show, (name, part)) = (self.show.clone(), self.show.patch.split(address)?);
        let node = (!show.inline_workers.is_empty()).then(|| show.patch.find(name)).flatten();
        let Some(node) = node.filter(|&it| !show.nodes[it].inline_workers.is_empty()) else {
            return self.send_directly(frame, address, args, false);
        };
        let kind = &show.patch.nodes[node].descriptor;
        if let Some(output) = part.strip_suffix("/output") {
            // As a recording has it: the output alone, since what it set off is recorded too.
            let (Some(output), [Arg::Number(value)]) = (kind.output(output), args) else {
                return Err(format!("{address} is not an output with one number"));
            };
            let value = EventKind::Value { output: output as u8, value: *value as f32 };
            kind.midi_input()
                .into_iter()
                .for_each(|input| self.post_event(frame, node, input, value));
            return Ok(());
        }
        let is_midi = kind.input(part).is_some_and(|input| Some(input) == kind.midi_input());
        for worker in show.nodes[node].inline_workers.iter().filter(|_| kind.param(part).is_none())
        {
            let input = match is_midi {
                true => Input::Midi { port: None, bytes: address::raw_midi(args)? },
                false => Input::Message { name: part, args },
            };
            if self.call(frame, node, worker, |it, context| it.receive(input, context))?? {
                return Ok(());
            }
        }
        if is_midi { Ok(()) } else { self.send_directly(frame, address, args, true) }
    }

    pub fn post_event(&mut self, frame: u64, node: usize, input: usize, kind: EventKind) {
        let port = self.show.patch.nodes[node].descriptor.inputs.get(input);
        if port.is_some_and(|it| it.signal.is_events())
            && !matches!(kind, EventKind::Value { value, .. } if !value.is_finite())
        {
            let (slot, input) = (self.show.nodes[node].slot as u32, input as u8);
            self.post_in_order(frame, Message::Event { slot, input, kind });
        }
    }

    /// A worker that `is_inline` reads back what it sends, as a toggle does, so its values are stored at once.
    pub fn send_directly(
        &mut self,
        frame: u64,
        address: &str,
        args: &[Arg],
        is_inline: bool,
    ) -> Result<(), String> {
        let (message, node) =
            match address::resolve(&self.show, &self.meters, || self.present_bar(), address, args)?
            {
                Resolved::Message(address::TAP, node) if frame == 0 => (self.live_tap(), node),
                Resolved::Message(message, node) => (message, node),
                Resolved::Messages(messages) => {
                    messages.into_iter().for_each(|it| self.post(frame, it));
                    return Ok(());
                }
                Resolved::MoveRequest(request) => {
                    return self.place.as_mut().ok_or("the show has no set list")?.request(request);
                }
                Resolved::Navigation(navigation) => {
                    self.navigate(navigation);
                    return Ok(());
                }
                Resolved::Nothing => return Ok(()),
            };
        if let Message::Set { param, value, .. } | Message::Engine { param, value } = message {
            match self.gathered {
                Some(_) if !is_inline => self.unstored.push((node, param, value)),
                _ => self.show.meter(node).store(param.into(), value),
            }
        }
        match is_inline {
            true => self.post_in_order(frame, message),
            false => self.post(frame, message),
        }
        Ok(())
    }

    /// The performer taps to what they hear. One in a timed bundle has its frame already.
    fn live_tap(&self) -> Message {
        match self.gathered.is_none() && self.meters.has_host_time() {
            true => Message::Tap(TapTime::Frame(
                self.meters.frame_heard_at(self.received_at.unwrap_or_else(Instant::now)),
            )),
            false => address::TAP,
        }
    }

    /// For what comes of MIDI. An event goes behind those that still wait out their delay, or an
    /// unplugged cable's note-off could overtake its note-on.
    fn post_in_order(&mut self, frame: u64, message: Message) {
        match message {
            Message::Event { .. } if self.midi_frame > 0 && self.gathered.is_none() => {
                self.post_command(Command::Later { frame: frame.max(self.midi_frame), message })
            }
            _ => self.post(frame, message),
        }
    }

    fn post(&mut self, frame: u64, message: Message) {
        match &mut self.gathered {
            Some(gathered) => gathered.push(message),
            None => self.post_command(at_once(frame, message)),
        }
    }

    fn post_command(&mut self, command: Command) {
        let is_panic = matches!(command, Command::Panic);
        if !self.outbox.post(command) {
            self.meters.count_shed(1);
        } else if is_panic {
            self.meters.count_panic_sent();
        }
    }

    fn post_together(&mut self, frame: Option<u64>, messages: &[Message]) -> bool {
        let command = |&message: &Message| match frame {
            Some(frame) => Command::Later { frame, message },
            None => at_once(0, message),
        };
        let commands = Vec::from_iter(messages.iter().map(command));
        let panics = commands.iter().filter(|it| matches!(it, Command::Panic)).count();
        let is_posted = self.outbox.post_together(commands);
        (0..panics).for_each(|_| self.meters.count_panic_sent());
        is_posted
    }
}

struct InlineServices<'a> {
    state: &'a mut RemoteState,
    frame: u64,
    node: usize,
}

impl WorkerServices for InlineServices<'_> {
    fn is_live(&self) -> bool {
        self.state.is_live
    }

    fn seconds(&self) -> f64 {
        self.frame.max(self.state.meters.frame()) as f64 / f64::from(self.state.meters.rate_hz())
    }

    fn log(&self, severity: Severity, topic: Option<&str>, text: &str) {
        self.state.log.say_about(severity, topic, text);
    }

    fn send(&mut self, address: &str, args: &[Arg]) -> Result<(), String> {
        self.state.send_directly(self.frame, address, args, true)
    }

    fn post(&mut self, input: usize, kind: EventKind) {
        self.state.post_event(self.frame, self.node, input, kind);
    }

    fn extension(&self, of_type: TypeId) -> Option<&dyn Any> {
        let offered: [&dyn Any; 3] = [&self.state.show, &*self.state.meters, &self.node];
        offered.into_iter().find(|it| (**it).type_id() == of_type)
    }
}

/// A node's crash must not end the thread that called it, or leave a group half gathered.
pub(super) fn survive<T>(call: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|_| "the node crashed".into())
}

fn at_once(frame: u64, message: Message) -> Command {
    match (frame, message) {
        (0, Message::Panic) => Command::Panic,
        _ => Command::Message { frame, message },
    }
}
