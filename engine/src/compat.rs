//! The first release's names and shapes, in terms of the present ones. Those of node kinds are in
//! `bunraku_node::compat`.

#![allow(deprecated)]

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bunraku_node::compat::engine::{Attending, Employed, Scoped};
use bunraku_node::compat::{self as old, Kind, Role};
use bunraku_node::host::SharedWorker;
use bunraku_node::{
    Arg, Descriptor, EventKind, Input, Named, Param, Pickup, Port, Signal, SurfaceView,
    WorkerContext, lock,
};

use crate::controls;
use crate::extension::{PatchAccess, ShowAccess};
use crate::log::Log;
use crate::patch::{Inlet, Patch, Scope};
use crate::registry::Registry;
use crate::session::{Capture, Meters, Playing, Remote, Session, Show};

/// What a node kind was written against before the crate `bunraku-node`.
pub mod node {
    use bunraku_formats::face::Face;
    use bunraku_formats::motion::Pose;
    use bunraku_node::VideoSampler;
    use rtrb::{Consumer, Producer, RingBuffer};

    use crate::log::Log;

    pub use bunraku_node::compat::{
        Build, Event, EventKind, Io, Kind, Node, Posture, Role, Syllable,
    };
    pub use bunraku_node::limits::{MAX_DEVICE_CHANNELS, MAX_FILE_BYTES, MAX_TARGETS};
    pub use bunraku_node::{
        BLOCK, Block, BuildError, CANVAS_SIDE, CanvasView, Cell, Chart, Clock, Guide, Item, Latest,
        MapView, Mark, Marks, Note, Param, PointsView, Port, Preset, Ramp, Scale, Setting,
        SettingType, Signal, TextView, Vector, View, Width, key_hz, table,
    };

    pub use crate::registry::Registry;

    #[deprecated = "use `bunraku_node::Figure<Pose>`"]
    pub type Figure = bunraku_node::Figure<Pose>;
    #[deprecated = "use `bunraku_node::FigureView<Pose>`"]
    pub type FigureView = bunraku_node::FigureView<Pose>;
    #[deprecated = "use `bunraku_node::Latest<Face>`"]
    pub type FaceView = Latest<Face>;

    #[deprecated = "use `session::Capture`"]
    #[derive(Clone, Copy)]
    pub enum Frame {
        Pose(Pose),
        Face(Face),
        Vector(Vector),
    }

    #[deprecated = "use `bunraku_node::VideoSampler`"]
    #[derive(Default)]
    pub struct Frames<T>(VideoSampler<T>);

    impl<T: Posture> Frames<T> {
        pub fn next(
            &mut self,
            first_frame: u64,
            rate_hz: f32,
            posture: Option<T>,
        ) -> Option<(u64, T)> {
            self.0.next(first_frame, rate_hz, posture, T::between)
        }
    }

    #[deprecated = "use `bunraku_node::Worker`"]
    pub trait Worker: Send {
        fn is_prompt(&self) -> bool {
            false
        }

        fn work(&mut self, log: &Log, is_live: bool);
    }

    /// Answers apply this long after the question, so that a render of the take matches the live run.
    const ANSWER_SECONDS: f32 = 0.04;
    const ERRANDS: usize = 8;

    /// The audio thread's end of a line to its worker. Questions may hold what must not be freed there.
    #[deprecated = "use `bunraku_node::Jobs`"]
    pub struct Errands<Q, A> {
        questions: Producer<(u64, Q)>,
        answers: Consumer<(u64, A)>,
        wait_frames: u64,
    }

    /// The worker's end.
    #[deprecated = "use `bunraku_node::Jobs`"]
    pub struct Counter<Q, A> {
        questions: Consumer<(u64, Q)>,
        answers: Producer<(u64, A)>,
    }

    impl<Q, A: Copy> Errands<Q, A> {
        pub fn new(rate_hz: f32) -> (Self, Counter<Q, A>) {
            let ((questions, asked), (answered, answers)) =
                (RingBuffer::new(ERRANDS), RingBuffer::new(ERRANDS));
            let wait_frames = (ANSWER_SECONDS * rate_hz) as u64;
            (
                Self { questions, answers, wait_frames },
                Counter { questions: asked, answers: answered },
            )
        }

        /// Makes the question only if there is room for it, and tells whether there was.
        pub fn ask(&mut self, frame: u64, question: impl FnOnce() -> Q) -> bool {
            !self.questions.is_full()
                && self.questions.push((frame + self.wait_frames, question())).is_ok()
        }

