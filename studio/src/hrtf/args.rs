//! The options of the `hrtf` commands.

use std::path::PathBuf;

use clap::{Args, value_parser};

use super::model;
use crate::options::Listening;

pub const EPOCHS: u32 = 30;

#[derive(Args)]
pub struct CalibrateArgs {
    /// The file that keeps your answers, such as me.ron; it is made if it is not there
    pub(super) session: PathBuf,
    /// A generator from `hrtf train`, in place of the built-in one
    #[arg(long, value_name = "FILE")]
    pub(super) generator: Option<PathBuf>,
    #[command(flatten)]
    pub(super) listening: Listening,
}

#[derive(Args)]
pub struct ExportArgs {
    /// The file that `hrtf calibrate` made [default: none, which gives the average listener]
    pub(super) session: Option<PathBuf>,
    /// The SOFA file to write
    #[arg(short, long, value_name = "OUT.sofa")]
    pub(super) output: PathBuf,
    /// The generator that the calibration was made with, if not the built-in one
    #[arg(long, value_name = "FILE")]
    pub(super) generator: Option<PathBuf>,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000)]
    #[arg(value_parser = value_parser!(u32).range(8000..=384_000))]
    pub(super) rate: u32,
    /// Keep the ear delay in Data.Delay, at 44100 Hz. The file is smaller, but not every program
    /// heeds that field
    #[arg(long, conflicts_with = "rate")]
    pub(super) delay_apart: bool,
}

#[derive(Args)]
pub struct TrainArgs {
    /// A folder with one SOFA file for each listener
    pub(super) folder: PathBuf,
    /// The generator to write
    #[arg(short, long, value_name = "OUT.safetensors")]
    pub(super) output: PathBuf,
    /// Leave out the files with any of these in their names
    #[arg(long, value_name = "PART,...", value_delimiter = ',')]
    pub(super) without: Vec<String>,
    /// How many passes to make over the data
    #[arg(long, value_name = "N", default_value_t = EPOCHS)]
    #[arg(value_parser = value_parser!(u32).range(1..=100_000))]
    pub(super) epochs: u32,
    /// The data's copyright notice, which every exported file will carry
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    #[arg(value_parser = notice)]
    pub(super) notice: String,
    /// Start afresh, even if there is a checkpoint
    #[arg(long)]
    pub(super) restart: bool,
}

pub(super) fn notice(text: &str) -> Result<String, String> {
    match text.len() {
        ..=model::MAX_NOTICE_BYTES => Ok(text.into()),
        _ => Err(format!("it may have {} bytes at most", model::MAX_NOTICE_BYTES)),
    }
}
