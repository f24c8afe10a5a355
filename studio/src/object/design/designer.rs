//! Runs the search, saves each improvement, and starts over when the sounds are moved.

use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use bunraku_formats::Problem;
use bunraku_nodes::modal::Model;

use super::cost::{Analyst, Trial};
use super::field::{Field, Layout};
use super::goal::Goal;
use super::plan::{Placement, Plan};
use super::progress::{self, Progress};
use super::search::{Method, search};
use crate::modal::write_model;
use crate::object::instrument;
use crate::object::solver::{Modes, Solver};

pub enum Request {
    Place(Vec<Placement>),
    Pause(bool),
}

/// The best object so far.
pub struct State {
    /// `None` while no sound is placed.
    pub goal: Option<Arc<Goal>>,
    pub modes: Modes,
    /// Each cell's, with the frequency scale factor.
    pub young_pa: Vec<f64>,
    pub cost: f64,
    pub error_bark: f64,
}

pub enum News {
    /// The first state for a goal, or a better one.
    Began(Arc<State>),
    Improved(Arc<State>),
    Tried(usize, Method),
    /// These placements are kept, as the new ones cannot be used.
    Refused(Problem, Vec<Placement>),
    Saved(Result<(), Problem>),
}

/// When to stop, if no one says so.
#[derive(Clone, Copy)]
pub struct Until {
    pub time: Option<Duration>,
    pub trials: Option<usize>,
    /// Whether to stop as well when a file cannot be written.
    pub needs_saving: bool,
}

impl State {
    pub fn model(&self, plan: &Plan, spots: &[usize]) -> Result<Model, Problem> {
        match &self.goal {
            Some(goal) => Ok(goal.model(&plan.solid, &self.modes, spots)),
            None => instrument::of_material(&plan.solid, &self.modes, &plan.material, spots)
                .map_err(|it| plan.fault(it)),
        }
    }

    pub fn placements(&self) -> &[Placement] {
        self.goal.as_ref().map_or(&[], |it| &it.placements)
    }
}

/// Keeps the files, and tells of what happens.
struct ResultSaver<'a, T> {
    plan: &'a Plan,
    output: &'a Path,
    field: Arc<Field>,
    goal: Option<Arc<Goal>>,
    spots: Vec<usize>,
    layout: Layout,
    trials: usize,
    state: Option<Arc<State>>,
    saved: Result<(), Problem>,
    tell: T,
}

impl<T: FnMut(News)> ResultSaver<'_, T> {
    fn aim(&mut self, placements: &[Placement]) -> Result<(), Problem> {
        self.goal = if placements.is_empty() {
            None
        } else {
            Some(Goal::new(self.plan, placements)?.into())
        };
        let given = Vec::from_iter(placements.iter().map(|it| it.spot));
        self.spots = instrument::strike_spots(&self.plan.solid, &given, self.plan.points);
        Ok(())
    }

    fn keep(&mut self, trial: &Trial, news: fn(Arc<State>) -> News) {
        let Plan { solid, material, .. } = self.plan;
        let targets = self.goal.as_ref().map(|it| &it.targets);
        let young_pa = targets.map_or(material.young_pa, |it| {
            material.density_kg_m3 * (std::f64::consts::TAU * it.hz[0] * solid.unit_m()).powi(2)
                / trial.modes.values[0]
        });
        let state = Arc::new(State {
            goal: self.goal.clone(),
            modes: trial.modes.clone(),
            young_pa: self.field.moduli(&trial.layout).iter().map(|it| it * young_pa).collect(),
            cost: trial.cost(),
            error_bark: targets.map_or(0.0, |it| it.mean_error_bark(trial)),
        });
        (self.layout, self.state) = (trial.layout.clone(), Some(state.clone()));
        self.save();
        (self.tell)(news(state));
    }

    fn save(&mut self) {
        let Some(state) = &self.state else { return };
        let progress = Progress {
            trials: self.trials,
            placements: state.placements().into(),
            levels: &self.field.basis * &self.layout,
        };
        self.saved = (state.model(self.plan, &self.spots))
            .and_then(|model| write_model(self.output, &model))
            .and_then(|()| progress.write(&progress::beside(self.output), self.plan));
        (self.tell)(News::Saved(self.saved.clone()));
    }
}

/// Works until a limit is reached or the sender of `requests` is dropped.
pub fn design(
    plan: &Plan,
    progress: Progress,
    output: &Path,
    until: Until,
    requests: &Receiver<Request>,
    tell: impl FnMut(News),
) -> Result<(), Problem> {
    let (started, fault) = (Instant::now(), |cause| plan.fault(cause));
    let solver = Solver::new(plan.solid.clone()).map_err(fault)?;
    let field = Field::new(&plan.solid, plan.detail)
        .ok_or_else(|| fault("it has too few cells; give a higher --resolution".into()))?;
    let (layout, field) = (field.layout_of(&progress.levels), Arc::new(field));
    let mut analyst = Analyst::new(solver, field.clone());
    let mut saver = ResultSaver {
        plan,
        output,
        field,
        goal: None,
        spots: Vec::new(),
        layout,
        trials: progress.trials,
        state: None,
        saved: Ok(()),
        tell,
    };
    saver.aim(&progress.placements)?;

    let mut is_paused = false;
    // Gives new placements, or `None` to stop. It waits while there is nothing to do.
    let mut next = |saver: &ResultSaver<_>| {
        let mut placed = None;
        loop {
            let is_over = until.time.is_some_and(|it| started.elapsed() >= it)
                || until.trials.is_some_and(|it| saver.trials - progress.trials >= it)
                || (until.needs_saving && saver.saved.is_err());
            match requests.try_recv() {
                Ok(Request::Place(placements)) => placed = Some(placements),
                Ok(Request::Pause(is_on)) => is_paused = is_on,
                Err(_) if placed.is_some() => return Break(placed),
                Err(end) if is_over || end == TryRecvError::Disconnected => return Break(None),
                Err(_) if is_paused || saver.goal.is_none() => {
                    std::thread::sleep(Duration::from_millis(30))
                }
                Err(_) => return Continue(()),
            }
        }
    };
    loop {
        let (goal, layout) = (saver.goal.clone(), saver.layout.clone());
        let start = match &goal {
            Some(goal) => analyst.try_out(&goal.targets, layout, None),
            None => analyst.modes(&layout, plan.modes, None).map(|modes| Trial {
                layout,
                modes,
                errors: Vec::new().into(),
            }),
        };
        let start = start.map_err(fault)?;
        saver.keep(&start, News::Began);
        let placed = match (next(&saver), goal) {
            (Continue(()), Some(goal)) => search(
                &mut analyst,
                &goal.targets,
                start,
                saver.trials as u64,
                |best: &Trial, is_new, method| {
                    saver.trials += 1;
                    (saver.tell)(News::Tried(saver.trials, method));
                    if is_new {
                        saver.keep(best, News::Improved);
                    }
                    next(&saver)
                },
            ),
            (flow, _) => flow.break_value().flatten(),
        };
        let Some(placements) = placed else { break };
        if let Err(problem) = saver.aim(&placements) {
            let kept = saver.goal.as_ref().map_or(Vec::new(), |it| it.placements.clone());
            (saver.tell)(News::Refused(problem, kept));
        }
    }
    // The count of trials seeds the search, so a resumed one does not repeat this one's.
    saver.save();
    saver.saved
}
