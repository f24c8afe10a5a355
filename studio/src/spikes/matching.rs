//! `spikes match`: the settings that sound most like a recording.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bunraku_formats::problem::quoted;
use bunraku_formats::{Problem, file};
use clap::{Args, value_parser};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::distance::Code;
use super::excerpt::{self, Excerpt, HOP};
use super::instrument::{Instrument, Playing, Searching, Settings, address, settings_at, spell};
use super::landmarks::{Atlas, Saving};
use super::search::Search;
use super::{Coder, RATE_HZ};
use crate::console::{Outcome, say};
use crate::options::number;
use crate::output;
use crate::signal::{energy, wav};

#[derive(Args)]
pub struct Match {
    /// The recording to imitate
    audio: PathBuf,
    #[command(flatten)]
    playing: Playing,
    #[command(flatten)]
    searching: Searching,
    /// What follows the recording's envelope: the patch's `level`, a parameter such as rub.speed, or `none`
    #[arg(long, value_name = "WHAT", default_value = "level")]
    follow: String,
    /// The most settings to try. Ctrl-C stops sooner, and keeps the best
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = value_parser!(u16).range(1..=10_000))]
    evaluations: u16,
    /// Stop at a dissimilarity this small, from 0 to 1
    #[arg(long, value_name = "DISTANCE", default_value_t = 0.0, value_parser = number(0.0, 1.0))]
    enough: f64,
    /// Where in the recording to listen from [default: where its sound starts]
    #[arg(long, value_name = "SECONDS", value_parser = number(0.0, 10_000.0))]
    start: Option<f64>,
    /// The landmark's name [default: the recording's]
    #[arg(long)]
    name: Option<String>,
    /// Also save the best sound, as it was compared
    #[arg(long, value_name = "OUT.wav")]
    sound: Option<PathBuf>,
    /// Also save a take that plays it, with the parameter that follows the envelope
    #[arg(long, value_name = "OUT.take")]
    take: Option<PathBuf>,
    /// Try settings at random, to see what the search gains
    #[arg(long)]
    random: bool,

    #[command(flatten)]
    saving: Saving,
}

enum EnvelopeTarget {
    None,
    Level,
    /// Its value is for the envelope's peak.
    Param(String),
}

struct Trial {
    dissimilarity: f64,
    settings: Settings,
    take: String,
    sound: Vec<f32>,
    code: Code,
}

impl EnvelopeTarget {
    /// The lines of a take.
    fn gesture(&self, envelope: &[f32], settings: &Settings, instrument: &Instrument) -> String {
        let (Self::Param(name), mut lines) = (self, String::new()) else { return String::new() };
        let full =
            settings.iter().find(|it| it.0 == *name).map_or(instrument.value_of(name), |it| it.1);
        let peak = envelope.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        for (hop, level) in envelope.iter().enumerate() {
            let seconds = (hop * HOP) as f64 / f64::from(RATE_HZ);
            let _ = writeln!(lines, "{seconds} {} {}", address(name), full * level / peak);
        }
        lines
    }
}

/// Set by the first Ctrl-C. A second ends the program at once.
fn interruption() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for &signal in signal_hook::consts::TERM_SIGNALS {
        let _ = signal_hook::flag::register_conditional_shutdown(signal, 1, flag.clone());
        let _ = signal_hook::flag::register(signal, flag.clone());
    }
    flag
}

pub fn run(options: Match) -> Outcome {
    let Match { audio, playing, follow, evaluations, saving, sound, take, .. } = options;
    let Searching { search, seed } = options.searching;
    let outputs = Vec::from_iter(sound.iter().chain(&take).map(PathBuf::as_path));
    let (instrument, weights) =
        (Instrument::open(playing, &outputs, &[&audio])?, saving.weights.checked()?);
    let (axes, atlas) = (instrument.axes(&search)?, Atlas::open(&instrument, &saving, 1)?);
    output::check(&outputs, &[&atlas.path])?;
    let follower = match follow.to_lowercase().as_str() {
        "none" => EnvelopeTarget::None,
        "level" => EnvelopeTarget::Level,
        _ => EnvelopeTarget::Param(instrument.axis(&follow)?.name),
    };
    let coder = Coder::new(saving.coding);
    let recording = Excerpt::read(&audio, options.start, coder.frames())?;
    let (wanted, envelope) =
        (coder.code(&recording.samples), excerpt::envelope(&recording.samples));
    if wanted.spikes.is_empty() {
        return Err(
            Problem::in_file(&audio, "is silent there, so there is nothing to imitate").into()
        );
    }
    let hear = |point: &[f64]| {
        let settings = settings_at(&axes, point);
        let take =
            instrument.take(&settings) + &follower.gesture(&envelope, &settings, &instrument);
        let mut sound = instrument.sound(&take, recording.samples.len())?;
        match follower {
            EnvelopeTarget::None => {}
            EnvelopeTarget::Level => excerpt::impose(&envelope, &mut sound),
            // How loud the recording is says more of the microphone than of the gesture.
            EnvelopeTarget::Param(_) => {
                let gain = (energy(&recording.samples) / energy(&sound).max(1e-12)).sqrt();
                sound.iter_mut().for_each(|it| *it *= gain as f32);
            }
        }
        let code = coder.code(&sound);
        Outcome::Ok(Trial {
            dissimilarity: weights.dissimilarity(&wanted, &code),
            settings,
            take,
            sound,
            code,
        })
    };

    let is_interrupted = interruption();
    say(format!("matching {recording}; Ctrl-C stops and keeps the best"));
    let (mut search, mut random) = (Search::new(axes.len(), seed), SmallRng::seed_from_u64(seed));
    let (mut best, mut outcome) = (None::<Trial>, Ok(()));
    for count in 1..=evaluations {
        let point = if options.random {
            axes.iter().map(|_| random.random()).collect()
        } else {
            search.ask()
        };
        let trial = match hear(&point) {
            Ok(trial) => trial,
            Err(failure) if best.is_none() => return Err(failure),
            Err(failure) => {
                outcome = Err(failure);
                break;
            }
        };
        search.tell(point, trial.dissimilarity);
        if best.as_ref().is_none_or(|it| trial.dissimilarity < it.dissimilarity) {
            say(format!(
                "{count:>4} of {evaluations}: {:.4} with {}",
                trial.dissimilarity,
                spell(&trial.settings)
            ));
            best = Some(trial);
        } else if count % 10 == 0 {
            say(format!("{count:>4} of {evaluations}"));
        }
        if is_interrupted.load(Relaxed)
            || best.as_ref().is_some_and(|it| it.dissimilarity <= options.enough)
        {
            say(format!("stopped after {count}"));
            break;
        }
    }

    let best = best.filter(|it| !it.code.spikes.is_empty()).ok_or_else(|| instrument.silence())?;
    let name =
        options.name.unwrap_or_else(|| audio.file_stem().unwrap_or_default().display().to_string());
    let landmarks = atlas.read()?;
    let landmark = atlas.landmark(&name, &best.settings, &best.code, &landmarks);
    atlas.write(landmarks.with(&landmark))?;
    say(format!("added {} to {}", quoted(&landmark.name), atlas.path.display()));
    atlas.advise(axes.iter().map(|it| &it.name));
    if let Some(path) = &sound {
        file::write(path, &wav(&best.sound, RATE_HZ).map_err(|it| file::unwritable(path, it))?)?;
    }
    if let Some(path) = &take {
        file::write(path, best.take.as_bytes())?;
    }
    say(format!("best: {} at a dissimilarity of {:.6}", spell(&best.settings), best.dissimilarity));
    outcome
}