        pub fn answer(&mut self, frame: u64) -> Option<A> {
            self.answers.peek().ok().filter(|(due, _)| *due <= frame)?;
            self.answers.pop().ok().map(|(_, answer)| answer)
        }
    }

    impl<Q, A> Counter<Q, A> {
        pub fn serve(&mut self, mut answer: impl FnMut(Q) -> Option<A>) {
            for _ in 0..self.questions.slots().min(self.answers.slots()) {
                if let Ok((due, question)) = self.questions.pop()
                    && let Some(answer) = answer(question)
                {
                    let _ = self.answers.push((due, answer));
                }
            }
        }
    }
}

#[deprecated = "use `controls::NAME` and `controls::PARAMS`"]
pub const ENGINE: Kind = old::old_kind(&controls::KIND);

impl Registry {
    #[deprecated = "use `Registry::of`"]
    pub fn new(families: &[&[&'static Kind]]) -> Self {
        let kinds = families.concat();
        let present = Vec::from_iter(kinds.iter().map(|kind| present_kind(kind)));
        let mut registry = Self::of(&[&Vec::from_iter(&present)]);
        registry.compat = old::Kinds(kinds);
        registry
    }

    #[deprecated = "use `all`"]
    pub fn kinds(&self) -> &[&'static Kind] {
        &self.compat.0
    }

    #[deprecated = "use `get`"]
    pub fn find(&self, name: &str) -> Option<&'static Kind> {
        self.compat.0.iter().copied().find(|kind| kind.name.eq_ignore_ascii_case(name))
    }
}

fn present_kind(
    &Kind { name, help, inputs, outputs, params, settings, role, .. }: &Kind,
) -> bunraku_node::Kind {
    let kind = bunraku_node::Kind::new(name, |build| {
        let kind = build.extension::<Registry>().find(build.descriptor().name);
        old::build_old(kind.expect("it is in the registry"), build)
    });
    let kind = kind.help(help).inputs(inputs).outputs(outputs).params(params).settings(settings);
    match role {
        Role::Ordinary => kind,
        Role::Memoryless => kind.stateless(),
        Role::InPlace => kind.in_place(),
        Role::LoopBreaker => kind.breaks_loops(),
        Role::Follower | Role::Mixer => kind.reaches_sources(),
    }
}

/// Sets `NodeDef::kind`, if the registry was made of old kinds.
pub(crate) fn fill_kinds(registry: &Registry, patch: &mut Patch) {
    for def in patch.nodes.iter_mut().filter(|_| !registry.kinds().is_empty()) {
        def.kind = match registry.find(def.descriptor.name).filter(|_| def.panel.is_none()) {
            Some(kind) if kind.outputs.len() == def.descriptor.outputs.len() => kind,
            kind => kept_for_good(&def.descriptor, kind.unwrap_or(old::NO_KIND)),
        };
    }
}

/// An old kind must live for ever, so each distinct one is made once and never freed.
fn kept_for_good(descriptor: &Descriptor, base: &Kind) -> &'static Kind {
    static MADE: Mutex<BTreeMap<String, &Kind>> = Mutex::new(BTreeMap::new());
    lock(&MADE).entry(format!("{descriptor:?}")).or_insert_with(|| {
        let port = |it: &Named<Port>| Port { name: it.name.to_string().leak(), ..**it };
        let param = |it: &Named<Param>| Param { name: it.name.to_string().leak(), ..**it };
        let [inputs, outputs] = [&descriptor.inputs, &descriptor.outputs]
            .map(|it| &*Vec::from_iter(it.iter().map(port)).leak());
        let params = Vec::from_iter(descriptor.params.iter().map(param)).leak();
        Box::leak(Box::new(Kind {
            name: descriptor.name,
            help: descriptor.help,
            inputs,
            outputs,
            params,
            ..*base
        }))
    })
}

impl Patch {
    #[deprecated = "use `descriptor_of`"]
    pub fn kind_of(&self, node: Option<usize>) -> &'static Kind {
        node.map_or(&ENGINE, |node| self.nodes[node].kind)
    }

    #[deprecated = "use `wired_as`"]
    pub fn outside(&self, node: usize) -> &'static Kind {
        let def = &self.nodes[node];
        if def.panel.is_some() { kept_for_good(self.wired_as(node), def.kind) } else { def.kind }
    }
}

