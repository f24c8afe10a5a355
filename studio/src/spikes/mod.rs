//! `spikes`: sounds as spike codes, and the landmarks of a landscape.

mod coder;
mod distance;
mod excerpt;
#[cfg(test)]
mod figures;
mod instrument;
mod landmarks;
mod layout;
mod matching;
mod plot;
mod process;
mod search;

use std::path::PathBuf;

use clap::Subcommand;

use crate::console::{Failure, Outcome, say};
use crate::output;
use crate::signal::energy;
use coder::{Coder, RATE_HZ};
use distance::Weights;
use excerpt::Excerpt;

pub use coder::Coding;

#[derive(Subcommand)]
pub enum Command {
    /// Draw a sound's spike code
    Show {
        /// A WAV, FLAC, Ogg or MP3 file
        audio: PathBuf,
        /// Also save the picture, as a PNG or an SVG
        #[arg(short, long, value_name = "OUT.png|OUT.svg")]
        output: Option<PathBuf>,
        #[command(flatten)]
        coding: Coding,
    },
    /// Print how unlike two sounds are, from 0 to 1
    Distance {
        /// Two WAV, FLAC, Ogg or MP3 files
        #[arg(required = true, num_args = 2, value_name = "AUDIO", action = clap::ArgAction::Set)]
        audio: Vec<PathBuf>,
        /// Bring both to one level first
        #[arg(long)]
        same_level: bool,
        #[command(flatten)]
        coding: Coding,
        #[command(flatten)]
        weights: Weights,
    },
    /// Find the settings of a patch that sound most like a recording, and save them as a landmark
    Match(matching::Match),
    /// Place a landscape's landmarks so that like sounds lie together, and plot them
    Layout(landmarks::Layout),
    /// Add a varied set of landmarks from a range of settings
    Vary(landmarks::Vary),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Show { audio, output, coding } => {
            output::check(output.as_deref().as_slice(), &[&audio])?;
            let picture = output.as_deref().map(plot::Picture::named).transpose()?;
            let coder = Coder::new(coding);
            let excerpt = Excerpt::read(&audio, None, coder.frames())?;
            let code = coder.code(&excerpt.samples);

            plot::lines(&code).iter().for_each(say);
            say(format!(
                "{excerpt}: {} spikes hold {:.1}% of its energy",
                code.spikes.len(),
                100.0 * code.energy() / energy(&excerpt.samples).max(1e-30)
            ));
            if let Some((path, picture)) = output.as_ref().zip(picture) {
                picture.write(&excerpt.samples, &code)?;
                say(format!("wrote {}", path.display()));
            }
            Ok(())
        }
        Command::Distance { audio, same_level, coding, weights } => {
            let (coder, weights) = (Coder::new(coding), weights.checked()?);
            let code = |path: &PathBuf| {
                let excerpt = Excerpt::read(path, None, coder.frames())?;
                say(excerpt.to_string());
                let code = coder.code(&excerpt.samples);
                Ok::<_, Failure>(if same_level { code.at_full_level() } else { code })
            };
            say(format!("{:.6}", weights.dissimilarity(&code(&audio[0])?, &code(&audio[1])?)));
            Ok(())
        }
        Command::Match(options) => matching::run(options),
        Command::Layout(options) => landmarks::lay_out(options),
        Command::Vary(options) => landmarks::vary(options),
    }
}
