//! The audio thread's half of the engine. Nothing here allocates, frees, locks, logs or does I/O.

mod atomic;
mod chase;
mod click;
mod command;
mod delivery;
mod glide;
mod held;
mod inbox;
mod jump;
mod limiter;
mod master;
mod message;
mod meters;
mod mixing;
mod navigator;
mod node_meter;
mod overlap;
mod peak;
mod peers;
mod report;
mod runner;
mod saved;
mod scenes;
mod slot;
mod swap;
mod tap;

use std::sync::Arc;
use std::time::Instant;

use rtrb::{Consumer, Producer};

pub use message::{Message, Recall, TapTime};
pub use meters::{Meters, SCOPE_FRAMES};
pub use node_meter::NodeMeter;
pub use report::Capture;
pub(crate) use scenes::{SceneBook, SceneValues};

pub(crate) use command::Command;
pub(crate) use glide::Morph;
pub(crate) use jump::{Jump, Navigation};
pub(crate) use overlap::Overlap;
pub(crate) use peers::Steering;
pub(crate) use report::{Fault, Report, Reporter, Traced};
pub(crate) use saved::{Position, Saved};
pub(crate) use slot::{Slot, Watch, Watched, runs_in_chase};
pub(crate) use swap::{Entrance, Load, MAX_SWAPS, Swap};
pub(crate) use tap::Tap;

use bunraku_node::{BLOCK, Block, Event, EventKind, Signal};

use crate::clock::{
    Clock, HostTime, JackCycle, Leader, MidiDelay, TempoRequest, Transport, counted_from,
    seconds_between,
};
use crate::controls;
use click::Click;
use inbox::Inbox;
use master::Master;
use navigator::{Navigator, Piece};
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
    navigator: Navigator,
    click: Click,
    /// What is being saved, a few nodes in each block, and where it goes back to.
    saving: Option<Box<Saved>>,
    saves: Producer<Box<Saved>>,
    /// That of the last block.
    clock: Clock,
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
    pub spent_jumps: Producer<Box<Jump>>,
    pub saves: Producer<Box<Saved>>,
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
            navigator: Navigator::new(lines.spent_jumps),
            click: Click::default(),
            saving: None,
            saves: lines.saves,
            clock,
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

    fn render_block(&mut self) {
        let started = Instant::now();
        self.meters.show_rendering(true);
        let told_to_panic = self.run_graph(started);
        let counting = self.transport.whole_show.filter(|_| self.transport.is_counting_in);
        self.click.add_to(
            &mut self.runner.buses,
            self.transport.value(controls::COUNT_IN_CHANNEL) as usize - 1,
            counting.map(|it| counted_from(&it, self.transport.origin_beat, it.beats_per_bar)),
            self.rate_hz as f32,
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
        self.end_block(started.elapsed().as_secs_f32() * self.rate_hz as f32 / BLOCK as f32);
        self.meters.show_rendering(false);
    }

    /// Tells whether a panic has been asked for.
    fn run_graph(&mut self, started: Instant) -> bool {
        let told_to_panic = self.apply_commands();
        self.swaps.advance(&mut self.runner);
        let Self { transport, runner, scenes, meters, frame, .. } = self;
        self.navigator.run(&mut Piece { transport, runner, scenes, meters, frame: *frame });
        let leaves_at = self.time.of(self.frame);
        self.clock = self.transport.advance(self.frame, leaves_at);
        if let Some(at) = leaves_at {
            let block_seconds = BLOCK as f64 / f64::from(self.rate_hz);
            let lead_seconds = seconds_between(started, at) + block_seconds;
            let delay_seconds = self.midi_delay.follow(lead_seconds, block_seconds);
            self.meters.show_midi_time(self.frame, at, delay_seconds);
        }
        self.show_transport();
        self.scenes.run(&self.clock, &mut self.runner, &mut self.transport, &self.meters);
        self.meters.show_scenes(self.scenes.current, self.scenes.waiting.map(|it| it.scene));
        self.runner.whole_show = self.transport.whole_show.unwrap_or(self.clock);
        self.runner.surroundings.voice_share = self.transport.value(controls::VOICES);
        self.runner.run_block(self.clock);
        peers::write_targets(
            &mut self.runner.steering,
            &mut self.runner.slots,
            self.frame + BLOCK as u64,
            &mut self.runner.reporter,
        );
        told_to_panic
    }

    fn end_block(&mut self, load: f32) {
        self.frame += BLOCK as u64;
        self.meters.end_block(self.frame, &self.clock, load, &mut self.runner.reporter);
        if std::mem::take(&mut self.has_entered) {
            self.meters.count_entrance();
        }
        self.save_some();
    }

    fn receive(&mut self, mut swap: Box<Swap>) {
        swap.install(
            &mut self.runner,
            self.frame,
            (self.transport.origin_beat, self.transport.beats_per_bar),
        );
        if let Some(load) = &mut swap.load {
            self.take_on(load);
            self.navigator.forget(|slot| swap.leaving.iter().any(|it| it.0 == slot));
            self.abandon_saving();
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
            self.navigator.clear();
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
        match (load.tempo_bpm, load.entrance.as_ref().and_then(|it| it.overlap.as_ref())) {
            // Two pieces that are heard together keep one beat, and its tempo glides.
            (Some(tempo_bpm), Some(overlap)) => {
                self.scenes.tempo_morph =
                    Some((tempo_bpm, (overlap.frames / BLOCK as u64).max(1) as u32))
            }
            (Some(tempo_bpm), None) => {
                self.transport.set_tempo(TempoRequest::Document(tempo_bpm.into()), self.frame)
            }
            (None, _) => {}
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
            self.meters.engine.forget_touches();
            self.runner
                .slots
                .iter_mut()
                .flatten()
                .for_each(|slot| slot.rest.meter.forget_touches());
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
                    slot.rest.meter.touch(1 << param);
                    if stores {
                        slot.rest.meter.store(param.into(), value);
                    }
                }
            }
            Message::Engine { param, value } => {
                self.meters.engine.touch(1 << param);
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
                    slot.rest.meter.touch(u64::MAX);
                }
            }
            Message::Tap(_) => self.meters.engine.touch(1 << controls::TEMPO),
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
