//! Builds the nodes of one load, within its limit on memory.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bunraku_formats::{Problem, Problems, Source};
use bunraku_node::host::{BuildParts, Chasing, Needs, SettingValue, SharedWorker};
use bunraku_node::limits::MAX_PATCH_BYTES;
use bunraku_node::{Build, BuildError, Descriptor, Kind, Named, Node, Port, UnsavedText};

use super::built_from::{BuildInput, BuiltFrom};
use super::files::{Files, NodeFiles, problem_of};
use super::{Show, Texts};
use crate::patch::{self, NodeDef, Patch};
use crate::registry::Registry;

/// What the engine keeps in use for each port with events.
const EVENT_BYTES_PER_PORT: usize = 16 << 10;

/// What a journal has in place of files.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kept {
    /// Patches, by their absolute paths.
    pub texts: Texts,
    /// By the names of their nodes, in lower case.
    pub unsaved: BTreeMap<String, String>,
}

impl Kept {
    pub fn read(&self, path: &Path) -> Result<Source, Problem> {
        let is_it =
            |name: &str| std::path::absolute(path).is_ok_and(|it| it.to_string_lossy() == name);
        match self.texts.iter().find(|it| is_it(&it.0)) {
            Some((_, text)) => Ok(Source::new(path.display().to_string(), text)),
            None => Source::read(path, patch::MAX_BYTES),
        }
    }
}

pub(super) struct Prepared {
    pub built_from: Arc<BuiltFrom>,
    /// `None` if the running node of this name goes on.
    pub built: Option<Box<dyn Node>>,
    /// Those with a deadline of zero; `None` if the running ones go on.
    pub inline_workers: Option<Vec<SharedWorker>>,
    /// By parameter, those that do not start as they are written.
    pub restored: Vec<Option<StartValue>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StartValue {
    pub value: f32,
    /// Whether the performer has set it, and whether a node has.
    pub is_touched: bool,
    pub is_steered: bool,
}

/// Past this the rest of a patch is surveyed, so that one too large is refused before it fills memory.
const SURVEY_FROM_BYTES: usize = 128 << 20;

pub(super) struct NodeBuilder<'a> {
    registry: &'a Registry,
    rate_hz: u32,
    pub files: Files,
    claimed_bytes: usize,
    /// The faults inside the files that the patch names.
    pub in_files: Vec<Problem>,
    is_chasing: bool,
    kept: Option<&'a Kept>,
}

impl<'a> NodeBuilder<'a> {
    fn new(registry: &'a Registry, rate_hz: u32, files: Files) -> Self {
        Self {
            registry,
            rate_hz,
            files,
            claimed_bytes: 0,
            in_files: Vec::new(),
            is_chasing: false,
            kept: None,
        }
    }

    pub fn for_chase(registry: &'a Registry, rate_hz: u32) -> Self {
        Self { is_chasing: true, ..Self::new(registry, rate_hz, Files::default()) }
    }

