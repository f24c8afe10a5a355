//! What a node is given while it is built, off the audio thread.

use std::any::{Any, TypeId};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bunraku_formats::{Problem, Problems, Source, ron};

use super::files::{Decoded, Files, fingerprint};
use super::{Item, Param, SettingValue, SharedWorker, Worker};
use crate::patch::{NodeDef, Patch, Scope};
use crate::session::Attendant;

pub struct Build<'a> {
    pub(crate) patch: &'a Patch,
    pub(crate) def: &'a NodeDef,
    pub(crate) rate_hz: u32,
    pub(crate) former: Option<&'a Needs>,
    pub(crate) source: &'a Source,
    pub(crate) files: &'a mut Files,
    pub(crate) claimed_bytes: &'a mut usize,
    /// Whether the node is only being asked what it would claim.
    pub(crate) is_survey: bool,
    pub(crate) needs: Needs,
    pub(crate) attendant: Option<Box<dyn Attendant>>,
    pub(crate) added_outputs: Vec<String>,
    pub(crate) problems: Vec<Problem>,
}

/// What a built node asks of the machine.
#[derive(Default)]
pub(crate) struct Needs {
    pub input_channels: usize,
    pub output_channels: usize,
    /// Part of the name of the MIDI ports that it listens to, in lower case.
    pub midi_ports: String,
    pub bytes: usize,
    pub attachments: Vec<Arc<dyn Any + Send + Sync>>,
    pub workers: Vec<SharedWorker>,
}

impl Needs {
    pub fn attachment<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.attachments.iter().find_map(|it| it.clone().downcast().ok())
    }
}

/// Why a node cannot be built. The engine adds the place in the patch.
#[derive(Debug)]
pub struct BuildError {
    pub(crate) setting: Option<usize>,
    pub(crate) byte_in_text: Option<usize>,
    pub(crate) cause: String,
    pub(crate) in_file: Vec<Problem>,
}

impl BuildError {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { setting: None, byte_in_text: None, cause: cause.into(), in_file: Vec::new() }
    }

    /// A fault in the file that a setting names, which shows only once it has been read.
    pub fn in_file(setting: usize, problem: Problem) -> Self {
        Self {
            setting: Some(setting),
            in_file: vec![problem],
            ..Self::new("this file cannot be used")
        }
    }

    /// A fault at a byte of a text setting.
    pub fn in_text(setting: usize, byte: usize, cause: impl Into<String>) -> Self {
        Self { setting: Some(setting), byte_in_text: Some(byte), ..Self::new(cause) }
    }
}

/// The readers of settings take an index into [`Kind::settings`](super::Kind::settings), and
/// panic if the setting is of another type.
impl<'a> Build<'a> {
    /// What the nodes of one patch may claim together.
    pub const MAX_PATCH_BYTES: usize = 1536 << 20;

    pub fn rate_hz(&self) -> f32 {
        self.rate_hz as f32
    }

    /// A seed that differs from node to node and is the same in every run and release.
    pub fn seed(&self) -> u64 {
        fingerprint(self.def.name.as_bytes())
    }

    pub fn number(&self, setting: usize) -> f64 {
        match self.def.settings[setting] {
            SettingValue::Number(number) => number,
            ref other => panic!("{other:?} is not a number"),
        }
    }

    pub fn integer(&self, setting: usize) -> i64 {
        self.number(setting) as i64
    }

