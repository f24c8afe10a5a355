//! A session in progress: its file, its search and the pair that is waiting for an answer.

use std::path::Path;

use bunraku_formats::Problem;

use super::sounds::SOUNDS;
use super::trial::Trial;
use crate::console::Outcome;
use crate::hrtf::model::Generator;
use crate::hrtf::search::{Answer, Axes, Pair, Search};
use crate::hrtf::session::Session;

pub struct Calibration<'a> {
    pub path: &'a Path,
    pub session: Session,
    pub trial: Trial,
    /// Why the file lacks the latest answers. Every later answer tries again.
    pub unsaved: Option<Problem>,
    generator: &'a Generator,
    axes: Axes,
    rate_hz: u32,
}

impl<'a> Calibration<'a> {
    pub fn new(
        path: &'a Path,
        session: Session,
        generator: &'a Generator,
        rate_hz: u32,
    ) -> Outcome<Self> {
        let axes = Axes::of(generator)?;
        let pair = Search::new(&axes, &session.answers).next_pair(session.seed);
        let trial = trial(generator, pair, &session, rate_hz)?;
        Ok(Self { path, session, trial, unsaved: None, generator, axes, rate_hz })
    }

    pub fn answer(&mut self, score: u8) -> Outcome {
        self.session.answers.push(Answer { pair: self.trial.pair.clone(), score });
        let next = self.save();
        self.present(next)
    }

    /// Takes the last answer back, gives its score, and presents its pair again.
    pub fn undo(&mut self) -> Outcome<Option<u8>> {
        let Some(Answer { pair, score }) = self.session.answers.pop() else { return Ok(None) };
        self.save();
        self.present(pair)?;
        Ok(Some(score))
    }

    /// Saves the answers with the weights that they point to, and gives the pair to ask next.
    pub fn save(&mut self) -> Pair {
        let search = Search::new(&self.axes, &self.session.answers);
        self.session.weights = search.best_weights();
        self.unsaved = self.session.write(self.path).err();
        search.next_pair(self.session.seed)
    }

    fn present(&mut self, pair: Pair) -> Outcome {
        self.trial = trial(self.generator, pair, &self.session, self.rate_hz)?;
        Ok(())
    }
}

fn trial(generator: &Generator, pair: Pair, session: &Session, rate_hz: u32) -> Outcome<Trial> {
    Trial::new(generator, pair, &SOUNDS[session.answers.len() % SOUNDS.len()], rate_hz)
}
