//! The audio thread's half of the engine. Nothing here allocates, frees, locks, logs or does I/O.

mod command;
mod delivery;
mod glide;
mod held;
mod inbox;
mod limiter;
mod master;
mod message;
mod meters;
mod mixing;
mod peak;
mod peers;
mod report;
mod runner;
mod scenes;
mod slot;
mod swap;
mod tap;

use std::sync::Arc;
use std::time::Instant;

use bunraku_node::StateWriter;
use rtrb::{Consumer, Producer};

pub use message::{Message, Recall, TapTime};
pub use meters::{Meters, NodeMeter, SCOPE_FRAMES};
pub use report::Capture;
pub(crate) use scenes::{SceneBook, SceneValues};

pub(crate) use command::Command;
pub(crate) use peers::Steering;
pub(crate) use report::{Fault, Report, Reporter, Traced};
pub(crate) use slot::{Slot, Watch, Watched};
pub(crate) use swap::{Entrance, Load, MAX_SWAPS, Swap};
pub(crate) use tap::Tap;

use bunraku_node::{BLOCK, Block, Event, EventKind, Signal};

use crate::clock::{
    HostTime, JackCycle, Leader, MidiDelay, TempoRequest, Transport, seconds_between,
};
use crate::controls;
use inbox::Inbox;
use master::Master;
use runner::Runner;
use scenes::Scenes;
use swap::Swaps;

/// Renders the show. It outlives any audio stream: live, offline and test runs all call
/// [`fill`](Self::fill).
pub struct Engine {
    inbox: Inbox,
    runner: Box<Runner>,
    swaps: Swaps,
    transport: Transport,
    time: HostTime,
    midi_delay: MidiDelay,
    scenes: Scenes,
    /// The tempo and `playing` as the other threads believe them to be.
    stored: [f32; 2],
    master: Master,
    pub(crate) tap: Option<Tap>,
    /// Whether a set list's patch comes in with this block.
    has_entered: bool,
    meters: Arc<Meters>,
    /// The watches on the engine's own parameters.
    watches: Vec<Watch>,
    rate_hz: u32,
    /// The first frame of the next block.
    frame: u64,
    /// Frames of the last block that have been handed out.
    handed_out: usize,
}

/// The audio thread's ends of its rings.
pub(crate) struct Lines {
    pub commands: Consumer<Command>,
    pub reporter: Reporter,
    pub returns: Producer<Box<Swap>>,
    pub meters: Arc<Meters>,
}

impl Engine {
    pub(crate) fn new(rate_hz: u32, lines: Lines, watches: Vec<Watch>) -> Self {
        let clock = Transport::new(rate_hz).advance(0, None);
        Self {
            inbox: Inbox::new(lines.commands),
            runner: Box::new(Runner::new(rate_hz, clock, lines.reporter)),
            swaps: Swaps::new(lines.returns),
            transport: Transport::new(rate_hz),
            time: HostTime::new(rate_hz),
            midi_delay: MidiDelay::default(),
            scenes: Scenes::default(),
            stored: [controls::TEMPO, controls::PLAYING].map(|it| lines.meters.engine.stored(it)),
            master: Master::new(rate_hz),
            tap: None,
            has_entered: false,
            meters: lines.meters,
            watches,
            rate_hz,
            frame: 0,
            handed_out: BLOCK,
        }
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// Earlier leaders come first. Call before the engine goes to its thread.
    pub fn follow(&mut self, leaders: Vec<Box<dyn Leader>>) {
        self.transport.leaders = leaders;
    }

    /// Tells when the next frame that is handed out will leave the sound card.
    pub fn next_frame_leaves_at(&mut self, at: Instant) {
        self.time.observe(self.frame - (BLOCK - self.handed_out) as u64, at);
    }

    /// Tells which cycle of a JACK server the next frame that is handed out starts, if any. MIDI
    /// from that server then plays at the same place in the next cycle.
    pub(crate) fn next_frame_starts(&mut self, cycle: Option<JackCycle>) {
        self.meters.show_jack_shift(cycle.map(|JackCycle { first_frame, frames }| {
            // Where cycles cut across blocks, the start of the next one is rendered already.
            let slip = if (frames as usize).is_multiple_of(BLOCK) { 0 } else { BLOCK as u32 };
            (self.frame as u32).wrapping_add(frames + slip).wrapping_sub(first_frame)
        }));
    }

    /// Fills `out` with interleaved frames of `channels` channels, in any number. Before each new
    /// block, `listen` may write the device's input channels.
    pub fn fill(&mut self, out: &mut [f32], channels: usize, mut listen: impl FnMut(&mut [Block])) {
        let mut rest = out;
        while rest.len() >= channels {
            if self.handed_out == BLOCK {
                listen(&mut self.runner.surroundings.device_input);
                self.render_block();
                self.handed_out = 0;
            }
            let frames = (rest.len() / channels).min(BLOCK - self.handed_out);
            let (now, later) = rest.split_at_mut(frames * channels);
            master::interleave(&self.runner.buses.device_output, self.handed_out, now, channels);
            self.handed_out += frames;
            rest = later;
        }
    }

    /// A node's stored values, with its own state written to `bytes`. `None` if it is not running
    /// yet, or its state does not fit.
    pub(crate) fn save(
        &self,
        slot: usize,
        bytes: &mut Vec<u8>,
    ) -> Option<impl Iterator<Item = f32> + use<'_>> {
        let (slot, mut state) = (self.runner.slots.get(slot)?.as_ref()?, StateWriter::new(bytes));
        assert_no_alloc::assert_no_alloc(|| slot.node.save(&mut state));
        (!state.has_overflowed()).then(|| slot.rest.glides.iter().map(|it| it.target))
    }

