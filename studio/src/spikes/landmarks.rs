//! `spikes layout` and `spikes vary`, and the file of landmarks that they and `match` write.

use std::path::{Path, PathBuf};

use bunraku_formats::Problem;
use bunraku_nodes::landscape::{Landmark, Landmarks, MAX_LANDMARKS, PLOT_SPIKES};
use clap::{Args, value_parser};
use nalgebra::DMatrix;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::distance::{Code, Weights};
use super::instrument::{Instrument, Playing, Searching, Settings, settings_at, spell};
use super::search::latin_hypercube;
use super::{Coder, Coding, layout};
use crate::console::{Failure, Outcome, say};
use crate::output;

/// `vary` chooses among so many tries for each landmark, within these limits.
const TRIES_EACH: usize = 8;
const TRIES: (usize, usize) = (32, 128);

#[derive(Args)]
pub struct Saving {
    /// The file of landmarks to change or make [default: that of the patch's Landscape]
    #[arg(short, long, value_name = "LANDMARKS.ron")]
    output: Option<PathBuf>,
    #[command(flatten)]
    pub coding: Coding,
    #[command(flatten)]
    pub weights: Weights,
}

#[derive(Args)]
pub struct Layout {
    #[command(flatten)]
    playing: Playing,
    /// Leave the landmarks where they are, and only plot their spikes again
    #[arg(long)]
    keep_places: bool,
    #[command(flatten)]
    saving: Saving,
}

#[derive(Args)]
pub struct Vary {
    #[command(flatten)]
    playing: Playing,
    #[command(flatten)]
    searching: Searching,
    /// How many landmarks to add
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = value_parser!(u8).range(1..=32))]
    count: u8,

    #[command(flatten)]
    saving: Saving,
}

/// The file that is written.
pub struct Atlas<'a> {
    pub path: PathBuf,
    instrument: &'a Instrument,
}

impl<'a> Atlas<'a> {
    /// Fails now, and not after a long search, if `more` landmarks could not be saved.
    pub fn open(instrument: &'a Instrument, saving: &Saving, more: usize) -> Outcome<Self> {
        let own = instrument.plan.as_ref().and_then(|it| it.path.clone());
        let path = saving.output.clone().or(own).ok_or_else(|| {
            instrument.fault("has no Landscape with a file of landmarks; name one with -o")
        })?;
        let atlas = Self { path, instrument };
        output::check(&[&atlas.path], &[])?;
        if atlas.read()?.list.len() + more > MAX_LANDMARKS {
            let cause = format!("a landscape can have at most {MAX_LANDMARKS} landmarks");
            return Err(Problem::in_file(&atlas.path, cause).into());
        }
        Ok(atlas)
    }

    /// A new file starts with the landscape's own landmarks, which may be built in.
    pub fn read(&self) -> Outcome<Landmarks> {
        let read = Landmarks::open(&self.path);
        let own = self.instrument.plan.iter().filter(|_| !self.path.exists());
        let mut own = own.flat_map(|it| &it.landmarks.list);
        read.and_then(|read| own.try_fold(read, |all, it| all.with(it))).map_err(Failure::new)
    }

    pub fn write(&self, landmarks: Result<Landmarks, String>) -> Outcome {
        landmarks.and_then(|it| it.save(&self.path)).map_err(Failure::new)
    }

    fn targets(&self) -> impl Iterator<Item = &String> {
        self.instrument.plan.iter().flat_map(|it| &it.targets).map(|it| &it.0)
    }

    /// It holds the landscape's other parameters too, as the patch has them, since they were heard so.
    pub fn landmark(
        &self,
        name: &str,
        settings: &Settings,
        code: &Code,
        among: &Landmarks,
    ) -> Landmark {
        let is_other =
            |name: &&String| settings.iter().all(|it| it.0.to_lowercase() != name.to_lowercase());
        let others =
            self.targets().filter(is_other).map(|it| (it.clone(), self.instrument.value_of(it)));
        let names = (1..).map(|it| if it == 1 { name.into() } else { format!("{name} {it}") });
        Landmark {
            name: names
                .into_iter()
                .find(|name| among.list.iter().all(|it| it.name != *name))
                .unwrap_or_default(),
            place: among.emptiest(),
            values: settings.iter().cloned().chain(others).collect(),
            spikes: code.spikes.iter().take(PLOT_SPIKES).copied().collect(),
        }
    }

    /// What the landscape would set there.
    fn settings_of(&self, landmark: &Landmark, all: &Landmarks) -> Settings {
        if self.instrument.plan.is_none() {
            return landmark.values.clone();
        }
        let value =
            |name| std::iter::once(landmark).chain(&all.list).find_map(|it| it.value_of(name));
        self.targets().filter_map(|name| Some((name.clone(), value(name)?))).collect()
    }

