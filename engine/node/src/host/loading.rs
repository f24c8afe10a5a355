use std::any::{Any, TypeId};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::build_error::{BuildError, Fault, FileError};
use crate::descriptor::Descriptor;
use crate::param::Param;
use crate::setting::{Item, SettingValue};
use crate::worker::Worker;

pub type Decoded = Arc<dyn Any + Send + Sync>;

/// Among the extensions, it marks a copy that is played up to a bar.
pub struct Chasing;

pub struct BuildParts<'a> {
    pub name: &'a str,
    pub rate_hz: u32,
    pub descriptor: &'a Descriptor,
    pub settings: &'a [SettingValue],
    pub targets: &'a [(&'a str, Param)],
    /// Those of the node that this one replaces.
    pub previous: Option<&'a Needs>,
    pub extensions: &'a [&'a (dyn Any + Send + Sync)],
    pub needs: &'a mut Needs,
    pub loader: &'a mut dyn Loader,
}

/// What a built node asks of the engine.
#[derive(Default)]
pub struct Needs {
    pub input_channels: usize,
    pub output_channels: usize,
    /// Part of the name of the MIDI ports that it listens to, in lower case.
    pub midi_ports: String,
    pub bytes: usize,
    pub added_outputs: Vec<String>,
    pub published: Vec<Decoded>,
    pub workers: Vec<SharedWorker>,
}

impl Needs {
    pub fn published<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.published.iter().find_map(|it| it.clone().downcast().ok())
    }
}

#[derive(Clone)]
pub struct SharedWorker {
    pub deadline: Option<Duration>,
    pub worker: Arc<Mutex<dyn Worker>>,
}

pub enum Content<'a> {
    BuiltIn(&'static str),
    File(&'a Path, &'a [u8]),
    Folder(&'a Path, &'a [PathBuf]),
    Library(&'a [Item]),
}

pub trait Loader: Send {
    /// Calls `decode` at most once, and only if this load has not had these files as this type.
    fn load(
        &mut self,
        setting: usize,
        of_type: TypeId,
        is_member: fn(&Path) -> bool,
        decode: &mut dyn FnMut(Content) -> Result<Decoded, FileError>,
    ) -> Result<Decoded, BuildError>;

    fn warn(&mut self, fault: Fault);

    /// Fails the load, once the rest of the patch has been checked.
    fn reject(&mut self, fault: Fault);

    fn claim(&mut self, bytes: usize, is_shared: bool) -> Result<(), BuildError>;
}

/// FNV-1a. The standard library's hash may change between releases, and seeds must not.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}
