//! The first release's interface for node kinds, in terms of the present one. Programs reach it as
//! `bunraku_engine::node`.

#![allow(deprecated)]

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bunraku_formats::face::Face;
use bunraku_formats::kana::Mora;
use bunraku_formats::motion::Pose;
use bunraku_formats::{Problem, Problems, Source, packed, ron};

use crate::host::{BuildParts, IoParts, Lanes, PeerAccess, SettingValue};
use crate::limits::{MAX_EVENTS, MAX_PARAMS, MAX_PATCH_BYTES};
use crate::{
    BLOCK, Block, BuildError, Clock, Item, Note, Param, Peer, Port, Setting, Signal, Vector, View,
};

#[deprecated = "use `bunraku_node::Kind`"]
#[derive(Debug)]
pub struct Kind {
    pub name: &'static str,
    /// Markdown for the reference. The first line stands alone as a summary.
    pub help: &'static str,
    pub inputs: &'static [Port],
    pub outputs: &'static [Port],
    /// Numbers that can change while the node plays; at most 64.
    pub params: &'static [Param],
    /// What the node is built from. Changing one replaces the node with a crossfade.
    pub settings: &'static [Setting],
    pub role: Role,
    /// Runs off the audio thread.
    pub build: fn(&mut Build) -> Result<Box<dyn Node>, BuildError>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[deprecated = "use the methods of `bunraku_node::Kind`"]
pub enum Role {
    Ordinary,
    /// Keeps no state, so NaN cannot lodge in it, and a run of such nodes is checked only at
    /// its end.
    Memoryless,
    /// Memoryless, with one input and one output of the same width. In a chain it is run through
    /// [`Node::process_in_place`] whenever its parameters are steady.
    InPlace,
    /// May stand in a loop, through [`Node::emit`] and [`Node::absorb`].
    LoopBreaker,
    /// Is shown the node that feeds it, through [`Node::follow`].
    Follower,
    /// Is given the two nodes that feed it, through [`Node::direct`].
    Mixer,
}

impl Role {
    pub fn is_memoryless(self) -> bool {
        matches!(self, Self::Memoryless | Self::InPlace)
    }
}

/// Lookups by name, in any letter case.
impl Kind {
    pub fn input(&self, name: &str) -> Option<usize> {
        self.inputs.iter().position(|port| port.name.eq_ignore_ascii_case(name))
    }

    pub fn output(&self, name: &str) -> Option<usize> {
        self.outputs.iter().position(|port| port.name.eq_ignore_ascii_case(name))
    }

    pub fn param(&self, name: &str) -> Option<usize> {
        self.params.iter().position(|param| param.name.eq_ignore_ascii_case(name))
    }

    pub fn setting(&self, name: &str) -> Option<usize> {
        self.settings.iter().position(|setting| setting.name.eq_ignore_ascii_case(name))
    }

    pub fn summary(&self) -> &'static str {
        self.help.lines().next().unwrap_or_default()
    }
}

impl Signal {
    #[deprecated = "match on `Signal::Pose` and `Signal::Face`"]
    pub fn is_posture(self) -> bool {
        matches!(self, Self::Pose | Self::Face)
    }

    #[deprecated = "use `is_packed`"]
    pub fn has_frames(self) -> bool {
        self.is_packed()
    }
}

/// The half of a node that runs on the audio thread. No method may allocate, free, lock, log or
/// do I/O; [`Kind::build`] prepares whatever they need.
#[deprecated = "use `bunraku_node::Node`"]
pub trait Node: Any + Send {
    /// Renders one block. Every audio and control output must be written in full.
    fn process(&mut self, io: &mut Io);

    /// Forgets every voice and tail, on a panic or after the node made NaN. The engine releases
    /// the notes that this node had started.
    fn reset(&mut self);

    /// For [`Role::InPlace`]: turns one channel of the input into the output's, exactly as `process`
    /// would with each parameter steady at its value.
    fn process_in_place(&mut self, _channel: &mut Block, _values: &[f32]) {}

    /// For [`Role::LoopBreaker`] inside a loop, in place of `process`: writes the outputs before
    /// the audio inputs exist.
    fn emit(&mut self, _io: &mut Io) {}

