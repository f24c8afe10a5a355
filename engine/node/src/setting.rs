//! Settings: what a node is built from. A patch writes them like parameters.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;

use crate::limits::MAX_FILE_BYTES;

#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub name: &'static str,
    pub help: &'static str,
    pub of: SettingType,
    /// A larger file is refused unread.
    #[doc(hidden)]
    pub max_file_bytes: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum SettingType {
    Integer {
        default: i64,
        min: i64,
        max: i64,
    },
    Number {
        default: f64,
        min: f64,
        max: f64,
    },
    Text {
        default: &'static str,
    },
    /// A path from the patch's folder, or the name of a built-in. The first is the default.
    File {
        built_ins: &'static [&'static str],
    },
    /// Like a file, but the path names a folder.
    Folder {
        built_ins: &'static [&'static str],
    },
    /// A list of files, folders of files and built-ins; by default, every built-in. Each file may have
    /// a RON file beside it, under its whole name plus `.ron`.
    Library {
        built_ins: &'static [&'static str],
    },
    /// Any RON, which the kind reads itself; like this example.
    Tree {
        example: &'static str,
    },
    /// The name of a set of values for the parameters that the patch leaves out. The first is the default.
    Preset {
        presets: &'static [Preset],
    },
    /// Parameters of other nodes, as `node.parameter`, for [`Peers::targets`](crate::Peers::targets). A
    /// node's name stands for all its parameters but its switches.
    Targets,
    /// One or two device channels, which a patch counts from 1.
    Channels {
        default: &'static [usize],
    },
}

/// A name, and values for parameters by their indices.
pub type Preset = (&'static str, &'static [(usize, f32)]);

impl Setting {
    const fn new(name: &'static str, help: &'static str, of: SettingType) -> Self {
        Self { name, help, of, max_file_bytes: MAX_FILE_BYTES }
    }

    pub const fn up_to_bytes(self, max_file_bytes: u64) -> Self {
        Self { max_file_bytes, ..self }
    }

    pub const fn integer(
        name: &'static str,
        default: i64,
        min: i64,
        max: i64,
        help: &'static str,
    ) -> Self {
        Self::new(name, help, SettingType::Integer { default, min, max })
    }

    pub const fn number(
        name: &'static str,
        default: f64,
        min: f64,
        max: f64,
        help: &'static str,
    ) -> Self {
        Self::new(name, help, SettingType::Number { default, min, max })
    }

    pub const fn text(name: &'static str, default: &'static str, help: &'static str) -> Self {
        Self::new(name, help, SettingType::Text { default })
    }

    pub const fn file(
        name: &'static str,
        built_ins: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        Self::new(name, help, SettingType::File { built_ins })
    }

    pub const fn folder(
        name: &'static str,
        built_ins: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        Self::new(name, help, SettingType::Folder { built_ins })
    }

    pub const fn library(
        name: &'static str,
        built_ins: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        Self::new(name, help, SettingType::Library { built_ins })
    }

    pub const fn channels(
        name: &'static str,
        default: &'static [usize],
        help: &'static str,
    ) -> Self {
        Self::new(name, help, SettingType::Channels { default })
    }

    pub const fn preset(presets: &'static [Preset]) -> Self {
        let help = "Gives values to the parameters that the patch leaves out.";
        Self::new("preset", help, SettingType::Preset { presets })
    }

    pub const fn targets(name: &'static str, help: &'static str) -> Self {
        Self::new(name, help, SettingType::Targets)
    }

    pub const fn tree(name: &'static str, example: &'static str, help: &'static str) -> Self {
        Self::new(name, help, SettingType::Tree { example })
    }

    #[doc(hidden)]
    pub fn default_value(&self) -> SettingValue {
        match self.of {
            SettingType::Integer { default, .. } => SettingValue::Number(default as f64),
            SettingType::Number { default, .. } => SettingValue::Number(default),
            SettingType::Text { default } => SettingValue::Text(default.into()),
            SettingType::File { built_ins } | SettingType::Folder { built_ins } => {
                SettingValue::BuiltIn(built_ins[0])
            }
            SettingType::Library { built_ins } => {
                SettingValue::Library(built_ins.iter().map(|it| Item::BuiltIn(it)).collect())
            }
            SettingType::Preset { presets } => SettingValue::BuiltIn(presets[0].0),
            SettingType::Tree { .. } => SettingValue::Tree(None),
            SettingType::Targets => SettingValue::Targets(Vec::new()),
            SettingType::Channels { default } => SettingValue::Channels(default.to_vec()),
        }
    }

    /// The values that this setting, at `value`, gives to parameters.
    #[doc(hidden)]
    pub fn preset_values(&self, value: &SettingValue) -> &'static [(usize, f32)] {
        let SettingType::Preset { presets } = self.of else { return &[] };
        presets.iter().find(|it| *value == SettingValue::BuiltIn(it.0)).map_or(&[], |it| it.1)
    }

    /// The default as a patch would spell it.
    pub fn spell_default(&self) -> String {
        self.default_value().spell()
    }
}

/// An entry of a library.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    BuiltIn(&'static str),
    Path(PathBuf),
}

/// The engine's own form of any RON. No two count as the same.
#[derive(Clone, Debug)]
pub struct Tree(pub Arc<dyn Any + Send + Sync>);

// It is only ever read.
impl UnwindSafe for Tree {}
impl RefUnwindSafe for Tree {}

impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum SettingValue {
    Number(f64),
    Text(String),
    BuiltIn(&'static str),
    File(PathBuf),
    Folder(PathBuf),
    Library(Vec<Item>),
    Channels(Vec<usize>),
    /// Each as written, with its byte in the patch.
    Targets(Vec<(String, usize)>),
    Tree(Option<Tree>),
}

impl SettingValue {
    pub fn spell(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => format!("{text:?}"),
            Self::BuiltIn(name) => format!("{name:?}"),
            Self::File(path) | Self::Folder(path) => {
                format!("{:?}", path.file_name().unwrap_or_default())
            }
            Self::Library(items) => {
                let name = |item: &Item| match item {
                    Item::BuiltIn(name) => name.to_string(),
                    Item::Path(path) => path.file_name().unwrap_or_default().display().to_string(),
                };
                format!("{:?}", Vec::from_iter(items.iter().map(name)))
            }
            Self::Tree(tree) => if tree.is_some() { "{…}" } else { "{}" }.into(),
            Self::Targets(names) => format!("{:?}", Vec::from_iter(names.iter().map(|it| &it.0))),
            Self::Channels(channels) => format!("{channels:?}"),
        }
    }
}