impl Inlet {
    #[deprecated = "use `name_in`"]
    pub fn name(self, kind: &Kind) -> &'static str {
        match self {
            Self::Port(port) => kind.inputs[port].name,
            Self::Param(param) => kind.params[param].name,
        }
    }

    #[deprecated = "use `signal_in`"]
    pub fn signal(self, kind: &Kind) -> Signal {
        if let Self::Port(port) = self { kind.inputs[port].signal } else { Signal::Control }
    }
}

impl Show {
    #[deprecated = "use `published`"]
    pub fn attachments<T: Any + Send + Sync>(&self) -> impl Iterator<Item = (usize, Arc<T>)> {
        self.published()
    }
}

impl Session {
    #[deprecated = "use `take_captures`"]
    pub fn take_frames(&mut self) -> Vec<node::Frame> {
        use bunraku_formats::{face::Face, motion::Pose};
        let frame = |Capture { signal, packed }| match signal {
            Signal::Pose => Pose::unpack(&packed).map(node::Frame::Pose),
            Signal::Face => Face::unpack(&packed).map(node::Frame::Face),
            _ => node::Vector::unpack(&packed).map(node::Frame::Vector),
        };
        self.take_captures().into_iter().filter_map(frame).collect()
    }
}

#[deprecated = "use `bunraku_node::midi::Keyboard`"]
#[derive(Clone, Default)]
pub struct Keyboard(bunraku_node::midi::Keyboard);

impl Keyboard {
    pub fn play(
        &mut self,
        bytes: [u8; 3],
        bend_semitones: f32,
        mut emit: impl FnMut(old::EventKind),
    ) {
        self.0.play(bytes, bend_semitones, |kind| {
            old::old_event(kind).into_iter().for_each(&mut emit)
        });
    }

    pub fn release_all(&mut self, mut emit: impl FnMut(old::EventKind)) {
        self.0.release_all(|kind| old::old_event(kind).into_iter().for_each(&mut emit));
    }
}

impl<'a> Scoped<Scope<'a>> for old::Build<'a> {
    fn scope(&self) -> Scope<'a> {
        PatchAccess::scope(&**self)
    }
}

struct OldWorker<W>(W);

impl<W: node::Worker + 'static> Employed<Registry> for (W,) {
    fn employ(self, build: &mut bunraku_node::Build) {
        // Any but a prompt one could write files.
        let deadline = self.0.is_prompt().then_some(Duration::from_millis(16));
        build.add_worker(OldWorker(self.0), deadline);
    }
}

impl<W: node::Worker + 'static> bunraku_node::Worker for OldWorker<W> {
    fn work(&mut self, context: &mut WorkerContext) {
        self.0.work(context.extension::<Log>(), context.is_live());
    }
}

/// An attendant is built afresh at every load, so that it always fits the rest of the patch. Its
/// methods hold up every other sender, so they must be quick and must not wait. A take records
/// what it sends, not what it is sent.
#[deprecated = "use `bunraku_node::Worker`, with a deadline of zero"]
pub trait Attendant: Any + Send {
    /// Takes over the state of the attendant that it replaces, which is of the same kind.
    fn inherit(&mut self, old: &mut dyn Attendant);

    /// Its node is about to go, with none to inherit from it: it ends what it has started.
    fn leave(&mut self, out: &mut Dispatch);

    /// A message from the port of this lower-case name or, with no port, one sent to its node's
    /// address. Tells whether it claims it: nodes that listen to every port then leave it out.
    fn midi(&mut self, port: Option<&str>, bytes: [u8; 3], out: &mut Dispatch) -> bool;

    /// A message to `/node/name`, where the descriptor has nothing of that name.
    fn message(&mut self, name: &str, args: &[Arg], out: &mut Dispatch) -> Result<(), String>;

    /// Called after a load, and then every few milliseconds.
    fn tick(&mut self, out: &mut Dispatch);

    /// For the help screen: computer keys, and what they work.
    fn keys(&self) -> &'static [(&'static str, &'static str)];

    /// A computer key goes down, repeats or comes up.
    fn key(&mut self, key: char, is_down: bool, out: &mut Dispatch);

    /// The controls that must be moved to their parameters before they act.
    fn pickups(&self) -> Vec<Pickup>;
}

#[deprecated = "use `bunraku_node::WorkerContext`"]
pub struct Dispatch<'a>(WorkerContext<'a>);

impl Dispatch<'_> {
    pub fn show(&self) -> &Arc<Show> {
        self.0.show()
    }

    pub fn meters(&self) -> &Meters {
        self.0.meters()
    }

    pub fn node(&self) -> usize {
        self.0.node()
    }

    pub fn seconds(&self) -> f64 {
        self.0.seconds()
    }

    pub fn send(&mut self, address: &str, args: &[Arg]) -> Result<(), String> {
        self.0.send(address, args)
    }

    pub fn set_output(&mut self, output: usize, value: f32) {
        if let Some(input) = self.show().patch.nodes[self.node()].descriptor.midi_input() {
            self.0.post(input, EventKind::Value { output: output as u8, value });
        }
    }
}