    /// Follows `emit` in the same block, with the audio inputs, no outputs, and each parameter
    /// steady at its last value.
    fn absorb(&mut self, _io: &mut Io) {}

    /// For [`Role::Mixer`]: comes before `process`, with the nodes on its first two inputs, so
    /// that it can look ahead in its players and steer them.
    fn direct(&mut self, _players: [&mut dyn Node; 2], _clock: &Clock) {}

    /// For [`Role::Follower`]: comes before `process`, with the node that is wired to its first input.
    fn follow(&mut self, _source: &dyn Node) {}

    /// For a kind with a [`Setting::targets`]: comes after every block, with the stored values of
    /// those parameters. Any that it changes are written, as a performer would write them.
    fn steer(&mut self, _values: &mut [f32]) {}

    /// What the terminal UI shows of the node's inner state. Asked now and then.
    fn view(&self) -> View {
        View::None
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[deprecated = "use `bunraku_node::Event`"]
pub struct Event {
    /// The frame within the block.
    pub offset: u8,
    pub kind: EventKind,
    /// Set on a note that began earlier and is only now reaching this input. An instrument that
    /// cannot sustain should let it pass.
    pub resumed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[deprecated = "use `bunraku_node::EventKind`"]
pub enum EventKind {
    /// `velocity` is above 0 and at most 1. The sustain pedal has been dealt with at the source.
    NoteOn { note: Note, velocity: f32 },
    /// Ends every voice of this note. It may come for a note that is not sounding.
    NoteOff { note: Note },
    /// Ends every note and bend.
    AllOff,
    /// Holds for the channel's present and later notes.
    Bend { channel: u8, semitones: f32 },
    /// A hit with no pitch and no end.
    Trigger { velocity: f32 },
    /// Starts a sung sound on `note`'s pitch, in place of any that this wire has started.
    Syllable { syllable: Syllable, note: Note, velocity: f32 },
    /// Moves the sung sound to `note`'s pitch without starting it again.
    Glide { note: Note },
    /// Ends the sung sound.
    Rest,
    /// One channel message, padded with zeros. Only on a raw MIDI input.
    Midi([u8; 3]),
    /// From the node's attendant, on its raw MIDI input: a new value for a control output. On a
    /// cells input: a cell's level.
    Value { output: u8, value: f32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[deprecated = "use `bunraku_node::Syllable`"]
pub struct Syllable {
    /// The mora as written, in hiragana; the second character is `\0` if there is only one.
    pub written: [char; 2],
    /// What to sing, which has the vowel that was pressed.
    pub sound: Mora,
    /// Whether a っ comes before it, and doubles its consonant.
    pub is_doubled: bool,
}

impl Event {
    pub fn new(offset: usize, kind: EventKind) -> Self {
        Self { offset: offset.min(BLOCK - 1) as u8, kind, resumed: false }
    }
}

impl EventKind {
    /// How hard it starts a sound; 0 if it starts none.
    pub fn velocity(self) -> f32 {
        match self {
            Self::NoteOn { velocity, .. }
            | Self::Syllable { velocity, .. }
            | Self::Trigger { velocity } => velocity,
            _ => 0.0,
        }
    }
}

impl From<EventKind> for crate::EventKind {
    fn from(kind: EventKind) -> Self {
        match kind {
            EventKind::NoteOn { note, velocity } => Self::NoteOn { note, velocity },
            EventKind::NoteOff { note } => Self::NoteOff { note },
            EventKind::AllOff => Self::AllOff,
            EventKind::Bend { channel, semitones } => Self::Bend { channel, semitones },
            EventKind::Trigger { velocity } => Self::Trigger { velocity },
            EventKind::Syllable {
                syllable: Syllable { written, sound, is_doubled },
                note,
                velocity,
            } => {
                let syllable =
                    crate::Syllable::new(written, sound.vowel().letter(), sound.code(is_doubled));
                Self::Syllable { syllable, note, velocity }
            }
            EventKind::Glide { note } => Self::Glide { note },
            EventKind::Rest => Self::Rest,
            EventKind::Midi(bytes) => Self::Midi(bytes),
            EventKind::Value { output, value } => Self::Value { output, value },
        }
    }
}

impl From<Event> for crate::Event {
    fn from(Event { offset, kind, resumed }: Event) -> Self {
        Self { offset, kind: kind.into(), resumed, wire: Default::default(), lead: 0 }
    }
}

/// `None` for the events that came later.
#[doc(hidden)]
pub fn old_event(kind: crate::EventKind) -> Option<EventKind> {
    use crate::EventKind as New;
    Some(match kind {
        New::NoteOn { note, velocity } => EventKind::NoteOn { note, velocity },
        New::NoteOff { note } => EventKind::NoteOff { note },
        New::AllOff => EventKind::AllOff,
        New::Bend { channel, semitones } => EventKind::Bend { channel, semitones },
        New::Trigger { velocity } => EventKind::Trigger { velocity },
        New::Syllable { syllable, note, velocity } => {
            let ((sound, is_doubled), mut text) =
                (Mora::from_code(syllable.sound()), syllable.text().chars());
            let written = [(); 2].map(|()| text.next().unwrap_or_default());
            EventKind::Syllable {
                syllable: Syllable { written, sound, is_doubled },
                note,
                velocity,
            }
        }
        New::Glide { note } => EventKind::Glide { note },
        New::Rest => EventKind::Rest,
        New::Midi(bytes) => EventKind::Midi(bytes),
        New::Value { output, value } => EventKind::Value { output, value },
        _ => return None,
    })
}

/// A value that travels on a wire as numbers. Silence means that there is none.
#[deprecated = "use `Io::packed` and `Io::vector`"]
pub trait Posture: Copy {
    const BLOCKS: usize;

    fn read(blocks: &[Block]) -> Option<Self>;

    fn write(&self, blocks: &mut [Block]);

    /// Part of the way to a near neighbour.
    fn between(&self, other: &Self, share: f32) -> Self;
}

macro_rules! postures {
    ($($type:ty, $length:expr, $between:ident;)*) => {$(
        impl Posture for $type {
            const BLOCKS: usize = $length.div_ceil(BLOCK);

            fn read(blocks: &[Block]) -> Option<Self> {
                Self::unpack(&Block::unpack(blocks))
            }

            fn write(&self, blocks: &mut [Block]) {
                Block::pack(&self.pack(), blocks);
            }

            fn between(&self, other: &Self, share: f32) -> Self {
                self.$between(other, share)
            }
        }
    )*};
}

postures! {
    Pose, packed::POSE.length, towards;
    Face, packed::FACE.length, towards;
    Vector, Vector::PACKED, between;
}

/// Methods that have not changed.
macro_rules! unchanged {
    ($inner:tt; $(fn $name:ident($($borrow:ident)? $(; $($arg:ident: $type:ty),*)?) $(-> $out:ty)?;)*) => {$(
        #[inline(always)]
        pub fn $name(&$($borrow)? self $($(, $arg: $type)*)?) $(-> $out)? {
            self.$inner.$name($($($arg),*)?)
        }
    )*};
}

#[deprecated = "use `bunraku_node::Io`"]
pub struct Io<'a> {
    /// With no peers, which keeps it covariant and `Sync`.
    io: crate::Io<'a, ()>,
    events: &'a [Vec<Event>],
}

fn reborrow<'a, P, Q>(crate::Io(io): &'a mut crate::Io<P>, peers: Q) -> crate::Io<'a, Q> {
    crate::Io(IoParts {
        below: io.below,
        above: io.above,
        written: io.written,
        ports: io.ports,
        input_count: io.input_count,
        values: io.values,
        moving: io.moving,
        events_in: io.events_in,
        events_out: io.events_out,
        is_in_loop: io.is_in_loop,
        feedback: io.feedback,
        clock: io.clock,
        surroundings: io.surroundings,
        buses: io.buses,
        peers,
    })
}

impl<'a> Io<'a> {
    fn new(io: &'a mut crate::Io, events: &'a [Vec<Event>]) -> Self {
        Self { io: reborrow(io, ()), events }
    }

    unchanged! { io;
        fn input(; port: usize) -> &'a [Block];
        fn mono(; port: usize) -> &'a Block;
        fn stereo(; port: usize) -> [&'a Block; 2];
        fn output(mut; port: usize) -> &mut [Block];
        fn mono_out(mut; port: usize) -> &mut Block;
        fn stereo_out(mut; port: usize) -> &mut [Block; 2];
        fn param(; param: usize) -> crate::Ramp<'a>;
        fn value(; param: usize) -> f32;
        fn is_on(; toggle: usize) -> bool;
        fn store(mut; param: usize, value: f32);
        fn clock() -> &'a Clock;
        fn device_input(; channel: usize) -> &'a Block;
        fn device_output(mut; channel: usize) -> &mut Block;
        fn request_panic(mut);
    }

    /// The events of an input, in time order.
    pub fn events(&self, port: usize) -> &'a [Event] {
        self.events.get(port).map_or(&[], Vec::as_slice)
    }

    /// Sends an event, in any order of time.
    pub fn send(&mut self, port: usize, event: Event) {
        self.io.send(port, event.into());
    }

    /// A pose or a face; `None` if nothing is wired to the input.
    pub fn posture<T: Posture>(&self, port: usize) -> Option<T> {
        T::read(self.input(port))
    }

    pub fn posture_out(&mut self, port: usize, posture: &impl Posture) {
        posture.write(self.output(port));
    }
}

#[deprecated = "use `bunraku_node::Build`"]
pub struct Build<'a>(crate::Build<'a>);

impl<'a> Deref for Build<'a> {
    type Target = crate::Build<'a>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Build<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Three of [`Build`]'s methods name types of the engine, which this crate cannot. The engine
/// implements these for them; as it has the only implementations, the compiler infers the rest.
#[doc(hidden)]
pub mod engine {
    pub trait Scoped<Scope> {
        fn scope(&self) -> Scope;
    }

