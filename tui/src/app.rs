//! What the UI knows and what is selected.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use bunraku_engine::controls::{self, LINK, TEMPO};
use bunraku_engine::live::{Learner, Live};
use bunraku_engine::log::{Notice, Severity};
use bunraku_engine::patch::Inlet;
use bunraku_engine::session::{Arg, NodeMeter, Pickup, Show};
use bunraku_node::{Named, Param, Port, Signal, SurfaceView, TextView, lock};
use crossbeam_channel::Receiver;

use crate::deck::Deck;
use crate::lanes::Lanes;
use crate::levels::Levels;
use crate::modes::{Easel, Roaming};
use crate::piano::Piano;
use crate::spectrum::Spectrum;

const LOG_LINES: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Focus {
    Graph,
    Params,
}

/// What covers the screen, if anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overlay {
    Help,
    /// Scrolled back by this many lines.
    Log(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Typing {
    Value,
    SceneName,
    Bar,
    Loop,
    Song,
}

pub struct App<'a> {
    pub live: &'a Live,
    pub learner: &'a dyn Learner,
    pub show: Arc<Show>,
    /// Where the audience's page is served.
    pub stage_url: Option<String>,
    pub restarts: u32,
    pub lanes: Lanes,
    pub levels: Levels,
    pub spectrum: Spectrum,
    /// Each with the show's time in seconds.
    pub log: VecDeque<(f64, Notice)>,
    pub focus: Focus,
    /// The selected row of the graph, where the engine comes last, and the first one on the screen.
    pub row: usize,
    pub top_row: usize,
    pub param: usize,
    pub typed: Option<(Typing, String)>,
    /// The parameter that waits for a control to be moved.
    pub learning: Option<String>,
    pub pickups: Vec<Pickup>,
    pub deck: Option<Deck>,
    pub piano: Option<Piano>,
    pub easel: Option<Easel>,
    pub roaming: Option<Roaming>,
    pub overlay: Option<Overlay>,
    pub reports_key_up: bool,
    pub needs_repaint: bool,
    /// Whether the next key may end the show.
    pub is_asking_to_quit: bool,
    pub has_quit: bool,
    /// Whether the show can go on without this screen.
    pub can_detach: bool,
    pub has_detached: bool,
}

impl<'a> App<'a> {
    pub fn new(live: &'a Live, learner: &'a dyn Learner, reports_key_up: bool) -> Self {
        let show = live.remote().show();
        Self {
            live,
            lanes: Lanes::new(&show.patch),
            levels: Levels::default(),
            spectrum: Spectrum::new(live.rate_hz()),
            show,
            stage_url: None,
            restarts: 0,
            log: VecDeque::new(),
            focus: Focus::Graph,
            row: 0,
            top_row: 0,
            param: 0,
            typed: None,
            learner,
            learning: None,
            pickups: Vec::new(),
            deck: None,
            piano: None,
            easel: None,
            roaming: None,
            overlay: None,
            reports_key_up,
            needs_repaint: false,
            is_asking_to_quit: false,
            has_quit: false,
            can_detach: false,
            has_detached: false,
        }
    }

    /// Catches up with the show. Call once a frame.
    pub fn refresh(&mut self, notices: &Receiver<Notice>) {
        let show = self.live.remote().show();
        if !Arc::ptr_eq(&show, &self.show) {
            let selected = self.node().map(|node| &self.show.patch.nodes[node]);
            let kept = selected.and_then(|def| {
                show.patch
                    .find(&def.name)
                    .map(|it| (it, show.patch.nodes[it].descriptor.name == def.descriptor.name))
            });
            if selected.is_some() && !matches!(kept, Some((_, true))) {
                self.param = 0;
                self.typed.take_if(|it| it.0 == Typing::Value);
            }
            self.lanes = Lanes::new(&show.patch);
            let row = self.lanes.rows.iter().position(|row| Some(row.node) == kept.map(|it| it.0));
            let engine = self.lanes.rows.len();
            self.row = row.unwrap_or(selected.map_or(engine, |_| self.row.min(engine)));
            self.show = show;
        }
        notices.try_iter().for_each(|notice| self.note(notice));
        self.levels.update(&self.show, self.live.remote().meters());
        self.spectrum.update(self.live.remote().meters());
        self.with_piano(|piano| piano.expire(Instant::now()));
        self.deck.iter_mut().for_each(Deck::expire);
        let surfaces = self.show.published::<SurfaceView>();
        self.pickups = surfaces.flat_map(|it| lock(&it.1.pickups).clone()).collect();
        self.save_what_is_learned();
    }

