//! The control half of the engine: it prepares what the audio thread runs, and frees what comes
//! back.

mod address;
mod alignment;
mod builder;
mod built_from;
mod chase;
mod chaser;
mod commit;
mod files;
mod load;
mod loader;
pub(crate) mod navigation;
mod outbox;
mod remote;
mod show;
mod snapshot;
mod tails;
mod trace;
mod watcher;
mod workers;

use std::collections::VecDeque;
use std::sync::Arc;

use rtrb::{Consumer, RingBuffer};

pub(crate) use builder::{Kept, StartValue};
pub use bunraku_node::{Arg, Pickup};
pub(crate) use chase::first_values;
pub(crate) use chaser::Chaser;
pub use commit::Changes;
pub(crate) use commit::Segue;
pub(crate) use load::channels_of;
pub use load::{LoadFailure, Loaded, Origin};
pub(crate) use loader::{Job, Loader, Ready};
pub use remote::{MAX_TOGETHER, Remote};
pub(crate) use show::Texts;
pub use show::{Playing, Show};
pub use snapshot::Snapshot;
pub(crate) use snapshot::{SavedNode, SavedValue};
pub(crate) use watcher::Watcher;
pub(crate) use workers::run_worker;

#[allow(deprecated)]
pub use crate::compat::{Attendant, Dispatch};
pub use crate::realtime::{Capture, Engine, Meters, NodeMeter, SCOPE_FRAMES};

use bunraku_node::BLOCK;

use crate::log::{Log, Severity};
use crate::patch::{NodeDef, Patch};
use crate::realtime::{Fault, Jump, Lines, MAX_SWAPS, Message, Report, Reporter, Saved, Swap};
use trace::Trace;

/// Long enough for a fade between bass notes to be smooth.
const CROSSFADE_SECONDS: f32 = 0.03;
const COMMAND_RING: usize = 8192;
/// Far more than can come back between two polls.
const JUMP_RING: usize = 64;
const REPORT_RING: usize = 1 << 15;
/// For each watch: two seconds.
const CAPTURE_RING: usize = 120;

#[derive(Clone, Debug, Default)]
pub struct SessionOptions {
    /// Ports to trace, as `node.port`.
    pub watch: Vec<String>,
    /// Outputs of poses or faces whose frames [`Session::take_captures`] should give.
    pub capture: Vec<String>,
    /// Whether [`Session::take_performed`] should tell what the audio thread did.
    pub record: bool,
}

/// Something that took effect, for a take.
pub(crate) enum Performed {
    Message(String),
    /// The next of the patches that were committed.
    Load,
}

pub struct Session {
    remote: Remote,
    log: Log,
    rate_hz: u32,
    reports: Consumer<Report>,
    captures: Consumer<(u32, u64, Capture)>,
    returns: Consumer<Box<Swap>>,
    spent_jumps: Consumer<Box<Jump>>,
    /// For whoever keeps a journal.
    pub(crate) saves: Option<Consumer<Box<Saved>>>,
    swaps_out: usize,
    /// The node in each slot of the audio thread's arena, as its patch and its index there.
    tenants: Vec<Option<(Arc<Patch>, usize)>>,
    /// Oldest first.
    tails: Vec<tails::Tail>,
    /// By this frame the latest segue has come in.
    entrance_frame: u64,
    trace: Trace,
    performed: VecDeque<(u64, Performed)>,
    records: bool,
    /// For a take: the patch that the audio thread has reached, and those on their way to it.
    heard: Arc<Patch>,
    coming: VecDeque<Arc<Patch>>,
    /// The frame at which the workers with a deadline of zero last worked.
    ticked_frame: u64,
    faults: u64,
    /// The counts of shed events and lost reports that the log has been told.
    told: (u64, u64),
}