    pub trait Employed<Engine> {
        fn employ(self, build: &mut crate::Build);
    }

    pub trait Attending<Engine> {
        fn attend(self, build: &mut crate::Build);
    }
}

impl<'a> Build<'a> {
    pub const MAX_PATCH_BYTES: usize = MAX_PATCH_BYTES;

    unchanged! { 0;
        fn name() -> &'a str;
        fn rate_hz() -> f32;
        fn seed() -> u64;
        fn number(; setting: usize) -> f64;
        fn integer(; setting: usize) -> i64;
        fn text(; setting: usize) -> &'a str;
        fn targets() -> Vec<(&'a str, Param)>;
        fn path(; setting: usize) -> Option<&'a Path>;
        fn warn(mut; problem: Problem);
        fn add_output(mut; name: &str) -> Result<usize, BuildError>;
        fn claim(mut; bytes: usize) -> Result<(), BuildError>;
        fn claim_shared(mut; bytes: usize) -> Result<(), BuildError>;
        fn input_channels(mut; setting: usize) -> Vec<usize>;
        fn output_channels(mut; setting: usize) -> Vec<usize>;
        fn listen_to_midi_ports(mut; part: &str);
    }

    pub fn load<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        built_in: impl FnOnce(&'static str) -> T,
        read: impl FnOnce(&Path, &[u8]) -> Result<T, Vec<Problem>>,
    ) -> Result<Arc<T>, BuildError> {
        self.0.load(setting, built_in, |path, bytes| Ok(read(path, bytes)?))
    }

    pub fn load_folder<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        built_in: impl FnOnce(&'static str) -> T,
        read: impl FnOnce(&Path, &[PathBuf]) -> Result<T, Vec<Problem>>,
    ) -> Result<Arc<T>, BuildError> {
        self.0.load_folder(setting, built_in, |folder, files| Ok(read(folder, files)?))
    }

    pub fn load_library<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        is_member: fn(&Path) -> bool,
        read: impl FnOnce(&[Item]) -> Result<T, Vec<Problem>>,
    ) -> Result<Arc<T>, BuildError> {
        self.0.load_library(setting, is_member, |items| Ok(read(items)?))
    }

