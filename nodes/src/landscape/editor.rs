//! A `Landscape`'s worker: it changes the landmarks, saves them, and plots their sounds.

use std::sync::Arc;
use std::thread::JoinHandle;

use bunraku_formats::problem::quoted;
use bunraku_node::limits::MAX_TARGETS;
use bunraku_node::{MapView, UnsavedText, Worker, WorkerContext, lock, spawn};
use rtrb::{Consumer, Producer};

use super::terrain::Terrain;
use super::{Landmark, Landmarks, PLOT_SPIKES, Plan};
use crate::spikes::{Bank, Spike};

const MOST_UNDONE: usize = 100;

#[derive(Clone, Copy)]
pub enum Change {
    Add,
    Keep,
    Move,
    Delete,
    Undo,
}

/// A change, with how things stood when it was asked for.
pub struct Request {
    pub change: Change,
    /// The frame from which the result may be used.
    pub due: u64,
    pub chosen: Option<usize>,
    pub cursor: [f32; 2],
    pub values: [f32; MAX_TARGETS],
}

pub struct TerrainUpdate {
    pub due: u64,
    pub terrain: Terrain,
    /// A new value for `landmark`.
    pub choice: Option<usize>,
}

/// Room for one landmark's sound. It goes back and forth between the threads.
pub struct Tape {
    pub landmark: usize,
    pub samples: Vec<f32>,
}

type Plotter = JoinHandle<(Tape, Vec<Spike>)>;

pub struct LandmarkEditor {
    pub name: String,
    pub plan: Arc<Plan>,
    pub landmarks: Arc<Landmarks>,
    pub view: Arc<MapView>,
    pub rate_hz: f32,
    pub requests: Consumer<Request>,
    pub updates: Producer<Box<TerrainUpdate>>,
    /// Those that the audio thread is done with, to be freed.
    pub spent: Consumer<Box<TerrainUpdate>>,
    pub full_tapes: Consumer<Tape>,
    pub blank_tapes: Producer<Tape>,
    /// On a thread of its own, since other workers must not wait for it. With the values that were heard.
    pub plotting: Option<(Landmark, Plotter)>,
    /// The text of `landmarks`, while no file has it.
    pub unsaved: Arc<UnsavedText>,
}

impl LandmarkEditor {
    fn take_requests(&mut self, context: &WorkerContext, is_live: bool) {
        while let Ok(request) = self.requests.pop() {
            match self.catch_up(is_live).and_then(|()| self.revise(&request)) {
                Ok((revised, choice, news)) => {
                    context.info(format!("{}: {news}", self.name));
                    if self.plan.path.is_none() && is_live {
                        let advice = "to keep them, name a file, as in landmarks: \"mine.ron\"";
                        context.warn(format!("{}: {advice}", self.name));
                    }
                    self.adopt(revised, (request.due, choice), context, is_live);
                }
                Err(cause) => context.error(format!("{}: {cause}; nothing has changed", self.name)),
            }
        }
    }

    fn catch_up(&mut self, is_live: bool) -> Result<(), String> {
        let path = self
            .plan
            .path
            .as_ref()
            .filter(|it| is_live && self.unsaved.get().is_none() && it.exists());
        if let Some(path) = path {
            self.landmarks = Landmarks::open(path)?.into();
        }
        Ok(())
    }

