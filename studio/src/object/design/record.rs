use std::sync::Arc;

use super::designer::{News, State};

/// How the design stood when its sounds were last placed, and how it stands.
#[derive(Default)]
pub(super) struct Record {
    pub(super) first_cost: f64,
    pub(super) state: Option<Arc<State>>,
    pub(super) trials: usize,
}

impl Record {
    pub(super) fn note(&mut self, news: &News) {
        match news {
            News::Began(state) => (self.first_cost, self.state) = (state.cost, Some(state.clone())),
            News::Improved(state) => self.state = Some(state.clone()),
            News::Tried(trials, _) => self.trials = *trials,
            News::Refused(..) | News::Saved(_) => {}
        }
    }

    pub(super) fn standing(&self) -> Option<String> {
        let State { cost, error_bark, .. } =
            **self.state.as_ref().filter(|it| it.goal.is_some())?;
        let fall = 100.0 * (1.0 - cost / self.first_cost.max(f64::MIN_POSITIVE));
        Some(format!("cost {cost:.3}, down {fall:.1}%; {error_bark:.3} Bark out"))
    }
}
