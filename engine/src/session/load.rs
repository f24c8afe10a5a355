//! The slow half of a reload: reading a patch and building its new nodes.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bunraku_formats::file::{self, Stamp};
use bunraku_formats::{Problem, Problems, Source};
use bunraku_node::host::{Needs, SettingValue};
use bunraku_node::{Block, Io, Node};

use super::Show;
use super::builder::{Kept, NodeBuilder, Prepared, StartValue};
use super::built_from::BuiltFrom;
use super::files::Files;
use crate::compat;
use crate::patch::{self, Patch};
use crate::registry::Registry;

/// Where a patch comes from.
#[derive(Clone, Debug)]
pub enum Origin {
    File(PathBuf),
    /// Text with a name for errors. Its file names start from the working folder.
    Text {
        name: String,
        text: String,
    },
}

/// A patch that is ready to play.
pub struct Loaded {
    pub(crate) patch: Arc<Patch>,
    pub(super) nodes: Vec<Prepared>,
    pub(super) rate_hz: u32,
    /// The text of each of the patch's parts.
    pub(crate) sources: Vec<Source>,
    pub(crate) files: Files,
}

/// Stands in for a node that a chase has no use for.
struct Absent;

impl Node for Absent {
    fn process(&mut self, io: &mut Io) {
        io.0.written.fill(Block::SILENT);
        io.report_silence();
    }

    fn reset(&mut self) {}
}

#[derive(Debug)]
pub struct LoadFailure {
    pub problems: Vec<Problem>,
    /// The patch and the files that it names, since saving any of them may mend it.
    pub(crate) stamps: Vec<Stamp>,
}

impl Loaded {
    /// Checks a patch and builds those of its nodes that `running` does not have already.
    pub fn new(
        registry: &Registry,
        origin: &Origin,
        rate_hz: u32,
        running: Option<&Show>,
    ) -> Result<Self, LoadFailure> {
        Self::with(registry, origin, rate_hz, running, &Kept::default())
    }

    pub(crate) fn with(
        registry: &Registry,
        origin: &Origin,
        rate_hz: u32,
        running: Option<&Show>,
        kept: &Kept,
    ) -> Result<Self, LoadFailure> {
        let mut files = Files::default();
        let (source, path) = match origin {
            Origin::Text { name, text } => (Source::new(name, text), None),
            Origin::File(path) => {
                files.stamps.push(Stamp::of(path));
                let unreadable =
                    |problem| LoadFailure { problems: vec![problem], stamps: files.stamps.clone() };
                (kept.read(path).map_err(unreadable)?, Some(path.as_path()))
            }
        };
        let mut nodes = Vec::new();
        let (patch::Read { mut patch, sources, problems, stamps }, mut builder) = NodeBuilder::read(
            registry,
            (source, path),
            rate_hz,
            (files, kept),
            |builder, patch, problems| {
                nodes = builder.prepare_all(patch, running, problems);
            },
        );
        builder.files.stamps.extend(stamps);
        if !problems.is_empty() {
            let problems = [problems, builder.in_files].concat();
            return Err(LoadFailure { problems, stamps: builder.files.stamps });
        }
        compat::fill_kinds(registry, &mut patch);
        Ok(Self { patch: Arc::new(patch), nodes, rate_hz, sources, files: builder.files })
    }

