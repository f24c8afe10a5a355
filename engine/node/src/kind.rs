//! The declaration of a node kind.

use crate::build::Build;
use crate::build_error::BuildError;
use crate::descriptor::{Descriptor, Flags};
use crate::node::Node;
use crate::param::Param;
use crate::port::Port;
use crate::setting::Setting;

type BuildFn = fn(&mut Build) -> Result<Box<dyn Node>, BuildError>;
type DescribeFn = fn(&mut Build, &mut Descriptor) -> Result<(), BuildError>;

/// ```
/// use bunraku_node::{Io, Kind, Node, Port};
///
/// const WIRE: Kind = Kind::new("Wire", |_| Ok(Box::new(Wire)))
///     .help("Passes sound on.")
///     .inputs(&[Port::mono("in", "The sound.")])
///     .outputs(&[Port::mono("out", "The same.")]);
///
/// struct Wire;
///
/// impl Node for Wire {
///     fn process(&mut self, io: &mut Io) {
///         *io.mono_out(0) = *io.mono(0);
///     }
///
///     fn reset(&mut self) {}
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Kind {
    pub name: &'static str,
    pub help: &'static str,
    pub inputs: &'static [Port],
    pub outputs: &'static [Port],
    pub params: &'static [Param],
    pub settings: &'static [Setting],
    pub flags: Flags,
    pub describe: Option<DescribeFn>,
    pub build: BuildFn,
}

impl Kind {
    /// `build` runs off the audio thread, and may allocate and read files.
    pub const fn new(name: &'static str, build: BuildFn) -> Self {
        let (flags, describe) = (Flags::NONE, None);
        Self {
            name,
            help: "",
            inputs: &[],
            outputs: &[],
            params: &[],
            settings: &[],
            flags,
            describe,
            build,
        }
    }

    /// Markdown for the reference. The first line stands alone as a summary.
    pub const fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    pub const fn inputs(self, inputs: &'static [Port]) -> Self {
        Self { inputs, ..self }
    }

    pub const fn outputs(self, outputs: &'static [Port]) -> Self {
        Self { outputs, ..self }
    }

    /// Numbers that can change while the node plays.
    pub const fn params(self, params: &'static [Param]) -> Self {
        Self { params, ..self }
    }

    /// What the node is built from. Changing one replaces the node with a crossfade.
    pub const fn settings(self, settings: &'static [Setting]) -> Self {
        Self { settings, ..self }
    }

    /// For a kind whose ports and parameters depend on its settings, as a plug-in's do. At each
    /// load, `describe` may add to the descriptor before the patch's values are checked against it.
    pub const fn described_by(self, describe: DescribeFn) -> Self {
        Self { describe: Some(describe), ..self }
    }

    /// Its output depends on this block alone. NaN cannot lodge in it, so a run of such nodes is
    /// checked only at its end.
    pub const fn stateless(mut self) -> Self {
        self.flags.is_stateless = true;
        self
    }

    /// Stateless, with one input and one output of the same width. In a chain it is run through
    /// [`Node::process_in_place`] whenever its parameters are steady.
    pub const fn in_place(mut self) -> Self {
        self.flags.runs_in_place = true;
        self.stateless()
    }

    /// It may stand in a loop of wires, where its audio comes a block late: see
    /// [`Io::is_in_loop`](crate::Io::is_in_loop).
    pub const fn breaks_loops(mut self) -> Self {
        self.flags.breaks_loops = true;
        self
    }

    /// It asks or steers the nodes that feed it, through [`Io::peers`](crate::Io::peers).
    pub const fn reaches_sources(mut self) -> Self {
        self.flags.reaches_sources = true;
        self
    }

    /// It has a place in the piece, as a player of a file has. For a jump to another bar, a copy of it
    /// is played silently up to there, and what that saves is given to [`Node::jump_to`].
    pub const fn chased(mut self) -> Self {
        self.flags.is_chased = true;
        self
    }

    /// A player that knows its notes beforehand may send them early, as a singer needs for
    /// consonants. The node holds each back by its [`lead_seconds`](crate::Event::lead_seconds).
    pub const fn takes_early_events(mut self) -> Self {
        self.flags.takes_early_events = true;
        self
    }

    pub fn summary(&self) -> &'static str {
        self.help.lines().next().unwrap_or_default()
    }

    /// As declared, before [`described_by`](Self::described_by) adds to it.
    pub fn descriptor(&self) -> Descriptor {
        let &Self { name, help, settings, flags, .. } = self;
        let [inputs, outputs] =
            [self.inputs, self.outputs].map(|ports| ports.iter().map(|&it| it.into()).collect());
        let params = self.params.iter().map(|&it| it.into()).collect();
        Descriptor { name, help, inputs, outputs, params, settings, flags }
    }
}
