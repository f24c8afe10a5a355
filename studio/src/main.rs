//! The `bunraku-studio` command: slow preparation before a show. It writes files that nodes load.

mod cma;
mod console;
mod face;
mod geometry;
mod hrtf;
mod modal;
#[cfg(test)]
mod mutation;
mod object;
mod options;
mod output;
mod player;
mod raster;
mod ron_file;
mod signal;
mod spikes;
mod tensor;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use bunraku_formats::text::parse_arguments;
use clap::{CommandFactory, Parser, Subcommand};

/// Slow preparation before a show: it makes the models and files that Bunraku's nodes load.
#[derive(Parser)]
#[command(name = "bunraku-studio", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Train a singing face on your own takes, or give an avatar more facial shapes
    #[command(subcommand)]
    Face(face::Command),
    /// Make an HRTF of your own for Binaural, by ear
    #[command(subcommand)]
    Hrtf(hrtf::Command),
    /// Make a modal model from a recorded strike
    #[command(subcommand)]
    Modal(modal::Command),
    /// Make a modal model from a 3D object, and design its sound by example
    #[command(subcommand)]
    Object(object::Command),
    /// See sounds as spike codes, compare them, and find a patch's landmarks
    #[command(subcommand)]
    Spikes(spikes::Command),
    /// Print completions for a shell
    Completions {
        /// The shell that is to read them
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let arguments = parse_arguments(Cli::try_parse_from).unwrap_or_else(|error| error.exit());
    let outcome = match arguments.command {
        Command::Face(command) => face::run(command),
        Command::Hrtf(command) => hrtf::run(command),
        Command::Modal(command) => modal::run(command),
        Command::Object(command) => object::run(command),
        Command::Spikes(command) => spikes::run(command),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bunraku-studio", &mut script);
            // A closed pipe is no failure.
            let _ = std::io::stdout().write_all(&script);
            Ok(())
        }
    };
    outcome.map_or_else(console::Failure::report, |()| ExitCode::SUCCESS)
}
