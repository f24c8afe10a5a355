//! A `Mapping`'s worker: it adds and removes examples, saves them, and trains.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use bunraku_formats::Problem;
use bunraku_node::limits::MAX_TARGETS;
use bunraku_node::{UnsavedText, Vector, Worker, WorkerContext, spawn};
use rtrb::{Consumer, Producer};

use super::examples::{CONTROLS, Example, Examples};
use super::trained::{TrainedMapping, TrainingOptions};
use crate::kept::{self, first};
use crate::modal::scaled;

/// What the performer asks, and the frame from which the result may be used.
pub type Request = (u64, Option<Snapshot>);

/// The controls and the sound at the moment of an `add`.
pub struct Snapshot {
    pub controls: [f32; CONTROLS],
    pub cells: Vector,
    pub values: [f32; MAX_TARGETS],
    pub modes: Vector,
}

pub struct Trainer {
    pub requests: Consumer<Request>,
    pub results: Producer<(u64, Box<TrainedMapping>)>,
    /// Those that the audio thread is done with, to be freed.
    pub spent: Consumer<Box<TrainedMapping>>,
    pub store: ExampleStore,
    /// The frame at which a training that has yet to begin is due.
    pub owed: Option<u64>,
    /// On a thread of its own, since other workers must not wait for it.
    pub training: Option<(u64, JoinHandle<Option<Learned>>)>,
}

/// With any warning.
type Learned = (TrainedMapping, Option<Problem>);

pub struct ExampleStore {
    pub name: String,
    pub options: TrainingOptions,
    pub examples: Arc<Examples>,
    pub path: Option<PathBuf>,
    /// The text of `examples`, while no file has it.
    pub unsaved: Arc<UnsavedText>,
}

impl Trainer {
    /// Saving comes before training, so that no example is lost to a reload or a quick exit.
    fn take_requests(&mut self, context: &WorkerContext, is_live: bool) {
        while let Ok((frame, snapshot)) = self.requests.pop() {
            match self.store.revise(snapshot, is_live, context) {
                Ok(()) => self.owed = Some(frame),
                Err(cause) => {
                    context.error(format!("{}: {cause}; nothing has changed", self.store.name))
                }
            }
        }
    }
}

impl Worker for Trainer {
    fn work(&mut self, context: &mut WorkerContext) {
        let is_live = context.is_live();
        while self.spent.pop().is_ok() {}
        self.take_requests(context, is_live);
        if let Some(frame) =
            self.owed.take_if(|_| self.training.is_none() && !self.results.is_full())
        {
            let ExampleStore { options, examples, .. } = &self.store;
            let (options, examples) = (options.clone(), examples.clone());
            self.training = Some((
                frame,
                spawn("training", move || TrainedMapping::learn(&examples, &options).ok()),
            ));
        }
        if let Some((frame, thread)) = self.training.take_if(|it| !is_live || it.1.is_finished())
            && let Ok(Some((trained, warning))) = thread.join()
        {
            let name = &self.store.name;
            warning.into_iter().for_each(|it| context.warn(format!("{name}: {}", it.cause)));
            let noun = if trained.examples == 1 { "example" } else { "examples" };
            context.info(format!("{name}: learned {} {noun}", trained.examples));
            let _ = self.results.push((frame, trained.into()));
        }
    }
}

impl ExampleStore {
    /// Adds an example, or with no snapshot takes the last away.
    fn revise(
        &mut self,
        snapshot: Option<Snapshot>,
        is_live: bool,
        context: &WorkerContext,
    ) -> Result<(), String> {
        let path = self.path.as_ref().filter(|_| is_live);
        if let Some(source) =
            path.filter(|_| self.unsaved.get().is_none()).and_then(|it| kept::reread(it))
        {
            self.examples = Examples::read(source?).map_err(first)?.into();
        }
        let revised = match snapshot {
            Some(snapshot) => self.examples.with(&self.example(snapshot)?),
            None if self.examples.list.is_empty() => {
                return Err("there is no example to take away".into());
            }
            None => self.examples.without_last(),
        };
        let revised = revised.map_err(first)?;
        TrainedMapping::check(&revised, &self.options).map_err(|it| it.cause)?;

        let written = path.map(|path| kept::save(path, revised.source.text()));
        self.unsaved.set((written != Some(Ok(()))).then(|| revised.source.text().into()));
        match written {
            Some(Err(cause)) => context.error(format!(
                "{cause}; the examples last until the show ends, or the next can be saved"
            )),
            None if is_live => context.warn(format!(
                "{}: to keep them, name a file, as in examples: \"mine.ron\"",
                self.name
            )),
            _ => {}
        }
        self.examples = revised.into();
        Ok(())
    }

    fn example(
        &self,
        Snapshot { controls, cells, values, modes }: Snapshot,
    ) -> Result<Example, String> {
        let values = Vec::from_iter(self.options.targets.iter().map(|it| it.0.clone()).zip(values));
        if values.is_empty() && modes.is_empty() {
            return Err(
                "there is no sound to learn: list parameters in `to`, or choose a `model`".into()
            );
        }
        let model = (!modes.is_empty()).then(|| scaled::to_model(&modes));
        Ok(Example { controls, cells, values, model, ..Example::default() })
    }
}