    fn render_block(&mut self) {
        let started = Instant::now();
        let told_to_panic = self.apply_commands();
        self.swaps.advance(&mut self.runner);
        let leaves_at = self.time.of(self.frame);
        let clock = self.transport.advance(self.frame, leaves_at);
        if let Some(at) = leaves_at {
            let block_seconds = BLOCK as f64 / f64::from(self.rate_hz);
            let lead_seconds = seconds_between(started, at) + block_seconds;
            let delay_seconds = self.midi_delay.follow(lead_seconds, block_seconds);
            self.meters.show_midi_time(self.frame, at, delay_seconds);
        }
        self.show_transport();
        self.scenes.run(&clock, &mut self.runner, &mut self.transport, &self.meters);
        self.meters.show_scenes(self.scenes.current, self.scenes.waiting.map(|it| it.scene));
        self.runner.run_block(clock);
        peers::write_targets(
            &mut self.runner.steering,
            &mut self.runner.slots,
            self.frame + BLOCK as u64,
            &mut self.runner.reporter,
        );

        let panics = told_to_panic | std::mem::take(&mut self.runner.buses.panic_requested);
        let soft_clips = self.transport.value(controls::LIMITER) != 0.0;
        self.master.finish(&mut self.runner.buses, soft_clips, panics, &self.meters);
        if let Some(tap) = &mut self.tap {
            tap.send(self.frame, &self.runner.buses.device_output);
        }
        if panics {
            self.runner.reset_all();
            self.meters.count_panic();
            self.inbox.forget_waiting();
        }
        self.frame += BLOCK as u64;
        let load = started.elapsed().as_secs_f32() * self.rate_hz as f32 / BLOCK as f32;
        self.meters.end_block(self.frame, &clock, load, &mut self.runner.reporter);
        if std::mem::take(&mut self.has_entered) {
            self.meters.count_entrance();
        }
    }

    fn receive(&mut self, mut swap: Box<Swap>) {
        swap.install(&mut self.runner, self.frame);
        if let Some(load) = &mut swap.load {
            self.take_on(load);
        }
        // What was meant for the old nodes must not reach others by their numbers.
        self.inbox.later.retain(|(_, message)| match *message {
            Message::Set { slot, .. } | Message::Event { slot, .. } => {
                !swap.leaving.iter().any(|it| it.0 == slot as usize)
            }
            _ => true,
        });
        self.swaps.enqueue(swap);
    }

    fn take_on(&mut self, load: &mut Load) {
        if load.entrance.is_some() {
            self.transport.start_counting_afresh();
            self.scenes.forget();
            self.has_entered = true;
            self.follow_timetable(true);
        }
        for &slots in &load.rebuilt {
            if let Ok([Some(old), Some(new)]) = self.runner.slots.get_disjoint_mut(slots) {
                new.succeed(old);
            }
        }
        for (_, message) in &mut self.inbox.later {
            // The outputs that values are for may have other numbers now.
            if !matches!(message, Message::Event { kind: EventKind::Value { .. }, .. })
                && let Message::Set { slot, .. } | Message::Event { slot, .. } = message
                && let Ok(found) = load.rebuilt.binary_search_by_key(slot, |it| it[0] as u32)
            {
                *slot = load.rebuilt[found][1] as u32;
            }
        }
        self.scenes.trade(&mut load.scenes, &mut self.inbox.later);
        self.transport.beats_per_bar = load.beats_per_bar;
        if let Some(tempo_bpm) = load.tempo_bpm {
            self.transport.set_tempo(TempoRequest::Document(tempo_bpm.into()), self.frame);
        }
        for &message in &load.changes {
            self.apply(message, 0);
        }
        self.runner.reporter.echo(Report::Swapped { frame: self.frame });
    }