    pub fn tree<T>(
        &mut self,
        setting: usize,
        read: impl FnOnce(&ron::Value, &mut Problems) -> T,
    ) -> Option<T> {
        let SettingValue::Tree(tree) = &self.0.0.settings[setting] else { panic!("not a tree") };
        let mut problems = Problems::new(self.extension::<Source>());
        let content = read(tree.as_ref()?.0.downcast_ref()?, &mut problems);
        problems.into_vec().into_iter().for_each(|it| self.0.0.loader.reject(Arc::new(it)));
        Some(content)
    }

    pub fn scope<Scope>(&self) -> Scope
    where
        Self: engine::Scoped<Scope>,
    {
        engine::Scoped::scope(self)
    }

    pub fn attend<A, Engine>(&mut self, attendant: A)
    where
        (A,): engine::Attending<Engine>,
    {
        engine::Attending::attend((attendant,), &mut self.0);
    }

    pub fn employ<W, Engine>(&mut self, worker: W)
    where
        (W,): engine::Employed<Engine>,
    {
        engine::Employed::employ((worker,), &mut self.0);
    }

    pub fn attach(&mut self, attachment: Arc<impl Any + Send + Sync>) {
        self.publish(attachment);
    }

    pub fn former_attachment<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.previous()
    }
}

/// Builds a node of an old kind.
#[doc(hidden)]
pub fn build_old(
    kind: &Kind,
    crate::Build(build): &mut crate::Build,
) -> Result<Box<dyn crate::Node>, BuildError> {
    let BuildParts { name, rate_hz, descriptor, settings, targets, previous, extensions, .. } =
        *build;
    let (needs, loader) = (&mut *build.needs, &mut *build.loader);
    let parts = BuildParts {
        name,
        rate_hz,
        descriptor,
        settings,
        targets,
        previous,
        extensions,
        needs,
        loader,
    };
    let node = (kind.build)(&mut Build(crate::Build(parts)))?;
    if (&*node as &dyn Any).is::<Current>() {
        return Ok((node as Box<dyn Any>).downcast::<Current>().expect("just checked").0);
    }
    let room =
        |port: &Port| Vec::with_capacity(usize::from(port.signal.is_events()) * (MAX_EVENTS + 1));
    let (events, lanes) =
        (kind.inputs.iter().map(room).collect(), vec![Lanes::default(); kind.inputs.len()]);
    Ok(Box::new(Old { node, role: kind.role, events, lanes, emitted: None }))
}

/// An old node, run as a present one.
struct Old {
    node: Box<dyn Node>,
    role: Role,
    events: Vec<Vec<Event>>,
    lanes: Vec<Lanes>,
    /// The clock and the parameters of a block that it has yet to absorb.
    emitted: Option<(Clock, [f32; MAX_PARAMS])>,
}

impl Old {
    fn absorb(&mut self, io: &mut crate::Io) -> Option<()> {
        let ((clock, values), feedback) = (self.emitted.take()?, io.0.feedback?);
        for (input, lanes) in self.lanes.iter_mut().enumerate() {
            *lanes = Lanes { first: 2 * input as u32, count: io.0.ports[input].count.min(2) };
        }
        let mut io = Io::new(io, &[]);
        let parts = &mut io.io.0;
        (parts.below, parts.ports, parts.clock) = (feedback, &self.lanes, &clock);
        (parts.values, parts.moving) = (&values, 0);
        self.node.absorb(&mut io);
        Some(())
    }

