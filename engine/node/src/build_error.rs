//! Why a node cannot be built.

use std::error::Error;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub type Fault = Arc<dyn Error + Send + Sync>;

/// What is wrong with a file: some text, or a list of errors.
#[derive(Clone, Debug)]
pub struct FileError(#[doc(hidden)] pub Vec<Fault>);

impl<E: Into<Box<dyn Error + Send + Sync>>> From<Vec<E>> for FileError {
    fn from(errors: Vec<E>) -> Self {
        Self(errors.into_iter().map(|it| it.into().into()).collect())
    }
}

impl From<String> for FileError {
    fn from(cause: String) -> Self {
        vec![cause].into()
    }
}

impl From<&str> for FileError {
    fn from(cause: &str) -> Self {
        vec![cause].into()
    }
}

/// The engine adds the place in the patch.
#[derive(Debug)]
#[non_exhaustive]
pub struct BuildError {
    #[doc(hidden)]
    pub setting: Option<usize>,
    #[doc(hidden)]
    pub byte_in_text: Option<usize>,
    #[doc(hidden)]
    pub cause: String,
    #[doc(hidden)]
    pub in_file: Vec<Fault>,
}

// Its faults are only ever read.
impl UnwindSafe for BuildError {}
impl RefUnwindSafe for BuildError {}

impl BuildError {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { setting: None, byte_in_text: None, cause: cause.into(), in_file: Vec::new() }
    }

    /// A fault in the file that a setting names, which shows only once it has been read.
    pub fn in_file(setting: usize, fault: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        let in_file = vec![fault.into().into()];
        Self { setting: Some(setting), in_file, ..Self::new("this file cannot be used") }
    }

    /// A fault at a byte of a text setting.
    pub fn in_text(setting: usize, byte: usize, cause: impl Into<String>) -> Self {
        Self { setting: Some(setting), byte_in_text: Some(byte), ..Self::new(cause) }
    }
}