struct OldAttendant {
    attendant: Box<dyn Attendant>,
    view: Arc<SurfaceView>,
}

impl<A: Attendant> Attending<Registry> for (A,) {
    fn attend(self, build: &mut bunraku_node::Build) {
        let view = build.previous().unwrap_or_else(|| {
            Arc::new(SurfaceView { keys: self.0.keys(), ..SurfaceView::default() })
        });
        build.publish(view.clone());
        build.add_worker(OldAttendant { attendant: Box::new(self.0), view }, Some(Duration::ZERO));
    }
}

impl bunraku_node::Worker for OldAttendant {
    fn work(&mut self, context: &mut WorkerContext) {
        self.attendant.tick(&mut Dispatch(WorkerContext(context.0)));
        *lock(&self.view.pickups) = self.attendant.pickups();
    }

    fn receive(&mut self, input: Input, context: &mut WorkerContext) -> Result<bool, String> {
        let (attendant, out) = (&mut self.attendant, &mut Dispatch(WorkerContext(context.0)));
        match input {
            Input::Midi { port, bytes } => return Ok(attendant.midi(port, bytes, out)),
            Input::Message { name, args } => attendant.message(name, args, out)?,
            Input::Key { key, is_down } => attendant.key(key, is_down, out),
            Input::Predecessor(old) => old
                .downcast_mut::<Self>()
                .into_iter()
                .for_each(|it| attendant.inherit(&mut *it.attendant)),
            Input::Removal => attendant.leave(out),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

/// A worker with a deadline of zero, as an attendant.
struct AsAttendant {
    worker: SharedWorker,
    view: Arc<SurfaceView>,
}

pub(crate) fn attendants(nodes: &[Playing]) -> Vec<(usize, Mutex<Box<dyn Attendant>>)> {
    let attendant = |(index, node): (usize, &Playing)| {
        let worker = node.inline_workers.first()?.clone();
        let view = node.built_from.needs.published().unwrap_or_default();
        Some((index, Mutex::new(Box::new(AsAttendant { worker, view }) as _)))
    };
    nodes.iter().enumerate().filter_map(attendant).collect()
}

impl AsAttendant {
    fn receive(&self, input: Input, out: &mut Dispatch) -> Result<bool, String> {
        lock(&self.worker.worker).receive(input, &mut out.0)
    }
}

impl Attendant for AsAttendant {
    fn inherit(&mut self, _: &mut dyn Attendant) {}

    fn leave(&mut self, out: &mut Dispatch) {
        let _ = self.receive(Input::Removal, out);
    }

    fn midi(&mut self, port: Option<&str>, bytes: [u8; 3], out: &mut Dispatch) -> bool {
        self.receive(Input::Midi { port, bytes }, out) == Ok(true)
    }

    fn message(&mut self, name: &str, args: &[Arg], out: &mut Dispatch) -> Result<(), String> {
        self.receive(Input::Message { name, args }, out).map(drop)
    }

    fn tick(&mut self, out: &mut Dispatch) {
        lock(&self.worker.worker).work(&mut out.0);
    }

    fn keys(&self) -> &'static [(&'static str, &'static str)] {
        self.view.keys
    }

    fn key(&mut self, key: char, is_down: bool, out: &mut Dispatch) {
        let _ = self.receive(Input::Key { key, is_down }, out);
    }

    fn pickups(&self) -> Vec<Pickup> {
        lock(&self.view.pickups).clone()
    }
}

impl Remote {
    #[deprecated = "use `for_inline_workers`"]
    pub fn for_attendants(&self, mut act: impl FnMut(&mut dyn Attendant, &mut Dispatch)) {
        let mut state = self.state();
        let show = state.show.clone();
        for (node, attendant) in &show.attendants {
            let _ = state.with_context(0, *node, |context| {
                let (mut worker, out) = (
                    lock(&show.nodes[*node].inline_workers[0].worker),
                    &mut Dispatch(WorkerContext(context.0)),
                );
                if let Some(old) = (&mut *worker as &mut dyn Any).downcast_mut::<OldAttendant>() {
                    return act(&mut *old.attendant, out);
                }
                drop(worker);
                act(&mut **lock(attendant), out);
            });
        }
    }
}
