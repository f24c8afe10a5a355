//! Jumps, loops and pieces, as they are typed.

use bunraku_engine::log::Severity;
use bunraku_engine::session::Arg;

use crate::app::{App, Typing};

pub fn arg(typed: &str) -> Arg {
    typed
        .trim()
        .parse()
        .ok()
        .filter(|it: &f64| it.is_finite())
        .map_or(Arg::Text(typed.trim().into()), Arg::Number)
}

impl App<'_> {
    /// Leaves the loop, or asks for one.
    pub fn toggle_loop(&mut self) {
        match self.live.remote().meters().looped_bars() {
            Some(_) => self.send("/engine/loop", &[]),
            None => self.typed = Some((Typing::Loop, String::new())),
        }
    }

    /// So many bars from this one; a mark; or a bar or a mark and so many bars.
    pub fn start_loop(&mut self, typed: &str) {
        let is_mark = self
            .show
            .patch
            .marks()
            .iter()
            .any(|it| it.0.to_lowercase() == typed.trim().to_lowercase());
        let args = match (
            typed.trim().rsplit_once(' ').map(|(from, bars)| [from, bars].map(arg)),
            arg(typed),
        ) {
            (Some(both @ [_, Arg::Number(_)]), _) if !is_mark => both.into(),
            (_, bars @ Arg::Number(_)) => vec![Arg::Number(0.0), bars],
            (_, mark) => vec![mark],
        };
        self.send("/engine/loop", &args);
    }

    pub fn toggle_count_in(&mut self) {
        let is_on = self.show.stored("/engine/count_in") != Some(0.0);
        self.send("/engine/count_in", &[Arg::Number((!is_on).into())]);
        self.say(
            Severity::Info,
            if is_on { "no count-in" } else { "one bar is counted in before each start and jump" },
        );
    }

    /// A half, then a quarter, then all again.
    pub fn shed_voices(&mut self) {
        let (share, text) = match self.show.stored("/engine/voices").unwrap_or(1.0) {
            0.51.. => (0.5, "instruments use half of their voices; V sheds more"),
            0.26.. => (0.25, "instruments use a quarter of their voices; V gives all back"),
            _ => (1.0, "instruments use all of their voices"),
        };
        self.send("/engine/voices", &[Arg::Number(share)]);
        self.say(Severity::Info, text);
    }
}