    fn note(&mut self, notice: Notice) {
        self.log.push_back((self.live.seconds(), notice));
        if self.log.len() > LOG_LINES {
            self.log.pop_front();
        }
    }

    pub fn say(&mut self, severity: Severity, text: &str) {
        self.note(Notice { severity, text: bunraku_formats::text::printable(text).into() });
    }

    /// `None` while the engine is selected.
    pub fn node(&self) -> Option<usize> {
        self.lanes.rows.get(self.row).map(|row| row.node)
    }

    /// The selected parameter, with its node's name and meter.
    pub fn selected(&self) -> Option<(&str, &Named<Param>, &NodeMeter)> {
        let (node, patch) = (self.node(), &self.show.patch);
        Some((
            patch.name_of(node),
            patch.descriptor_of(node).params.get(self.param)?,
            self.show.meter(node),
        ))
    }

    /// The selected node's text with a cursor, or else the first in the patch, and its node's name.
    pub fn text_view(&self) -> Option<(String, Arc<TextView>)> {
        let (node, view) = self.show.published().min_by_key(|it| Some(it.0) != self.node())?;
        Some((self.show.patch.nodes[node].name.clone(), view))
    }

    pub fn move_selection(&mut self, by: isize) {
        let step = |at: usize, last: usize| at.saturating_add_signed(by).min(last);
        match (self.focus, self.show.patch.descriptor_of(self.node()).params.len()) {
            (Focus::Params, count @ 1..) => self.param = step(self.param, count - 1),
            _ => (self.row, self.param) = (step(self.row, self.lanes.rows.len()), 0),
        }
    }

    pub fn send(&mut self, address: &str, args: &[Arg]) {
        if let Err(cause) = self.live.remote().send(address, args) {
            self.say(Severity::Error, &cause);
        }
    }

    pub fn set(&mut self, value: Arg) {
        if let Some((name, param, _)) = self.selected() {
            self.send(&format!("/{name}/{}", param.name), &[value]);
        }
    }

    /// Puts the selected parameter back to its value in the patch.
    pub fn revert(&mut self) {
        let written = match self.node() {
            Some(node) => self.show.patch.nodes[node].values.get(self.param).copied(),
            None if self.param == TEMPO => Some(self.show.patch.tempo_bpm),
            None => Some(controls::PARAMS[self.param].default),
        };
        written.into_iter().for_each(|value| self.set(Arg::Number(value.into())));
    }

    /// The inputs that nodes offer a key for: the selected node's, and then the others'.
    pub fn actions(&self) -> Vec<(char, &str, &Named<Port>)> {
        let defs = self
            .node()
            .into_iter()
            .chain(0..self.show.nodes.len())
            .map(|it| &self.show.patch.nodes[it]);
        let mut actions: Vec<(char, _, _)> = Vec::new();
        for (def, port) in
            defs.flat_map(|def| def.descriptor.inputs.iter().map(move |port| (def, port)))
        {
            let is_free = |key: &char| actions.iter().all(|(taken, ..)| taken != key);
            let key = port.key.filter(is_free);
            actions.extend(key.map(|key| (key, def.name.as_str(), port)));
        }
        actions
    }

    pub fn act(&mut self, key: char) {
        let found = self.actions().into_iter().find(|it| it.0 == key);
        if let Some(address) = found.map(|(_, name, port)| format!("/{name}/{}", port.name)) {
            self.send(&address, &[]);
        }
    }

    pub fn toggle_engine(&mut self, param: usize) {
        let is_on = self.show.meter(None).stored(param) != 0.0;
        self.send(
            &format!("/engine/{}", controls::PARAMS[param].name),
            &[Arg::Number((!is_on).into())],
        );
    }

    pub fn toggle_link(&mut self) {
        match self.live.can_follow("Link") {
            true => self.toggle_engine(LINK),
            false => self.say(Severity::Warning, "this program was built without Link"),
        }
    }

    pub fn open_deck(&mut self) {
        let has_none = self.show.published::<SurfaceView>().next().is_none();
        match has_none {
            true => self.say(Severity::Warning, "the patch has no controller for the keys to work"),
            false => self.deck = Some(Deck::new(self.live.remote().clone(), self.reports_key_up)),
        }
    }

    pub fn lift_all_keys(&mut self) {
        self.with_piano(Piano::release_all);
        self.deck.iter_mut().for_each(Deck::release_all);
    }