    /// A copy of `show` in which only the nodes that are needed are built.
    pub(super) fn for_chase(
        registry: &Registry,
        show: &Show,
        rate_hz: u32,
        is_needed: &[bool],
        values: Vec<Vec<StartValue>>,
    ) -> Result<Self, String> {
        let (patch, source) = (show.patch.clone(), Source::new("", ""));
        let mut builder = NodeBuilder::for_chase(registry, rate_hz);
        let mut nodes = Vec::new();
        for (((def, running), &is_needed), values) in
            patch.nodes.iter().zip(&show.nodes).zip(is_needed).zip(values)
        {
            let previous = def.descriptor.flags.is_chased.then_some(&running.built_from.needs);
            // A tree is for a worker that takes the performer's input, of which a copy has none.
            let has_tree = def.settings.iter().any(|it| matches!(it, SettingValue::Tree(_)));
            let (built, mut needs): (Box<dyn Node>, _) = match is_needed && !has_tree {
                true => builder
                    .with_build(
                        &patch,
                        def,
                        previous,
                        &mut Problems::new(&source),
                        false,
                        def.build,
                    )
                    .map_err(|error| format!("{}: {}", def.name, error.cause))?,
                false => (Box::new(Absent), Needs::default()),
            };
            needs.workers.retain(|it| it.deadline != Some(Duration::ZERO));
            let (inputs, descriptor) = (Vec::new(), def.descriptor.clone());
            nodes.push(Prepared {
                built_from: Arc::new(BuiltFrom { inputs, descriptor, latency_frames: 0, needs }),
                built: Some(built),
                inline_workers: None,
                restored: values.into_iter().map(Some).collect(),
            });
        }
        Ok(Self { patch, nodes, rate_hz, sources: vec![source], files: Files::default() })
    }

    /// Refuses to write a trace or other `outputs` over the patch, its files or other `inputs`.
    pub fn check_outputs(
        &self,
        trace: Option<&Path>,
        outputs: &[&Path],
        inputs: &[&Path],
    ) -> Result<(), Problem> {
        let inputs: Vec<_> =
            self.files.stamps.iter().map(Stamp::path).chain(inputs.iter().copied()).collect();
        file::check_distinct(&[outputs, trace.as_slice()].concat(), &inputs)?;
        let is_take = |path: &&Path| {
            let mut start = [0; 14];
            path.is_file()
                && File::open(path).and_then(|mut it| it.read_exact(&mut start)).is_ok()
                && start == *b"# bunraku take"
        };
        match trace.iter().chain(outputs).copied().find(is_take) {
            Some(take) => {
                Err(Problem::in_file(take, "exists already, and a take is never overwritten"))
            }
            None => Ok(()),
        }
    }

    /// The same for recordings. One that is taken gets another name, so only the patches count.
    pub(crate) fn check_recordings(
        &self,
        outputs: &[&Path],
        inputs: &[&Path],
    ) -> Result<(), Problem> {
        let patches = self.sources.iter().map(|it| Path::new(it.name()));
        file::check_distinct(outputs, &Vec::from_iter(patches.chain(inputs.iter().copied())))
    }

    /// What the newly built nodes found amiss and can play with.
    pub fn warnings(&self) -> &[Problem] {
        &self.files.warnings
    }

    pub(crate) fn output_channels(&self) -> usize {
        self.nodes.iter().map(|it| it.built_from.needs.output_channels).max().unwrap_or(0)
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    pub fn patch(&self) -> &Patch {
        &self.patch
    }
}

/// The device's output and input channels that a patch reaches, as far as it can be read. Only
/// the nodes that name channels are built, so this is quick.
pub(crate) fn channels_of(registry: &Registry, path: &Path, rate_hz: u32) -> [usize; 2] {
    let Ok(source) = Source::read(path, patch::MAX_BYTES) else { return [0; 2] };
    let [mut outputs, mut inputs] = [0; 2];
    NodeBuilder::read(
        registry,
        (source, Some(path)),
        rate_hz,
        (Files::default(), &Kept::default()),
        |builder, patch, problems| {
            for (node, def) in patch.nodes.iter().enumerate() {
                if def.settings.iter().any(|it| matches!(it, SettingValue::Channels(_)))
                    && let Ok(built) =
                        builder.prepare(patch, node, None, &mut problems[def.part], false)
                {
                    outputs = outputs.max(built.built_from.needs.output_channels);
                    inputs = inputs.max(built.built_from.needs.input_channels);
                }
            }
        },
    );
    [outputs, inputs]
}
