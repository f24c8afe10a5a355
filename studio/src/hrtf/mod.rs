//! `bunraku-studio hrtf`: an HRTF for a listener who has never been measured, after chapter 5 of
//! Kazuhiko Yamamoto's thesis of 2017.
//!
//! A generator learns many measured listeners, and can blend them by a vector of weights. A search
//! finds the weights that a new listener likes best, from answers to "A or B?".

mod args;
mod calibrate;
#[cfg(test)]
mod evaluation;
mod export;
mod model;
mod route;
mod search;
mod session;
mod spectra;

use clap::Subcommand;

use crate::console::Outcome;

pub use args::{CalibrateArgs, ExportArgs, TrainArgs};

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

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Calibrate(args) => calibrate::calibrate(&args),
        Command::Export(args) => export::export(&args),
        Command::Train(args) => model::train(&args),
    }
}