    fn meet_sources(&mut self, io: &mut crate::Io) -> Option<()> {
        let (clock, peers) = (io.clock(), io.peers());
        let first = peers.source(0)?;
        let second = if self.role == Role::Mixer { Some(peers.source(1)?) } else { None };
        let mut others = [first, second.unwrap_or(first)].map(|it| Other(peers.view(it)));
        let mut sources =
            peers.0.nodes(first, second).into_iter().zip(&mut others).map(|(node, other)| {
                Some(
                    node?.downcast_mut::<Self>().map_or(other as &mut dyn Node, |it| &mut *it.node),
                )
            });
        match (sources.next()??, self.role) {
            (first, Role::Mixer) => self.node.direct([first, sources.next()??], clock),
            (first, _) => self.node.follow(first),
        }
        Some(())
    }
}

impl crate::Node for Old {
    fn process(&mut self, io: &mut crate::Io) {
        self.absorb(io);
        self.meet_sources(io);
        for (port, events) in self.events.iter_mut().enumerate() {
            events.clear();
            events.extend(io.events(port).iter().filter_map(|it| {
                Some(Event { offset: it.offset, kind: old_event(it.kind)?, resumed: it.resumed })
            }));
        }
        if io.is_in_loop() {
            self.node.emit(&mut Io::new(io, &self.events));
            let value = |param: usize| io.0.values.get(param).copied().unwrap_or_default();
            self.emitted = Some((*io.clock(), std::array::from_fn(value)));
        } else {
            self.node.process(&mut Io::new(io, &self.events));
        }
        io.peers().targets().into_iter().for_each(|values| self.node.steer(values));
    }

