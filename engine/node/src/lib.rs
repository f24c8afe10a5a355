//! All that a node kind is written against. A [`Kind`] describes it and builds a [`Node`], which
//! renders one block at a time through an [`Io`]. Slow work goes to a [`Worker`].

mod block;
mod build;
mod build_error;
mod clock;
mod descriptor;
mod event;
mod io;
mod jobs;
mod kind;
mod node;
mod param;
mod peers;
mod port;
mod setting;
mod state;
mod table;
mod threads;
mod unsaved;
mod vector;
mod video;
mod views;
mod worker;

#[cfg(feature = "compat")]
pub mod compat;
#[doc(hidden)]
pub mod host;
pub mod limits;
pub mod midi;

pub use block::{BLOCK, Block};
pub use build::Build;
pub use build_error::{BuildError, FileError};
pub use clock::{Clock, PlannedJump};
pub use descriptor::{Descriptor, Flags, Named};
pub use event::{Event, EventKind, Note, Syllable, WireId, key_hz};
pub use io::{Io, Ramp};
pub use jobs::Jobs;
pub use kind::Kind;
pub use node::{Node, Timing};
pub use param::{Param, Scale};
pub use peers::{Peer, Peers};
pub use port::{Port, Signal, Width};
pub use setting::{Item, Preset, Setting, SettingType};
pub use state::{BadState, Plain, StateReader, StateWriter};
pub use threads::{lock, spawn};
pub use unsaved::UnsavedText;
pub use vector::{CANVAS_SIDE, Vector};
pub use video::VideoSampler;
pub use views::{
    CanvasView, Cell, Chart, Figure, FigureView, Guide, Latest, MapView, Mark, Marks, Pickup,
    PointsView, SurfaceView, TextView, View,
};
pub use worker::{Arg, Input, Severity, Worker, WorkerContext};