    /// Switching it on hands back to the scenes whatever the performer has set.
    fn follow_timetable(&mut self, follows: bool) {
        self.transport.set(controls::AUTO, follows.into(), self.frame);
        self.meters.engine.store(controls::AUTO, follows.into());
        if follows {
            self.scenes.is_tempo_touched = false;
            self.runner.slots.iter_mut().flatten().for_each(|slot| slot.rest.touched = 0);
        }
    }

    /// Applies a performer's message and has it recorded. One that was sent for later also
    /// `stores` its value, which its sender could not yet do.
    fn perform(&mut self, mut message: Message, offset: usize, stores: bool) -> bool {
        if let Message::Tap(TapTime::Frame(heard)) = message {
            let frames = (self.frame + offset as u64) as f64 - heard as f64;
            let (seconds, most) = (frames as f32 / self.rate_hz as f32, TapTime::MAX_SECONDS);
            message = Message::Tap(TapTime::SecondsAgo(seconds.clamp(-most, most)));
        }
        if !self.apply(message, offset) {
            return false;
        }
        match message {
            Message::Set { slot, param, value } => {
                if let Some(Some(slot)) = self.runner.slots.get_mut(slot as usize) {
                    slot.rest.touched |= 1 << param;
                    if stores {
                        slot.rest.meter.store(param.into(), value);
                    }
                }
            }
            Message::Engine { param, value } => {
                self.scenes.is_tempo_touched |= usize::from(param) == controls::TEMPO;
                if usize::from(param) == controls::AUTO {
                    self.follow_timetable(value != 0.0);
                } else if stores {
                    self.meters.engine.store(param.into(), value);
                }
            }
            // No scene that comes by itself may wipe a drawing.
            Message::Event { slot, input, .. } => {
                if let Some(Some(slot)) = self.runner.slots.get_mut(slot as usize)
                    && slot.rest.descriptor.inputs[usize::from(input)].signal == Signal::Cells
                {
                    slot.rest.touched = u64::MAX;
                }
            }
            Message::Tap(_) => self.scenes.is_tempo_touched = true,
            Message::Scene(recall) if self.scenes.is_timed(recall.scene) => {
                self.follow_timetable(false)
            }
            _ => {}
        }
        self.runner.reporter.echo(Report::Applied { frame: self.frame + offset as u64, message });
        true
    }

    /// `false` if the message must wait for room.
    fn apply(&mut self, message: Message, offset: usize) -> bool {
        let frame = self.frame + offset as u64;
        let Runner { slots, reporter, .. } = &mut *self.runner;
        match message {
            Message::Set { slot, param, value } => {
                if let Some(Some(slot)) = slots.get_mut(slot as usize) {
                    slot.set(param.into(), value, frame, 0, reporter);
                }
            }
            Message::Event { slot, input, kind } => {
                if let Some(Some(slot)) = slots.get_mut(slot as usize) {
                    return slot.post(input.into(), Event::new(offset, kind));
                }
            }
            Message::Engine { param, value } => {
                if offset > 0 && self.watches.iter().any(Watch::is_fresh) {
                    self.watch_transport(self.frame);
                }
                self.transport.set(param.into(), value, frame);
                self.stored.get_mut(usize::from(param)).into_iter().for_each(|it| *it = value);
                self.scenes.tempo_morph.take_if(|_| usize::from(param) == controls::TEMPO);
                self.watch_transport(frame);
            }
            Message::Tap(TapTime::SecondsAgo(ago)) => self.transport.tap(frame, ago.into(), true),
            Message::Tap(_) => self.transport.tap(frame, 0.0, false),
            Message::Nudge(beats) => self.transport.nudge(beats.into()),
            Message::Scene(recall) => self.scenes.waiting = Some(recall),
            Message::ReleaseAll => {
                let release = Event::new(offset, EventKind::AllOff);
                slots.iter_mut().flatten().for_each(|slot| slot.post_everywhere(release));
                self.inbox.forget_held_notes();
            }
            Message::Panic => {}
        }
        true
    }

    /// Publishes what a leader, a tap, a scene or a reload has done to the transport.
    fn show_transport(&mut self) {
        for (param, stored) in self.stored.iter_mut().enumerate() {
            if std::mem::replace(stored, self.transport.value(param)) != *stored {
                self.meters.engine.store(param, *stored);
            }
        }
        self.meters.show_lead(self.transport.led);
        self.watch_transport(self.frame);
    }

    fn watch_transport(&mut self, frame: u64) {
        for watch in &mut self.watches {
            if let Watched::Param(param) = watch.of {
                watch.number(frame, self.transport.value(param), &mut self.runner.reporter);
            }
        }
    }
}
