//! `bunraku-studio face`: a model of how one performer's face moves as they sing, after chapter 4
//! of Takuya Kato's thesis of 2019.

mod eval;
mod expression;
mod lstm;
mod mouth;
mod nmf;
mod onnx;
mod perceptron;
mod performer;
mod rate;
mod song;
mod takes;
#[cfg(test)]
mod tests;
mod training;
mod transfer;

use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, file};
use bunraku_nodes::face::{FEATURES, MAX_MODEL_BYTES, Network};
use clap::{Args, Subcommand, value_parser};

use crate::console::{Outcome, say};
use crate::options::number;
use crate::output;
use expression::Recipe;
use rate::RATE_HZ;

pub use takes::TakesArgs;

#[derive(Subcommand)]
pub enum Command {
    /// Train a model for Face on a folder of takes: Live Link Face CSVs, each with its audio
    Train {
        #[command(flatten)]
        takes: TakesArgs,
        /// The model to write
        #[arg(short, long, value_name = "MODEL.onnx")]
        output: PathBuf,
        #[command(flatten)]
        training: TrainingArgs,
    },
    /// Show how much each kind of feature helps on your takes, or score models on them
    ///
    /// It trains four models, and scores them on the last take, or on the last quarter of the only one.
    Eval {
        #[command(flatten)]
        takes: TakesArgs,
        /// Train on so many seconds from the start of each take, and score on the rest
        #[arg(long, value_name = "N", value_parser = number(1.0, 3600.0))]
        train_seconds: Option<f64>,
        /// Train nothing, and score this model on all the takes; may be repeated
        #[arg(long, value_name = "MODEL.onnx", conflicts_with_all = ["train_seconds", "epochs", "components"])]
        model: Vec<PathBuf>,
        #[command(flatten)]
        training: TrainingArgs,
    },
    /// Make takes of an imaginary performer, to try training on
    Generate {
        /// The folder to make them in
        folder: PathBuf,
        /// Each number has habits of its own; the built-in model learned from 0
        #[arg(long, value_name = "N", default_value_t = 0)]
        performer: u32,
        /// How many songs, of a minute each
        #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=100))]
        songs: u32,
        /// The number of the first song
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(..1_000_000))]
        from: u32,
    },
    /// Give an avatar the shapes of another face, in the style of the few that it has
    ///
    /// Beside OUT it writes a contact sheet of the new shapes, and a picture of the markers and the fit.
    Transfer(transfer::TransferArgs),
    /// Remake the built-in model that hears the mouth, from FACEGOOD's speech and the built-in singer
    #[command(hide = true)]
    Mouth {
        /// The folder of FACEGOOD's takes, with to_arkit.csv
        folder: PathBuf,
        /// The weights to write
        #[arg(short, long, value_name = "OUT.weights")]
        output: PathBuf,
        /// The takes to leave out
        #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
        without: Vec<String>,
    },
}

#[derive(Args)]
pub struct TrainingArgs {
    /// The most passes over the takes; it stops sooner when it no longer improves
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = value_parser!(u32).range(1..=10_000))]
    epochs: u32,
    /// How many basic expressions the face is made of
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u32).range(1..=27))]
    components: u32,
}

impl TrainingArgs {
    fn recipe(&self) -> Recipe {
        Recipe {
            features: FEATURES,
            components: Some(self.components as usize),
            epochs: self.epochs,
        }
    }
}

fn read_model(path: &Path) -> Result<Network, Problem> {
    Network::read(&file::read(path, MAX_MODEL_BYTES)?)
        .map_err(|cause| Problem::in_file(path, cause))
}

fn check_output(path: &Path, extension: &str) -> Outcome {
    if !path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension)) {
        return Err(
            Problem::in_file(path, format!("a model's name must end in .{extension}")).into()
        );
    }
    Ok(output::check(&[path], &[])?)
}

fn save(path: &Path, model: &[u8]) -> Outcome {
    file::write(path, model)?;
    say(format!("wrote {} ({} kB)", path.display(), model.len() / 1000));
    Ok(())
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Train { takes, output, training } => {
            check_output(&output, "onnx")?;
            let model = expression::train(&takes::read(&takes)?, training.recipe(), true)?;
            save(&output, &onnx::write(&model))
        }
        Command::Eval { takes, train_seconds, model, training } if model.is_empty() => {
            eval::ablation(&takes::read(&takes)?, train_seconds, training.recipe())
        }
        Command::Eval { takes, model: paths, .. } => {
            let networks: Vec<_> =
                paths.iter().map(|it| read_model(it)).collect::<Result<_, _>>()?;
            eval::models(&takes::read(&takes)?, paths.iter().zip(networks))
        }
        Command::Generate { folder, performer, songs, from } => {
            performer::write_takes(&folder, performer, from..from + songs)
        }
        Command::Transfer(args) => transfer::run(&args),
        Command::Mouth { folder, output, without } => {
            check_output(&output, "weights")?;
            save(&output, &mouth::train(&folder, &without)?)
        }
    }
}