    pub fn text(&self, setting: usize) -> &'a str {
        match &self.def.settings[setting] {
            SettingValue::Text(text) => text,
            other => panic!("{other:?} is not text"),
        }
    }

    /// The parameters that a [`Setting::targets`](super::Setting::targets) names, each as written.
    pub fn targets(&self) -> Vec<(&'a str, Param)> {
        self.patch.steered(self.def)
    }

    pub fn name(&self) -> &'a str {
        &self.def.name
    }

    /// The file that a file setting names, unless it names a built-in. It need not exist.
    pub fn path(&self, setting: usize) -> Option<&'a Path> {
        if let SettingValue::File(path) = &self.def.settings[setting] { Some(path) } else { None }
    }

    /// The content of a [`Setting::file`](super::Setting::file), made by `built_in` from a built-in's name or by `read`
    /// from a file. Nodes of one load that ask for the same file as the same type share the
    /// result, and saving the file rebuilds them.
    pub fn load<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        built_in: impl FnOnce(&'static str) -> T,
        read: impl FnOnce(&Path, &[u8]) -> Result<T, Vec<Problem>>,
    ) -> Result<Arc<T>, BuildError> {
        let value = &self.def.settings[setting];
        let name = match value {
            SettingValue::BuiltIn(name) => PathBuf::from(name),
            SettingValue::File(path) => path.clone(),
            other => panic!("{other:?} is not a file"),
        };
        let key = (name, TypeId::of::<T>());
        let max_bytes = self.def.kind.settings[setting].max_file_bytes;
        if !self.files.decoded.contains_key(&key) {
            let content = match value {
                SettingValue::BuiltIn(name) => Ok(built_in(name)),
                _ => (self.files.read(&key.0, max_bytes).map_err(|problem| vec![problem]))
                    .and_then(|file| read(&key.0, &file.bytes)),
            };
            self.files.decoded.insert(key.clone(), content.map(|it| Arc::new(it) as Decoded));
        }
        self.decoded(setting, &key, "this file cannot be used")
    }

    /// Like [`load`](Self::load), for a [`Setting::folder`](super::Setting::folder). `read` is
    /// given the folder and every file under it; a change to any of them rebuilds the node.
    pub fn load_folder<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        built_in: impl FnOnce(&'static str) -> T,
        read: impl FnOnce(&Path, &[PathBuf]) -> Result<T, Vec<Problem>>,
    ) -> Result<Arc<T>, BuildError> {
        let SettingValue::Folder(folder) = &self.def.settings[setting] else {
            return self.load(setting, built_in, |_, _| panic!("not a folder"));
        };
        let key = (folder.clone(), TypeId::of::<T>());
        if !self.files.decoded.contains_key(&key) {
            let content = (self.files.list(folder).map_err(|problem| vec![problem]))
                .and_then(|listing| read(folder, &listing.files));
            self.files.decoded.insert(key.clone(), content.map(|it| Arc::new(it) as Decoded));
        }
        self.decoded(setting, &key, "this folder cannot be used")
    }

    /// Like [`load`](Self::load), for a [`Setting::library`](super::Setting::library). Each folder is
    /// replaced by those of its files that `is_member`; a change to any file rebuilds the node.
    pub fn load_library<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        is_member: fn(&Path) -> bool,
        read: impl FnOnce(&[Item]) -> Result<T, Vec<Problem>>,
    ) -> Result<Arc<T>, BuildError> {
        let SettingValue::Library(written) = &self.def.settings[setting] else {
            panic!("not a library")
        };
        let key = (format!("{written:?}").into(), TypeId::of::<T>());
        if !self.files.decoded.contains_key(&key) {
            let items = self.files.members(written, is_member).map_err(|problem| vec![problem]);
            let content = items.and_then(|items| read(&items));
            self.files.decoded.insert(key.clone(), content.map(|it| Arc::new(it) as Decoded));
        }
        self.decoded(setting, &key, "these files cannot be used")
    }

    fn decoded<T: Any + Send + Sync>(
        &self,
        setting: usize,
        key: &(PathBuf, TypeId),
        cause: &str,
    ) -> Result<Arc<T>, BuildError> {
        match &self.files.decoded[key] {
            Ok(content) => Ok(content.clone().downcast().expect("keyed by its type")),
            Err(problems) => Err(BuildError {
                setting: Some(setting),
                in_file: problems.clone(),
                ..BuildError::new(cause)
            }),
        }
    }

    /// Tells of a fault that the node can play with. `check` prints it, and a run logs it.
    pub fn warn(&mut self, problem: Problem) {
        if !self.files.warnings.contains(&problem) {
            self.files.warnings.push(problem);
        }
    }

    /// Reads a tree setting, if the patch has it. Any fault that `read` reports fails the load.
    pub fn tree<T>(
        &mut self,
        setting: usize,
        read: impl FnOnce(&ron::Value, &mut Problems) -> T,
    ) -> Option<T> {
        let SettingValue::Tree(tree) = &self.def.settings[setting] else { panic!("not a tree") };
        let mut problems = Problems::new(self.source);
        let content = read(tree.as_ref()?, &mut problems);
        self.problems.extend(problems.into_vec());
        Some(content)
    }

    /// The nodes and scenes that names in a tree refer to.
    pub fn scope(&self) -> Scope<'a> {
        self.patch.scope(self.def.part)
    }

    /// Gives the node an attendant. Only a kind with a tree setting may have one.
    pub fn attend(&mut self, attendant: impl Attendant) {
        self.attendant = Some(Box::new(attendant));
    }

    /// Leaves something for a thread that serves the node to find in the show, such as the far
    /// end of a ring. A render has no such threads.
    pub fn attach(&mut self, attachment: Arc<impl Any + Send + Sync>) {
        self.needs.attachments.push(attachment);
    }

    /// Gives the node a worker, which lives as long as it does.
    pub fn employ(&mut self, worker: impl Worker + 'static) {
        self.needs.workers.push(SharedWorker::new(worker));
    }

    /// What the node that this one replaces had attached, so that a place can be kept.
    pub fn former_attachment<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.former?.attachment()
    }

    /// Adds a control output after the descriptor's, and gives its index.
    pub fn add_output(&mut self, name: &str) -> Result<usize, BuildError> {
        let index = self.def.kind.outputs.len() + self.added_outputs.len();
        if index > usize::from(u8::MAX) {
            return Err(BuildError::new("a node can have at most 256 outputs"));
        }
        self.added_outputs.push(name.into());
        Ok(index)
    }

    /// Call before allocating more than a few kilobytes, so that a patch too large for the
    /// machine is an error and not a crash.
    pub fn claim(&mut self, bytes: usize) -> Result<(), BuildError> {
        self.count(bytes)?;
        if self.is_survey { Err(BuildError::new("it was only surveyed")) } else { Ok(()) }
    }

    /// The same for what only the first of several nodes allocates, and a survey would count for each.
    pub fn claim_shared(&mut self, bytes: usize) -> Result<(), BuildError> {
        self.claim(if self.is_survey { 0 } else { bytes })
    }

    pub(crate) fn count(&mut self, bytes: usize) -> Result<(), BuildError> {
        self.needs.bytes = self.needs.bytes.saturating_add(bytes);
        *self.claimed_bytes = self.claimed_bytes.saturating_add(bytes);
        if *self.claimed_bytes > Self::MAX_PATCH_BYTES {
            let limit = Self::MAX_PATCH_BYTES >> 20;
            return Err(BuildError::new(format!(
                "the patch needs more than {limit} MiB of memory"
            )));
        }
        Ok(())
    }

    /// The channels of a channels setting, from 0, which the input device will now open.
    pub fn input_channels(&mut self, setting: usize) -> Vec<usize> {
        channels(&self.def.settings[setting], &mut self.needs.input_channels)
    }

    /// The channels of a channels setting, from 0, which the output device will now open.
    pub fn output_channels(&mut self, setting: usize) -> Vec<usize> {
        channels(&self.def.settings[setting], &mut self.needs.output_channels)
    }

    /// Narrows a raw MIDI input to the ports that have `part` in their name.
    pub fn listen_to_midi_ports(&mut self, part: &str) {
        self.needs.midi_ports = part.to_lowercase();
    }
}

fn channels(value: &SettingValue, needed: &mut usize) -> Vec<usize> {
    let SettingValue::Channels(channels) = value else { panic!("{value:?} is not channels") };
    *needed = channels.iter().copied().fold(*needed, usize::max);
    channels.iter().map(|channel| channel - 1).collect()
}