    /// Turns the selected parameter by a share of its knob's sweep.
    pub fn turn(&mut self, share: f32) {
        if let Some((_, param, meter)) = self.selected() {
            self.set(Arg::Number(turned(param, meter.stored(self.param), share).into()));
        }
    }

    pub fn change_tempo(&mut self, by_bpm: f32) {
        let tempo_bpm = self.live.remote().meters().tempo_bpm().round() + by_bpm;
        self.send("/engine/tempo", &[Arg::Number(tempo_bpm.into())]);
    }

    /// The nodes whose wires drive a parameter of the selected node.
    pub fn drivers(&self, param: usize) -> impl Iterator<Item = &str> {
        let wires = self.lanes.rows.get(self.row).into_iter().flat_map(|row| &row.incoming);
        let wires = wires.filter(move |wire| wire.inlet == Inlet::Param(param));
        wires.map(|wire| self.show.patch.nodes[wire.from].name.as_str())
    }

    /// The piano plays every MIDI input, or else the selected node if that takes notes.
    pub fn open_piano(&mut self) {
        let def = self.node().map(|node| &self.show.patch.nodes[node]);
        let direct = def.and_then(|def| {
            let port = def.descriptor.inputs.iter().find(|port| port.signal == Signal::Events)?;
            Some(format!("/{}/{}", def.name, port.name))
        });
        match (self.show.takes_midi(), direct) {
            (true, _) => self.piano = Some(Piano::new(self.reports_key_up, None)),
            (false, None) => self.say(
                Severity::Warning,
                "the patch has no MIDI input; select a node that takes notes, then press p",
            ),
            (false, address) => self.piano = Some(Piano::new(self.reports_key_up, address)),
        }
    }

    /// Does something on the piano, and sends the notes that come of it.
    pub fn with_piano(&mut self, act: impl FnOnce(&mut Piano)) {
        let keys = self.piano.as_ref().and_then(|_| self.text_view()).map(|it| it.1.keys());
        let Some(piano) = &mut self.piano else { return };
        piano.labelled = keys.unwrap_or_default();
        act(piano);
        for (key, velocity) in piano.played.drain(..) {
            match &piano.address {
                None => {
                    self.live.remote().midi(None, [bunraku_engine::midi::NOTE_ON, key, velocity])
                }
                // If a reload has taken the node away, there is nothing left to play or release.
                Some(address) => drop(self.live.remote().send(
                    address,
                    &[f64::from(key), f64::from(velocity) / 127.0].map(Arg::Number),
                )),
            }
        }
    }

    pub fn is_playing_keys(&self) -> bool {
        self.piano.is_some()
            || self.deck.is_some()
            || self.easel.is_some()
            || self.roaming.is_some()
    }

    pub fn stop_playing_keys(&mut self) {
        self.lift_all_keys();
        (self.piano, self.deck, self.easel, self.roaming) = (None, None, None, None);
    }
}

impl Drop for App<'_> {
    /// The show may go on without the UI.
    fn drop(&mut self) {
        self.stop_playing_keys();
    }
}

/// A turn stops at the ends of the knob's sweep, and a value beyond them only comes back.
fn turned(param: &Param, value: f32, share: f32) -> f32 {
    if param.is_stepped() {
        return param.fit(value + share.signum());
    }
    let position = param.knob_position(value);
    let next = (position + share).clamp(position.min(0.0), position.max(1.0));
    if next == position {
        return value;
    }
    // Five digits hide the rounding that would pile up over many turns.
    let next = param.knob_value(next);
    let is_dust = next.abs() < 1e-6 * (param.knob.1 - param.knob.0) && param.knob.0 <= 0.0;
    param.fit(if is_dust { 0.0 } else { format!("{next:.4e}").parse().unwrap_or(next) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turns_come_back_exactly_and_stop_at_the_knobs_ends() {
        let pan = Param::new("pan", 0.0, -1.0, 1.0, "");
        let there = (0..7).fold(0.0, |value, _| turned(&pan, value, 0.02));
        assert_eq!((there, (0..7).fold(there, |value, _| turned(&pan, value, -0.02))), (0.28, 0.0));
        let gain = Param::gain(1.0);
        assert_eq!([0.01, 2.0, 50.0].map(|value| turned(&gain, value, 0.02)), [0.05, 2.0, 50.0]);
        assert_eq!([0.01, 50.0].map(|value| turned(&gain, value, -0.02)), [0.0, 49.96]);
        let hz = Param::new("hz", 440.0, 0.0, 1e5, "").log(20.0, 20_480.0);
        assert_eq!(turned(&hz, 440.0, 0.1), 880.0);
    }
}