    /// With the landmark to choose then, and words for the log.
    fn revise(&self, request: &Request) -> Result<(Landmarks, Option<usize>, String), String> {
        let (old, mut history) = (&*self.landmarks, lock(&self.plan.history));
        let names = self.plan.targets.iter().map(|it| it.0.clone());
        let (values, mut list) = (Vec::from_iter(names.zip(request.values)), old.list.clone());
        let chosen = request.chosen.filter(|it| *it < list.len());
        let chosen = chosen.ok_or("no landmark is chosen; press o for the next");
        let name = chosen.map(|it| quoted(&list[it].name));
        let revision = match request.change {
            Change::Add | Change::Keep if values.is_empty() => {
                return Err("there is no sound to keep: list parameters in `to`".into());
            }
            Change::Add => {
                let names = (list.len() + 1..).map(|it| format!("sound {it}"));
                let name = names.into_iter().find(|name| list.iter().all(|it| it.name != *name));
                let (name, place) = (name.unwrap_or_default(), request.cursor);
                let news = format!("added {}", quoted(&name));
                let new = Landmark { name, place, values, spikes: Vec::new() };
                (old.with(&new)?, Some(list.len() + 1), news)
            }
            Change::Keep => {
                // It may also set parameters of another landscape, which shares the file.
                let landmark = &mut list[chosen?];
                let is_ours = |key: &str| {
                    let mut names = values
                        .iter()
                        .flat_map(|it| [&it.0[..], it.0.rsplit('.').next().unwrap_or_default()]);
                    names.any(|name| name.to_lowercase() == key.to_lowercase())
                };
                landmark.values.retain(|it| !is_ours(&it.0));
                landmark.values.extend(values);
                landmark.spikes.clear();
                (old.revised(&list)?, None, format!("{} now has this sound", name?))
            }
            Change::Move => {
                list[chosen?].place = old.room_near(request.cursor, chosen.ok());
                (old.revised(&list)?, Some(chosen? + 1), format!("moved {}", name?))
            }
            Change::Delete => {
                (old.without(chosen?)?, Some(0), format!("deleted {}; u brings it back", name?))
            }
            Change::Undo => {
                let last = history.pop_if(|[_, after]| after == old.text());
                let [before, _] =
                    last.ok_or("there is nothing to undo since the file was last edited")?;
                return Ok((old.rewritten(before)?, Some(0), "undone".into()));
            }
        };
        if history.len() == MOST_UNDONE {
            history.remove(0);
        }
        history.push([old.text(), revision.0.text()].map(Into::into));
        Ok(revision)
    }

    fn adopt(
        &mut self,
        new: Landmarks,
        (due, choice): (u64, Option<usize>),
        context: &WorkerContext,
        is_live: bool,
    ) {
        let terrain = Terrain::new(&new, &self.plan.targets);
        self.view.show(terrain.chart(&new));
        let _ = self.updates.push(TerrainUpdate { due, terrain, choice }.into());
        let failure = self.plan.path.as_ref().filter(|_| is_live).and_then(|it| new.save(it).err());
        self.unsaved
            .set((failure.is_some() || self.plan.path.is_none()).then(|| new.text().into()));
        if let Some(cause) = failure {
            context.error(format!(
                "{cause}; the landmarks last until the show ends, or the next change can be saved"
            ));
        }
        self.landmarks = new.into();
    }

    /// A plot is no change of the performer's, so undoing passes over it.
    fn plot(
        &mut self,
        heard: &Landmark,
        spikes: Vec<Spike>,
        context: &WorkerContext,
    ) -> Result<(), String> {
        self.catch_up(true)?;
        let mut list = self.landmarks.list.clone();
        let Some(own) =
            list.iter_mut().find(|it| it.name == heard.name && it.values == heard.values)
        else {
            return Ok(());
        };
        own.spikes = spikes;
        let new = self.landmarks.revised(&list)?;
        if let Some([_, after]) =
            lock(&self.plan.history).last_mut().filter(|it| it[1] == self.landmarks.text())
        {
            *after = new.text().into();
        }
        self.adopt(new, (0, None), context, true);
        Ok(())
    }
}

impl Worker for LandmarkEditor {
    fn work(&mut self, context: &mut WorkerContext) {
        let is_live = context.is_live();
        while self.spent.pop().is_ok() {}
        // A render shows and saves no plots, so it keeps the tape.
        if is_live && let Ok(tape) = self.full_tapes.pop() {
            let heard = self.landmarks.list.get(tape.landmark).cloned().unwrap_or_default();
            let rate_hz = self.rate_hz;
            let code = move || {
                let spikes = Bank::new(rate_hz).code(&tape.samples, PLOT_SPIKES);
                (tape, spikes)
            };
            self.plotting = Some((heard, spawn("plotting", code)));
        }
        self.take_requests(context, is_live);
        if let Some((heard, thread)) = self.plotting.take_if(|it| it.1.is_finished())
            && let Ok((tape, spikes)) = thread.join()
        {
            match self.plot(&heard, spikes, context) {
                Ok(()) => drop(self.blank_tapes.push(tape)),
                Err(cause) => context.warn(format!("{}: cannot save a plot: {cause}", self.name)),
            }
        }
    }
}