    pub fn read(
        registry: &'a Registry,
        (source, path): (Source, Option<&Path>),
        rate_hz: u32,
        (files, kept): (Files, &'a Kept),
        build: impl FnOnce(&mut Self, &mut Patch, &mut [Problems]),
    ) -> (patch::Read, Self) {
        let own = RefCell::new(Self { kept: Some(kept), ..Self::new(registry, rate_hz, files) });
        let read = patch::read(
            registry,
            (source, path),
            &|path| kept.read(path),
            &|patch, def, kind, problems| own.borrow_mut().describe(patch, def, kind, problems),
            |patch, problems| build(&mut own.borrow_mut(), patch, problems),
        );
        (read, own.into_inner())
    }

    fn describe(
        &mut self,
        patch: &Patch,
        def: &NodeDef,
        kind: &Kind,
        problems: &mut Problems,
    ) -> Option<Descriptor> {
        let (mut descriptor, describe) = (kind.descriptor(), kind.describe?);
        let outcome =
            self.with_build(patch, def, None, problems, false, |it| describe(it, &mut descriptor));
        let outcome = outcome.and_then(|_| descriptor.check().map_err(BuildError::new));
        outcome.map_err(|error| report(def, error, problems, &mut self.in_files)).ok()?;
        Some(descriptor)
    }

    pub fn with_build<T>(
        &mut self,
        patch: &Patch,
        def: &NodeDef,
        previous: Option<&Needs>,
        problems: &mut Problems,
        is_survey: bool,
        call: impl FnOnce(&mut Build) -> Result<T, BuildError>,
    ) -> Result<(T, Needs), BuildError> {
        let Self { registry, rate_hz, files, claimed_bytes, is_chasing, kept, .. } = self;
        let unsaved = UnsavedText::default();
        unsaved.set(kept.and_then(|it| it.unsaved.get(&def.name.to_lowercase()).cloned()));
        let mut loader = NodeFiles { def, files, claimed_bytes, is_survey, rejected: Vec::new() };
        let ports = def.descriptor.inputs.iter().chain(&def.descriptor.outputs);
        let bytes = ports.filter(|port| port.signal.is_events()).count() * EVENT_BYTES_PER_PORT;
        loader.count(bytes)?;
        let mut needs = Needs { bytes, ..Needs::default() };
        let extensions: [&(dyn Any + Send + Sync); 5] = [
            patch,
            def,
            problems.source(),
            *registry,
            if *is_chasing { &Chasing } else { &unsaved },
        ];
        let made = call(&mut Build(BuildParts {
            name: &def.name,
            rate_hz: *rate_hz,
            descriptor: &def.descriptor,
            settings: &def.settings,
            targets: &patch.steered(def),
            previous,
            extensions: &extensions,
            needs: &mut needs,
            loader: &mut loader,
        }));
        problems.extend(loader.rejected);
        Ok((made?, needs))
    }

    pub fn prepare_all(
        &mut self,
        patch: &mut Patch,
        running: Option<&Show>,
        problems: &mut [Problems],
    ) -> Vec<Prepared> {
        let mut nodes = Vec::with_capacity(patch.nodes.len());
        let mut is_surveyed = false;
        for node in 0..patch.nodes.len() {
            if self.claimed_bytes > SURVEY_FROM_BYTES
                && !std::mem::replace(&mut is_surveyed, true)
                && !self.may_fit(patch, node, running, problems)
            {
                break;
            }
            let problems = &mut problems[patch.nodes[node].part];
            match self.prepare(patch, node, running, problems, false) {
                Ok(prepared) => {
                    patch.nodes[node].descriptor = prepared.built_from.descriptor.clone();
                    nodes.push(prepared);
                }
                Err(error) => {
                    report(&patch.nodes[node], error, problems, &mut self.in_files);
                    if self.claimed_bytes > MAX_PATCH_BYTES {
                        break;
                    }
                }
            }
        }
        nodes
    }

    /// Adds up what the nodes from `first` on would claim, and reports the one that passes the limit.
    /// Those that read files or trees are left out, since they would do their work twice.
    fn may_fit(
        &mut self,
        patch: &Patch,
        first: usize,
        running: Option<&Show>,
        problems: &mut [Problems],
    ) -> bool {
        use SettingValue::{File, Folder, Library, Tree};
        let claimed_bytes = self.claimed_bytes;
        for (node, def) in patch.nodes.iter().enumerate().skip(first) {
            let problems = &mut problems[def.part];
            if !def
                .settings
                .iter()
                .any(|it| matches!(it, File(_) | Folder(_) | Library(_) | Tree(_)))
                && let Err(error) = self.prepare(patch, node, running, problems, true)
                && self.claimed_bytes > MAX_PATCH_BYTES
            {
                report(def, error, problems, &mut self.in_files);
                return false;
            }
        }
        self.claimed_bytes = claimed_bytes;
        true
    }

    pub fn prepare(
        &mut self,
        patch: &Patch,
        node: usize,
        running: Option<&Show>,
        problems: &mut Problems,
        is_survey: bool,
    ) -> Result<Prepared, BuildError> {
        let def = &patch.nodes[node];
        let inputs: Vec<_> = (def.settings.iter().zip(def.descriptor.settings))
            .filter_map(|(value, setting)| match value {
                SettingValue::File(path) => {
                    let file = self.files.read(path, setting.max_file_bytes);
                    Some(BuildInput::File(file.ok().map(|file| file.fingerprint)))
                }
                SettingValue::Folder(path) => Some(BuildInput::Folder(self.files.list(path).ok())),
                SettingValue::Library(items) => {
                    Some(BuildInput::Library(items.clone(), self.files.stamp_all(items)))
                }
                // By their descriptors too, since a name may come to be another kind's.
                SettingValue::Targets(_) => {
                    Some(BuildInput::Targets(format!("{:?}", patch.steered(def))))
                }
                SettingValue::Tree(_) => None,
                other => Some(BuildInput::Setting(other.clone())),
            })
            .collect();
        let namesake = running.and_then(|show| Some(&show.nodes[show.namesake(def)?].built_from));
        let kept = namesake.filter(|built_from| built_from.inputs == inputs).cloned();
        // A tree is for a worker with a deadline of zero, which is built at every load.
        if let Some(built_from) = kept.clone().filter(|it| {
            inputs.len() == def.settings.len()
                && it.descriptor.outputs.starts_with(&def.descriptor.outputs)
        }) {
            self.claimed_bytes += built_from.needs.bytes;
            return Ok(Prepared {
                built_from,
                built: None,
                inline_workers: None,
                restored: Vec::new(),
            });
        }
        let previous = namesake.map(|built_from| &built_from.needs);
        let (built, mut needs) =
            self.with_build(patch, def, previous, problems, is_survey, def.build)?;
        let mut descriptor = def.descriptor.clone();
        for name in needs.added_outputs.drain(..) {
            Arc::make_mut(&mut descriptor).outputs.push(Named::new(name, Port::control("", "")));
        }
        let inline = needs.workers.extract_if(.., |it| it.deadline == Some(Duration::ZERO));
        let inline_workers = Some(inline.collect());
        let (built_from, built) =
            match kept.filter(|it| it.descriptor.has_the_same_ports(&descriptor)) {
                Some(built_from) => (built_from, None),
                None => {
                    let latency_frames = built.timing(&def.values).latency_frames;
                    (Arc::new(BuiltFrom { inputs, descriptor, latency_frames, needs }), Some(built))
                }
            };
        Ok(Prepared { built_from, built, inline_workers, restored: Vec::new() })
    }
}

fn report(def: &NodeDef, error: BuildError, problems: &mut Problems, in_files: &mut Vec<Problem>) {
    let span = error.setting.and_then(|setting| def.setting_spans[setting].as_ref());
    let within = || {
        let SettingValue::Text(text) = &def.settings[error.setting?] else { return None };
        Some(patch::text_start(problems.source().text(), span?, text)? + error.byte_in_text?)
    };
    let at = within().or(span.map(|span| span.start)).unwrap_or(def.at);
    // A fault with no line of its own is best shown where the patch names the file.
    let in_file = Vec::from_iter(error.in_file.iter().map(|it| problem_of(it, def, error.setting)));
    let cause = match &in_file[..] {
        [problem] if problem.place.is_none() => problem.to_string(),
        _ => {
            if in_file.first().is_some_and(|first| !in_files.contains(first)) {
                in_files.extend(in_file);
            }
            error.cause
        }
    };
    problems.add(at, format!("{}: {cause}", def.name));
}
