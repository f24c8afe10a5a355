//! A `Mapping`'s worker: it adds and removes examples, saves them, and trains.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use bunraku_engine::log::Log;
use bunraku_engine::node::{MAX_TARGETS, Vector, Worker};
use bunraku_engine::spawn;
use rtrb::{Consumer, Producer};

use super::examples::{CONTROLS, Example, Examples};
use super::lesson::{Lesson, Syllabus};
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

pub struct Teacher {
    pub requests: Consumer<Request>,
    pub lessons: Producer<(u64, Box<Lesson>)>,
    /// Those that the audio thread is done with, to be freed.
    pub spent: Consumer<Box<Lesson>>,
    pub desk: Desk,
    /// The frame for a lesson that has yet to be begun.
    pub owed: Option<u64>,
    /// On a thread of its own, since other workers must not wait for it.
    pub training: Option<JoinHandle<Option<(u64, Lesson)>>>,
}

pub struct Desk {
    pub name: String,
    pub syllabus: Syllabus,
    pub examples: Arc<Examples>,
    pub path: Option<PathBuf>,
    /// Whether `examples` has changes that the file could not take.
    pub is_unsaved: bool,
}

impl Teacher {
    /// Saving comes before training, so that no example is lost to a reload or a quick exit.
    fn take_requests(&mut self, log: &Log, is_live: bool) {
        while let Ok((frame, snapshot)) = self.requests.pop() {
            match self.desk.revise(snapshot, is_live, log) {
                Ok(()) => self.owed = Some(frame),
                Err(cause) => {
                    log.error(format!("{}: {cause}; nothing has changed", self.desk.name))
                }
            }
        }
    }
}

impl Worker for Teacher {
    fn uses_disk(&self) -> bool {
        true
    }

    fn work(&mut self, log: &Log, is_live: bool) {
        while self.spent.pop().is_ok() {}
        self.take_requests(log, is_live);
        if let Some(frame) =
            self.owed.take_if(|_| self.training.is_none() && !self.lessons.is_full())
        {
            let Desk { name, syllabus, examples, .. } = &self.desk;
            let (name, syllabus, examples, log) =
                (name.clone(), syllabus.clone(), examples.clone(), log.clone());
            self.training = Some(spawn("training", move || {
                let (lesson, warning) = Lesson::learn(&examples, &syllabus).ok()?;
                warning.into_iter().for_each(|it| log.warn(format!("{name}: {}", it.cause)));
                let noun = if lesson.examples == 1 { "example" } else { "examples" };
                log.info(format!("{name}: learned {} {noun}", lesson.examples));
                Some((frame, lesson))
            }));
        }
        let finished = self.training.take_if(|it| !is_live || it.is_finished());
        if let Some(Ok(Some((frame, lesson)))) = finished.map(JoinHandle::join) {
            let _ = self.lessons.push((frame, lesson.into()));
        }
    }
}

impl Desk {
    /// Adds an example, or with no snapshot takes the last away.
    fn revise(
        &mut self,
        snapshot: Option<Snapshot>,
        is_live: bool,
        log: &Log,
    ) -> Result<(), String> {
        let path = self.path.as_ref().filter(|_| is_live);
        if let Some(source) = path.filter(|_| !self.is_unsaved).and_then(|it| kept::reread(it)) {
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
        Lesson::check(&revised, &self.syllabus).map_err(|it| it.cause)?;

        let written = path.map(|path| kept::save(path, revised.source.text()));
        self.is_unsaved = matches!(written, Some(Err(_)));
        match written {
            Some(Err(cause)) => log.error(format!(
                "{cause}; the examples last until the show ends, or the next can be saved"
            )),
            None if is_live => log.warn(format!(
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
        let values =
            Vec::from_iter(self.syllabus.targets.iter().map(|it| it.0.clone()).zip(values));
        if values.is_empty() && modes.is_empty() {
            return Err(
                "there is no sound to learn: list parameters in `to`, or choose a `model`".into()
            );
        }
        let model = (!modes.is_empty()).then(|| scaled::to_model(&modes));
        Ok(Example { controls, cells, values, model, ..Example::default() })
    }
}