    /// Says so if the landscape will not play what has been saved.
    pub fn advise(&self, searched: impl Iterator<Item = &'a String>) {
        let Some(plan) = &self.instrument.plan else { return };
        let is_same = |own: &Path| own.canonicalize().ok() == self.path.canonicalize().ok();
        if !plan.path.as_deref().is_some_and(is_same) {
            say("to play it, name that file in the Landscape's `landmarks`");
        }
        for name in searched
            .filter(|name| self.targets().all(|it| it.to_lowercase() != name.to_lowercase()))
        {
            say(format!("the Landscape does not set {name} until that is in its `to`"));
        }
    }
}

fn dissimilarities(codes: &[Code], weights: Weights) -> DMatrix<f64> {
    let half = DMatrix::from_fn(codes.len(), codes.len(), |a, b| {
        if a < b { weights.dissimilarity(&codes[a], &codes[b]) } else { 0.0 }
    });
    half.transpose() + half
}

fn listen(instrument: &Instrument, coder: &Coder, settings: &Settings) -> Outcome<Code> {
    Ok(coder.code(&instrument.sound(&instrument.take(settings), coder.frames())?))
}

/// Plots every landmark, and with `weights` places it too.
fn survey(
    atlas: &Atlas,
    landmarks: &Landmarks,
    coder: &Coder,
    weights: Option<Weights>,
) -> Outcome {
    let hear = |it| listen(atlas.instrument, coder, &atlas.settings_of(it, landmarks));
    let codes: Vec<_> = landmarks.list.iter().map(hear).collect::<Outcome<_>>()?;
    if codes.iter().all(|it| it.spikes.is_empty()) {
        return Err(atlas.instrument.silence());
    }
    let places = weights.map(|weights| layout::places(&dissimilarities(&codes, weights)));
    let mut list = landmarks.list.clone();
    for (index, (landmark, code)) in list.iter_mut().zip(codes).enumerate() {
        landmark.spikes = code.spikes.into_iter().take(PLOT_SPIKES).collect();
        landmark.place = places.as_ref().map_or(landmark.place, |it| it[index]);
        say(format!("{:?} {}", landmark.place, landmark.name));
    }
    atlas.write(landmarks.revised(&list))?;
    say(format!("wrote {}", atlas.path.display()));
    Ok(())
}

pub fn lay_out(Layout { playing, keep_places, saving }: Layout) -> Outcome {
    let (instrument, weights) = (Instrument::open(playing, &[], &[])?, saving.weights.checked()?);
    let atlas = Atlas::open(&instrument, &saving, 0)?;
    let landmarks = atlas.read()?;
    if landmarks.list.is_empty() {
        return Err(Problem::in_file(&atlas.path, "there are no landmarks to lay out").into());
    }
    survey(&atlas, &landmarks, &Coder::new(saving.coding), (!keep_places).then_some(weights))?;
    atlas.advise(std::iter::empty());
    Ok(())
}

pub fn vary(Vary { playing, searching, count, saving }: Vary) -> Outcome {
    let Searching { search, seed } = searching;
    let (instrument, weights) = (Instrument::open(playing, &[], &[])?, saving.weights.checked()?);
    let (axes, count, coder) =
        (instrument.axes(&search)?, usize::from(count), Coder::new(saving.coding));
    let atlas = Atlas::open(&instrument, &saving, count)?;
    let tries = (TRIES_EACH * count).clamp(TRIES.0, TRIES.1);
    say(format!("listening to {tries} settings"));
    let mut heard = Vec::new();
    for point in latin_hypercube(tries, axes.len(), &mut SmallRng::seed_from_u64(seed)) {
        let settings = settings_at(&axes, &point);
        heard.push((listen(&instrument, &coder, &settings)?, settings));
    }
    // Next to nothing is unlike everything, and no use. So sounds 40 dB under the loudest are dropped.
    let loudest = heard.iter().map(|it| it.0.energy()).fold(0.0, f64::max);
    let (codes, settings): (Vec<_>, Vec<_>) =
        heard.into_iter().filter(|it| it.0.energy() > 1e-4 * loudest).unzip();
    if codes.is_empty() {
        return Err(instrument.silence());
    }
    let (mut landmarks, unlike) = (atlas.read()?, dissimilarities(&codes, weights));
    let (chosen, is_first) = (layout::varied(&unlike, count), landmarks.list.is_empty());
    let places = layout::places(&unlike.select_rows(&chosen).select_columns(&chosen));
    for (&index, place) in chosen.iter().zip(places) {
        let name = format!("sound {}", landmarks.list.len() + 1);
        let mut landmark = atlas.landmark(&name, &settings[index], &codes[index], &landmarks);
        // The performer's own stay where they are.
        landmark.place = if is_first { place } else { landmark.place };
        say(format!("{}: {}", landmark.name, spell(&settings[index])));
        landmarks = landmarks.with(&landmark).map_err(Failure::new)?;
    }
    atlas.write(Ok(landmarks))?;
    say(format!("added {} to {}", chosen.len(), atlas.path.display()));
    atlas.advise(axes.iter().map(|it| &it.name));
    Ok(())
}
