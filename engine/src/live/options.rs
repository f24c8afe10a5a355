//! How a live show is to start, and why it could not.

use std::path::PathBuf;

use bunraku_formats::Problem;

use crate::audio::AudioOptions;
use crate::session::LoadFailure;

pub const DEFAULT_RATE_HZ: u32 = 48_000;

#[derive(Clone, Debug, Default)]
pub struct LiveOptions {
    pub audio: AudioOptions,
    pub watch: Vec<String>,
    pub trace: Option<PathBuf>,
    pub record: Option<PathBuf>,
    pub record_audio: Option<PathBuf>,
    pub link: bool,
}

#[derive(Debug)]
pub enum StartError {
    Files(Vec<Problem>),
    Options(String),
}

impl From<LoadFailure> for StartError {
    fn from(failure: LoadFailure) -> Self {
        Self::Files(failure.problems)
    }
}

impl From<Problem> for StartError {
    fn from(problem: Problem) -> Self {
        Self::Files(vec![problem])
    }
}
