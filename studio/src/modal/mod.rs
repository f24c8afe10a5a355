//! `modal fit`: from recorded strikes to a modal model.

mod chart;
mod examples;
mod neighbours;
mod object;
mod partial;
mod pursuit;
mod rate;
mod spectra;
mod strike;

use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, file};
use bunraku_nodes::modal::Model;
use clap::{Args, Subcommand, value_parser};

use crate::console::{Outcome, say};
use crate::output;
pub use examples::Examples;
pub use object::{ring, rounded};
use strike::Strike;

pub use rate::RATE_HZ;

const MAX_RECORDINGS: usize = 64;

#[derive(Subcommand)]
pub enum Command {
    /// Find the modes of a struck object, for Modal and Resonator
    Fit(Fit),
}

#[derive(Args)]
pub struct Fit {
    /// WAV, FLAC, Ogg or MP3 recordings of one object; each becomes a strike point
    #[arg(required = true, num_args = 1..=MAX_RECORDINGS)]
    audio: Vec<PathBuf>,
    /// The model to write
    #[arg(short, long, value_name = "MODEL.ron")]
    output: PathBuf,
    /// The most modes to keep: those that are heard most
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = value_parser!(u16).range(1..=256))]
    modes: u16,
    /// Where to draw both spectra [default: beside the model]
    #[arg(long, value_name = "OUT.svg")]
    picture: Option<PathBuf>,
}

pub fn write_model(path: &Path, model: &Model) -> Result<(), Problem> {
    file::write(path, format!("{}\n", model.to_ron()).as_bytes())
}

pub fn run(Command::Fit(Fit { audio, output, modes, picture }): Command) -> Outcome {
    let picture = picture.unwrap_or_else(|| output.with_extension("svg"));
    output::check(&[&output, &picture], &Vec::from_iter(audio.iter().map(PathBuf::as_path)))?;
    let strikes: Vec<_> = audio.iter().map(|path| Strike::read(path)).collect::<Result<_, _>>()?;
    let (model, _) = object::fit(&strikes, modes.into())?;
    let mut pairs = Vec::new();
    for (point, strike) in strikes.iter().enumerate() {
        let made = object::ring(&model, point, strike.samples.len());
        say(format!(
            "{}: struck at {:.3} s, and fitted over {:.2} s; spectrogram error {:.1} dB",
            strike.path.display(),
            strike.onset_seconds,
            strike.samples.len() as f64 / RATE_HZ,
            spectra::error_db(&strike.samples, &made)
        ));
        pairs.push((strike, made));
    }
    write_model(&output, &model)?;
    say(format!(
        "wrote {}: {} modes, with the root at {:.1} Hz",
        output.display(),
        model.modes.len(),
        model.root_hz
    ));
    file::write(&picture, chart::draw(&model, &pairs).as_bytes())?;
    say(format!("wrote {}", picture.display()));
    Ok(())
}
