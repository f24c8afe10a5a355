//! Everything that a node kind is written against.

mod block;
mod build;
mod event;
mod figure_view;
mod files;
mod io;
mod kind;
mod latest;
mod map_view;
mod param;
mod points_view;
mod posture;
mod setting;
mod text_view;
mod vector;
mod worker;

use std::any::Any;

pub use block::{BLOCK, Block};
pub use build::{Build, BuildError};
pub use event::{Event, EventKind, Note, Syllable, WireId, key_hz};
pub use figure_view::{Figure, FigureView, Guide};
pub use io::{Io, Ramp};
pub use kind::{Kind, Port, Registry, Role, Signal, Width};
pub use latest::{FaceView, Latest};
pub use map_view::{Chart, MapView, Mark};
pub use param::{Param, Scale};
pub use points_view::PointsView;
pub use posture::{Frame, Frames, Posture};
pub use setting::{Item, MAX_FILE_BYTES, MAX_TARGETS, Preset, Setting, SettingType};
pub use text_view::{Cell, Marks, TextView};
pub use vector::{CANVAS_SIDE, CanvasView, Vector};
pub use worker::{Counter, Errands, Worker};

pub(crate) use build::Needs;
pub(crate) use event::{EventBuffer, EventPorts};
pub(crate) use files::{Files, fingerprint};
pub(crate) use io::{Buses, Lanes, Surroundings};
pub(crate) use setting::SettingValue;
pub(crate) use worker::{SharedWorker, WorkerThread};

pub use crate::clock::Clock;
pub use crate::table;

/// Device channels that a patch can reach, in each direction.
pub const MAX_DEVICE_CHANNELS: usize = 32;

/// The half of a node that runs on the audio thread. No method may allocate, free, lock, log or
/// do I/O; [`Kind::build`] prepares whatever they need.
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

    /// For [`Role::Mixer`]: which of its first two inputs is on air. A mixer that this one feeds
    /// directs the player there.
    fn input_on_air(&self) -> usize {
        0
    }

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    None,
    Voices {
        sounding: u16,
        of: u16,
    },
    Examples(u16),
    /// A place in a pattern or a file, from 0, in steps or seconds.
    Position {
        at: u16,
        of: u16,
    },
}

/// Declares a descriptor's list together with a constant for each entry's index.
///
/// ```
/// use bunraku_engine::node::{Param, table};
///
/// table!(PARAMS: Param {
///     HZ = Param::new("hz", 440.0, 0.0, 20_000.0, "The pitch."),
///     GAIN = Param::gain(0.2),
/// });
/// assert_eq!(PARAMS[GAIN].name, "gain");
/// ```
#[macro_export]
macro_rules! table {
    ($seen:vis $list:ident: $type:ty { $($name:ident = $entry:expr),* $(,)? }) => {
        $seen const $list: &[$type] = &[$($entry),*];
        $crate::table!(@index $seen, 0; $($name)*);
    };
    (@index $seen:vis, $index:expr; $name:ident $($rest:ident)*) => {
        $seen const $name: usize = $index;
        $crate::table!(@index $seen, $name + 1; $($rest)*);
    };
    (@index $seen:vis, $index:expr;) => {};
}
