//! What a node is given while it is built, off the audio thread.

use std::any::{Any, TypeId};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::build_error::{BuildError, FileError};
use crate::descriptor::Descriptor;
use crate::host::{BuildParts, Chasing, Content, Decoded, SharedWorker, stable_hash};
use crate::limits::MAX_OUTPUTS;
use crate::param::Param;
use crate::setting::{Item, SettingValue};
use crate::unsaved::UnsavedText;
use crate::worker::Worker;

pub struct Build<'a>(#[doc(hidden)] pub BuildParts<'a>);

/// The readers of settings take an index into the kind's settings, and panic if the setting is of
/// another type.
impl<'a> Build<'a> {
    pub fn name(&self) -> &'a str {
        self.0.name
    }

    pub fn descriptor(&self) -> &'a Descriptor {
        self.0.descriptor
    }

    pub fn rate_hz(&self) -> f32 {
        self.0.rate_hz as f32
    }

    /// A seed that differs from node to node and is the same in every run and release.
    pub fn seed(&self) -> u64 {
        stable_hash(self.0.name.as_bytes())
    }

    pub fn number(&self, setting: usize) -> f64 {
        match self.0.settings[setting] {
            SettingValue::Number(number) => number,
            ref other => panic!("{other:?} is not a number"),
        }
    }

    pub fn integer(&self, setting: usize) -> i64 {
        self.number(setting) as i64
    }

    pub fn text(&self, setting: usize) -> &'a str {
        match &self.0.settings[setting] {
            SettingValue::Text(text) => text,
            other => panic!("{other:?} is not text"),
        }
    }

    /// The parameters that a [`Setting::targets`](crate::Setting::targets) names, each as written.
    pub fn targets(&self) -> Vec<(&'a str, Param)> {
        self.0.targets.to_vec()
    }

    /// The file that a file setting names, unless it names a built-in. It need not exist.
    pub fn path(&self, setting: usize) -> Option<&'a Path> {
        if let SettingValue::File(path) = &self.0.settings[setting] { Some(path) } else { None }
    }

    /// The content of a [`Setting::file`](crate::Setting::file), made by `built_in` from a built-in's
    /// name or by `read` from a file. Nodes of one load that ask for the same file as the same type
    /// share the result, and saving the file rebuilds them.
    pub fn load<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        built_in: impl FnOnce(&'static str) -> T,
        read: impl FnOnce(&Path, &[u8]) -> Result<T, FileError>,
    ) -> Result<Arc<T>, BuildError> {
        self.decode(
            setting,
            |_| true,
            |content| match content {
                Content::BuiltIn(name) => Ok(built_in(name)),
                Content::File(path, bytes) => read(path, bytes),
                _ => panic!("not a file"),
            },
        )
    }

    /// Like [`load`](Self::load), for a [`Setting::folder`](crate::Setting::folder). `read` is
    /// given the folder and every file under it; a change to any of them rebuilds the node.
    pub fn load_folder<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        built_in: impl FnOnce(&'static str) -> T,
        read: impl FnOnce(&Path, &[PathBuf]) -> Result<T, FileError>,
    ) -> Result<Arc<T>, BuildError> {
        self.decode(
            setting,
            |_| true,
            |content| match content {
                Content::BuiltIn(name) => Ok(built_in(name)),
                Content::Folder(folder, files) => read(folder, files),
                _ => panic!("not a folder"),
            },
        )
    }

    /// Like [`load`](Self::load), for a [`Setting::library`](crate::Setting::library). Each folder is
    /// replaced by those of its files that `is_member`; a change to any file rebuilds the node.
    pub fn load_library<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        is_member: fn(&Path) -> bool,
        read: impl FnOnce(&[Item]) -> Result<T, FileError>,
    ) -> Result<Arc<T>, BuildError> {
        self.decode(setting, is_member, |content| match content {
            Content::Library(items) => read(items),
            _ => panic!("not a library"),
        })
    }

    fn decode<T: Any + Send + Sync>(
        &mut self,
        setting: usize,
        is_member: fn(&Path) -> bool,
        decode: impl FnOnce(Content) -> Result<T, FileError>,
    ) -> Result<Arc<T>, BuildError> {
        let mut decode = Some(decode);
        let decoded = self.0.loader.load(setting, TypeId::of::<T>(), is_member, &mut |content| {
            Ok(Arc::new(decode.take().expect("called once")(content)?) as Decoded)
        });
        Ok(decoded?.downcast().expect("kept by its type"))
    }

    /// Tells of a fault that the node can play with. `check` prints it, and a run logs it.
    pub fn warn(&mut self, fault: impl Into<Box<dyn Error + Send + Sync>>) {
        self.0.loader.warn(fault.into().into());
    }

    /// Gives the node a worker, which lives as long as it does. `deadline` is how soon the node
    /// needs its work; see [`Worker`].
    pub fn add_worker(&mut self, worker: impl Worker, deadline: Option<Duration>) {
        self.0.needs.workers.push(SharedWorker { deadline, worker: Arc::new(Mutex::new(worker)) });
    }

    /// Leaves data for other threads to find in the show by its type, such as a view for the screen.
    pub fn publish(&mut self, data: Arc<impl Any + Send + Sync>) {
        self.0.needs.published.push(data);
    }

    /// What the node that this one replaces had published, so that a place can be kept.
    pub fn previous<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.0.previous?.published()
    }

    /// A place for text that its worker has no file for. After a crash it has what it had then.
    pub fn unsaved_text(&mut self) -> Arc<UnsavedText> {
        let restored = self.0.extensions.iter().find_map(|it| it.downcast_ref::<UnsavedText>());
        let own = Arc::<UnsavedText>::default();
        own.set(restored.and_then(UnsavedText::get));
        self.publish(own.clone());
        own
    }

    /// Whether this is the copy that is played up to a bar, for a [`chased`](crate::Kind::chased) kind.
    /// Nobody hears or sees it. [`previous`](Self::previous) gives what the real node has published.
    pub fn is_chasing(&self) -> bool {
        self.0.extensions.iter().any(|it| it.is::<Chasing>())
    }

    /// Adds a control output after the descriptor's, and gives its index.
    pub fn add_output(&mut self, name: &str) -> Result<usize, BuildError> {
        let index = self.0.descriptor.outputs.len() + self.0.needs.added_outputs.len();
        if index >= MAX_OUTPUTS {
            return Err(BuildError::new(format!("a node can have at most {MAX_OUTPUTS} outputs")));
        }
        self.0.needs.added_outputs.push(name.into());
        Ok(index)
    }

    /// Call before allocating more than a few kilobytes, so that a patch too large for the
    /// machine is an error and not a crash.
    pub fn claim(&mut self, bytes: usize) -> Result<(), BuildError> {
        self.0.needs.bytes = self.0.needs.bytes.saturating_add(bytes);
        self.0.loader.claim(bytes, false)
    }

    /// The same for what only the first of several nodes allocates.
    pub fn claim_shared(&mut self, bytes: usize) -> Result<(), BuildError> {
        self.0.needs.bytes = self.0.needs.bytes.saturating_add(bytes);
        self.0.loader.claim(bytes, true)
    }

    /// The channels of a channels setting, from 0, which the input device will now open.
    pub fn input_channels(&mut self, setting: usize) -> Vec<usize> {
        channels(&self.0.settings[setting], &mut self.0.needs.input_channels)
    }

    /// The channels of a channels setting, from 0, which the output device will now open.
    pub fn output_channels(&mut self, setting: usize) -> Vec<usize> {
        channels(&self.0.settings[setting], &mut self.0.needs.output_channels)
    }

    /// Narrows a raw MIDI input to the ports that have `part` in their name.
    pub fn listen_to_midi_ports(&mut self, part: &str) {
        self.0.needs.midi_ports = part.to_lowercase();
    }

    /// Something of the engine's own, for kinds that link the engine.
    #[doc(hidden)]
    pub fn extension<T: Any>(&self) -> &'a T {
        self.0.extensions.iter().find_map(|it| it.downcast_ref()).expect("the engine offers it")
    }
}

fn channels(value: &SettingValue, needed: &mut usize) -> Vec<usize> {
    let SettingValue::Channels(channels) = value else { panic!("{value:?} is not channels") };
    *needed = channels.iter().copied().fold(*needed, usize::max);
    channels.iter().map(|channel| channel - 1).collect()
}