impl Session {
    /// The session, and the engine that it controls.
    pub fn start(
        loaded: Loaded,
        options: &SessionOptions,
        log: Log,
    ) -> Result<(Self, Engine), String> {
        let trace = Trace::new(&loaded.patch, &options.watch, &options.capture)?;
        let (commands_in, commands) = RingBuffer::new(COMMAND_RING);
        let (ring, reports) = RingBuffer::new(REPORT_RING);
        let (returns_in, returns) = RingBuffer::new(MAX_SWAPS);
        let meters = Arc::new(Meters::new(loaded.rate_hz, loaded.patch.tempo_bpm));
        let (captures_in, captures) =
            RingBuffer::new(CAPTURE_RING * (options.watch.len() + options.capture.len() + 1));
        let reporter = Reporter {
            ring,
            captures: captures_in,
            echoes: options.record,
            lost_reports: 0,
            shed_events: 0,
        };
        let ((spent_in, spent_jumps), (saves_in, saves)) =
            (RingBuffer::new(JUMP_RING), RingBuffer::new(2));
        let lines = Lines {
            commands,
            reporter,
            returns: returns_in,
            spent_jumps: spent_in,
            saves: saves_in,
            meters: meters.clone(),
        };
        let watches = trace.watches(&loaded.patch).into_iter().filter(|(node, _)| node.is_none());
        let engine = Engine::new(loaded.rate_hz, lines, watches.map(|(_, watch)| watch).collect());
        let nothing = Show::new(
            Arc::default(),
            Arc::new(Patch::empty()),
            Vec::new(),
            Default::default(),
            meters.engine.clone(),
        );
        let mut session = Self {
            remote: Remote::new(Arc::new(nothing), commands_in, meters, log.clone()),
            log,
            rate_hz: loaded.rate_hz,
            reports,
            captures,
            returns,
            spent_jumps,
            saves: Some(saves),
            swaps_out: 0,
            tenants: Vec::new(),
            tails: Vec::new(),
            entrance_frame: 0,
            trace,
            performed: VecDeque::new(),
            records: options.record,
            heard: if options.record { loaded.patch.clone() } else { Patch::empty().into() },
            coming: VecDeque::new(),
            ticked_frame: 0,
            faults: 0,
            told: (0, 0),
        };
        session.swap_in(loaded, 0, None);
        Ok((session, engine))
    }

    /// Whether `patch` has each of these ports to watch.
    pub fn check_watches(patch: &Patch, ports: &[String]) -> Result<(), String> {
        address::check_watches(patch, ports)
    }

