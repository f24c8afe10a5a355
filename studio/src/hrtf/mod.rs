//! `bunraku-studio hrtf`: an HRTF for a listener who has never been measured, after chapter 5 of
//! Kazuhiko Yamamoto's thesis of 2017.
//!
//! A generator learns many measured listeners, and can blend them by a vector of weights. A search
//! finds the weights that a new listener likes best, from answers to "A or B?".

mod calibrate;
#[cfg(test)]
mod evaluation;
mod export;
mod model;
mod route;
mod search;
mod session;
mod spectra;

use std::path::PathBuf;

use clap::{Args, Subcommand, value_parser};

use crate::console::Outcome;
use crate::options::Listening;

#[derive(Subcommand)]
pub enum Command {
    /// Find your own HRTF: listen to pairs of sounds on headphones, and say which is better placed
    ///
    /// About 150 answers make a good one. Each is saved at once, so stop whenever you like, and run
    /// the same command to go on.
    Calibrate(CalibrateArgs),
    /// Write a calibration as a SOFA file, for Binaural and for other programs
    Export(ExportArgs),
    /// Train a generator on a folder of SOFA files. One is built in, so this is seldom needed
    ///
    /// It keeps a checkpoint beside its output, and the same command goes on from there.
    Train(TrainArgs),
}

#[derive(Args)]
pub struct CalibrateArgs {
    /// The file that keeps your answers, such as me.ron; it is made if it is not there
    session: PathBuf,
    /// A generator from `hrtf train`, in place of the built-in one
    #[arg(long, value_name = "FILE")]
    generator: Option<PathBuf>,
    #[command(flatten)]
    listening: Listening,
}

#[derive(Args)]
pub struct ExportArgs {
    /// The file that `hrtf calibrate` made [default: none, which gives the average listener]
    session: Option<PathBuf>,
    /// The SOFA file to write
    #[arg(short, long, value_name = "OUT.sofa")]
    output: PathBuf,
    /// The generator that the calibration was made with, if not the built-in one
    #[arg(long, value_name = "FILE")]
    generator: Option<PathBuf>,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000)]
    #[arg(value_parser = value_parser!(u32).range(8000..=384_000))]
    rate: u32,
    /// Keep the ear delay in Data.Delay, at 44100 Hz. The file is smaller, but not every program
    /// heeds that field
    #[arg(long, conflicts_with = "rate")]
    delay_apart: bool,
}

#[derive(Args)]
pub struct TrainArgs {
    /// A folder with one SOFA file for each listener
    folder: PathBuf,
    /// The generator to write
    #[arg(short, long, value_name = "OUT.safetensors")]
    output: PathBuf,
    /// Leave out the files with any of these in their names
    #[arg(long, value_name = "PART,...", value_delimiter = ',')]
    without: Vec<String>,
    /// How many passes to make over the data
    #[arg(long, value_name = "N", default_value_t = model::EPOCHS)]
    #[arg(value_parser = value_parser!(u32).range(1..=100_000))]
    epochs: u32,
    /// The data's copyright notice, which every exported file will carry
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    #[arg(value_parser = notice)]
    notice: String,
    /// Start afresh, even if there is a checkpoint
    #[arg(long)]
    restart: bool,
}

fn notice(text: &str) -> Result<String, String> {
    match text.len() {
        ..=model::MAX_NOTICE_BYTES => Ok(text.into()),
        _ => Err(format!("it may have {} bytes at most", model::MAX_NOTICE_BYTES)),
    }
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Calibrate(args) => calibrate::calibrate(&args),
        Command::Export(args) => export::export(&args),
        Command::Train(args) => model::train(&args),
    }
}