    fn reset(&mut self) {
        self.emitted = None;
        self.node.reset();
    }

    fn process_in_place(&mut self, channel: &mut Block, params: &[f32]) {
        self.node.process_in_place(channel, params);
    }

    fn view(&self) -> View {
        self.node.view()
    }
}

/// What an old node sees of a source that is not one.
struct Other(View);

impl Node for Other {
    fn process(&mut self, _: &mut Io) {}

    fn reset(&mut self) {}

    fn view(&self) -> View {
        self.0
    }
}

/// A present node, as an old kind's `build` must give it.
struct Current(Box<dyn crate::Node>);

struct NoPeers;

impl PeerAccess for NoPeers {
    fn listener_lag_seconds(&self) -> Option<f32> {
        None
    }

    fn source(&self, _: Option<Peer>, _: usize) -> Option<Peer> {
        None
    }

    fn nodes(&mut self, _: Peer, _: Option<Peer>) -> [Option<&mut dyn Any>; 2] {
        [None, None]
    }

    fn view(&self, _: Peer) -> View {
        View::None
    }

    fn targets(&mut self) -> Option<&mut [f32]> {
        None
    }
}

impl Node for Current {
    fn process(&mut self, io: &mut Io) {
        self.0.process(&mut reborrow(&mut io.io, &mut NoPeers));
    }

    fn reset(&mut self) {
        self.0.reset();
    }

    fn process_in_place(&mut self, channel: &mut Block, values: &[f32]) {
        self.0.process_in_place(channel, values);
    }

    fn view(&self) -> View {
        self.0.view()
    }
}

#[doc(hidden)]
pub fn build_current(kind: &crate::Kind, build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    Ok(Box::new(Current((kind.build)(build)?)))
}

/// A present kind in the old shape, with no way to build it.
#[doc(hidden)]
pub const fn old_kind(kind: &crate::Kind) -> Kind {
    let crate::Kind { name, help, inputs, outputs, params, settings, flags, .. } = *kind;
    let role = match flags {
        _ if flags.runs_in_place => Role::InPlace,
        _ if flags.is_stateless => Role::Memoryless,
        _ if flags.breaks_loops => Role::LoopBreaker,
        _ if flags.reaches_sources && matches!(inputs[0].signal, Signal::Audio(_)) => {
            Role::Follower
        }
        _ if flags.reaches_sources => Role::Mixer,
        _ => Role::Ordinary,
    };
    Kind {
        name,
        help,
        inputs,
        outputs,
        params,
        settings,
        role,
        build: |_| Err(BuildError::new("it is not a node")),
    }
}

/// A family of present kinds as a `&[&Kind]` of old ones. `build` is a plain function, so each place
/// in the family needs its own.
#[doc(hidden)]
#[macro_export]
macro_rules! old_family {
    ($family:expr) => {
        $crate::old_family!($family; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23)
    };
    ($family:expr; $($place:literal)*) => {
        {
            const PLACES: &[&$crate::compat::Kind] = &[$(&$crate::compat::Kind {
                build: |build| $crate::compat::build_current($family[$place % $family.len()], build),
                ..$crate::compat::old_kind($family[$place % $family.len()])
            }),*];
            PLACES.split_at($family.len()).0
        }
    };
}

/// The old kinds that a registry was made from, if it was.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Kinds(pub Vec<&'static Kind>);

#[doc(hidden)]
pub const NO_KIND: &Kind = &old_kind(&crate::Kind::new("", |_| Err(BuildError::new(""))));