    pub fn remote(&self) -> &Remote {
        &self.remote
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// How often a node has had to be silenced and reset.
    pub fn faults(&self) -> u64 {
        self.faults
    }

    /// False while too many earlier reloads are still fading.
    pub fn can_commit(&self) -> bool {
        self.swaps_out < MAX_SWAPS
    }

    /// Makes `loaded` the show. It must have been loaded against the present one, and
    /// [`can_commit`](Self::can_commit) must hold.
    pub fn commit(&mut self, loaded: Loaded) -> Changes {
        self.commit_as(loaded, None)
    }

    /// For a segue, `loaded` must have been loaded against no show.
    pub(crate) fn commit_as(&mut self, loaded: Loaded, segue: Option<Segue>) -> Changes {
        assert!(self.can_commit());
        let fade_blocks = (CROSSFADE_SECONDS * self.rate_hz as f32 / BLOCK as f32).ceil() as u32;
        self.swap_in(loaded, fade_blocks, segue)
    }

    /// Takes in what the audio thread has sent back. Call it every few milliseconds.
    pub fn poll(&mut self) {
        let frame = self.remote.meters().frame();
        let mut state = self.remote.state();
        state.outbox.flush();
        if std::mem::replace(&mut self.ticked_frame, frame) != frame {
            state.for_inline_workers(0, |worker, context| worker.work(context));
        }
        drop(state);
        self.log.pass_on_audio_panic();
        // Counted first, so that every report about a node is read before its slot is given up.
        let returned = self.returns.slots();
        while let Ok(report) = self.reports.pop() {
            self.read(report);
        }
        while let Ok((watch, number, capture)) = self.captures.pop() {
            self.trace.add_capture(watch, number, capture, self.rate_hz);
        }
        for swap in std::iter::from_fn(|| self.returns.pop().ok()).take(returned) {
            swap.leaving.iter().for_each(|(slot, _)| self.tenants[*slot] = None);
            self.swaps_out -= 1;
        }
        while self.spent_jumps.pop().is_ok() {}
        self.clear_ended_tails(frame);
        self.trace.write(frame, self.rate_hz);

        let (shed, lost) =
            (self.remote.meters().shed_events(), self.remote.meters().lost_reports());
        if shed > self.told.0 {
            let text =
                format!("too many events at once: {shed} dropped so far, and all notes released");
            self.log.rarely(Severity::Warning, "shed", text);
        }
        if lost > self.told.1 {
            let text = format!("{lost} lines of the trace or take were lost: they came too fast");
            self.log.rarely(Severity::Warning, "lost", text);
        }
        self.told = (shed, lost);
    }

    fn tenant(&self, slot: u32) -> Option<&NodeDef> {
        self.tenants[slot as usize].as_ref().map(|(patch, node)| &patch.nodes[*node])
    }

    fn read(&mut self, report: Report) {
        match report {
            Report::Trace { frame, watch, value } => self.trace.add(frame, watch, value),
            Report::Swapped { frame } => {
                if let Some(patch) = self.coming.pop_front() {
                    self.heard = patch;
                }
                self.performed.push_back((frame, Performed::Load));
            }
            Report::Navigated { frame, navigation } => {
                self.performed
                    .push_back((frame, Performed::Message(navigation::spell(navigation))));
            }
            Report::Applied { frame, message } => {
                let node = match message {
                    Message::Set { slot, .. } | Message::Event { slot, .. } => self.tenant(slot),
                    _ => None,
                };
                let line = address::spell(message, node, &self.heard).map(Performed::Message);
                self.performed.extend(line.map(|line| (frame, line)));
            }
            Report::Fault { slot, fault } => {
                self.faults += 1;
                let Some(NodeDef { name, descriptor: kind, .. }) = self.tenant(slot) else {
                    return;
                };
                let what = match fault {
                    Fault::BadNumbers => "made NaN or infinity, or ran away",
                    Fault::BadInput => "was sent NaN or infinity",
                    Fault::Crashed => "crashed",
                };
                let text = format!("\"{name}\" ({}) {what}; it was silenced and reset", kind.name);
                self.log.rarely(Severity::Error, &text, &text);
            }
        }
    }

    /// Has the trace leave out all before `frame`, and give that frame the time `seconds`.
    pub(crate) fn begin_trace(&mut self, frame: u64, seconds: f64) {
        self.trace.begin(frame, seconds);
    }

    pub(crate) fn trace_end_of_notes(&mut self, frame: u64) {
        self.trace.end_notes(&self.remote.show().patch, frame);
    }

    /// Lets [`take_trace`](Self::take_trace) have the lines that were being held back.
    pub fn end_trace(&mut self) {
        self.trace.write(u64::MAX, self.rate_hz);
    }

    /// The lines of the trace since the last call.
    pub fn take_trace(&mut self) -> String {
        std::mem::take(&mut self.trace.lines)
    }

    /// The captures since the last call.
    pub fn take_captures(&mut self) -> Vec<Capture> {
        std::mem::take(&mut self.trace.captured)
    }

    /// Leaves the messages so far out of the take. Its loads stay.
    pub(crate) fn forget_messages(&mut self) {
        self.performed.retain(|it| matches!(it.1, Performed::Load));
    }

    pub(crate) fn take_performed(&mut self) -> impl Iterator<Item = (u64, Performed)> {
        self.performed.drain(..)
    }
}
