//! What a binding does to the show, and what its light shows.

use bunraku_engine::extension::ShowAccess;
use bunraku_node::{Arg, Param, Scale, WorkerContext};

use super::decoder::Gesture;
use super::sweep::Sweep;

const METER_RANGE_DB: f32 = 48.0;
const METER_FALL_PER_SECOND: f32 = 1.5;
const BLINKS_PER_SECOND: f64 = 4.0;

pub(super) struct Binding {
    pub address: String,
    pub action: Action,
}

pub(super) enum Action {
    Param(Setter),
    Trigger,
    Note(u8),
    Scene(usize),
    /// Goes so many scenes on for each press or click.
    NextScene(f32),
    Send(Vec<Arg>),
    /// Goes a mark on for each press or click, or back if this is negative.
    NextMark(f32),
    /// Starts this loop, or leaves whichever is playing.
    Loop(Vec<Arg>),
    /// Beats for each press, click or turn.
    Nudge(f32),
    /// For a meter: a node's level, and what is shown of it.
    Level {
        node: usize,
        shown: f32,
    },
}

pub(super) struct Setter {
    pub node: Option<usize>,
    pub index: usize,
    pub param: Param,
    pub sweep: Sweep,
    pub mode: Mode,
    /// The last sum before it was rounded, so that small turns add up on a stepped parameter.
    pub sum: f32,
}

#[derive(Clone, Copy)]
pub(super) enum Mode {
    /// For a knob or a meter.
    Follow {
        waits: bool,
    },
    /// Adds this share of the sweep.
    Travel(f32),
    /// Adds this much in the parameter's unit.
    Step(f32),
    Toggle,
    Hold,
    Set(f32),
}

/// The message that ends what a press began. It outlives its binding.
pub(super) struct Ending {
    address: String,
    args: Vec<Arg>,
}

impl Ending {
    pub fn send(&self, out: &mut WorkerContext) {
        // It fails only if its target has gone, and then nothing is left to end.
        let _ = out.send(&self.address, &self.args);
    }
}

fn numbers(values: &[f32]) -> Vec<Arg> {
    values.iter().map(|&value| Arg::Number(value.into())).collect()
}

impl Binding {
    pub fn perform(&mut self, gesture: Gesture, out: &mut WorkerContext) -> Option<Ending> {
        let amount = if let Gesture::Turn(amount) = gesture { amount } else { 1.0 };
        let (now, at_release) = match (&mut self.action, gesture) {
            (Action::Param(setter), _) => {
                let value = setter.next(setter.stored(out), gesture)?;
                let is_held = matches!(setter.mode, Mode::Hold);
                (numbers(&[value]), is_held.then(|| numbers(&[setter.at(0.0)])))
            }
            (Action::Trigger, Gesture::Press { velocity }) => (numbers(&[velocity]), None),
            (&mut Action::Note(key), Gesture::Press { velocity }) => {
                (numbers(&[key.into(), velocity]), Some(numbers(&[key.into(), 0.0])))
            }
            (&mut Action::Scene(scene), _) => (numbers(&[scene as f32 + 1.0]), None),
            (&mut Action::NextScene(step), _) => {
                let ([current, waiting], by) = (out.meters().scenes(), (step * amount).round());
                let outside = if by > 0.0 { -1.0 } else { 0.0 };
                let from = waiting.or(current).map_or(outside, |scene| scene as f32);
                let count = out.show().patch.scenes.len() as f32;
                (numbers(&[(from + by).rem_euclid(count) + 1.0]), None)
            }
            (Action::Loop(_), Gesture::Press { .. }) if out.meters().looped_bars().is_some() => {
                (Vec::new(), None)
            }
            (Action::Send(args) | Action::Loop(args), Gesture::Press { .. }) => {
                (args.clone(), None)
            }
            (&mut Action::NextMark(way), _) => {
                (vec![Arg::Text(if way * amount > 0.0 { "next" } else { "previous" }.into())], None)
            }
            (&mut Action::Nudge(beats), _) => (numbers(&[beats * amount]), None),
            _ => return None,
        };
        out.send(&self.address, &now).ok()?;
        at_release.map(|args| Ending { address: self.address.clone(), args })
    }

    /// For a knob at `position` that has yet to take over: whether it is below its parameter.
    pub fn is_below(&self, position: f32, out: &WorkerContext) -> Option<bool> {
        let Action::Param(setter @ Setter { mode: Mode::Follow { waits: true }, .. }) =
            &self.action
        else {
            return None;
        };
        let stored = setter.stored(out);
        (!setter.is_met(stored, Some(position), position))
            .then(|| position < setter.sweep.position(stored))
    }

    /// Lets a meter rise at once and fall slowly.
    pub fn follow_level(&mut self, elapsed_seconds: f32, out: &WorkerContext) {
        if let Action::Level { node, shown } = &mut self.action {
            let db = 20.0 * out.show().meter(Some(*node)).latest_level().abs().log10();
            let fallen = *shown - METER_FALL_PER_SECOND * elapsed_seconds;
            *shown = (1.0 + db / METER_RANGE_DB).max(fallen).clamp(0.0, 1.0);
        }
    }

    /// From 0 to 1; `None` if the target has no state to show.
    pub fn brightness(&self, out: &WorkerContext) -> Option<f32> {
        match &self.action {
            Action::Param(setter) => {
                let stored = setter.stored(out);
                match setter.mode {
                    Mode::Follow { .. } => Some(setter.sweep.position(stored)),
                    Mode::Toggle | Mode::Hold => Some(setter.is_on(stored).into()),
                    Mode::Set(value) => Some((stored == value).into()),
                    Mode::Travel(_) | Mode::Step(_) => None,
                }
            }
            Action::Scene(scene) => {
                Some(match out.meters().scenes().map(|it| it == Some(*scene)) {
                    [_, true] => ((out.seconds() * BLINKS_PER_SECOND).fract() < 0.5).into(),
                    [is_current, _] => is_current.into(),
                })
            }
            Action::Loop(_) => Some(out.meters().looped_bars().is_some().into()),
            Action::Level { shown, .. } => Some(*shown),
            _ => None,
        }
    }
}

impl Setter {
    fn stored(&self, out: &WorkerContext) -> f32 {
        out.show().meter(self.node).stored(self.index)
    }

    fn at(&self, position: f32) -> f32 {
        self.param.fit(self.sweep.value(position))
    }

    fn is_on(&self, stored: f32) -> bool {
        self.sweep.position(stored) >= 0.5
    }

    /// A stepped parameter, or a flat part of a curve, is met anywhere that gives its value.
    fn is_met(&self, stored: f32, from: Option<f32>, to: f32) -> bool {
        self.at(from.unwrap_or(to)) == stored || self.sweep.meets(stored, from, to)
    }

    fn next(&mut self, stored: f32, gesture: Gesture) -> Option<f32> {
        let start = if self.param.fit(self.sum) == stored { self.sum } else { stored };
        let travel = |share: f32| self.sweep.value(self.sweep.position(start) + share);
        let [first, last] = self.sweep.ends;
        let (low, high) = (first.min(last), first.max(last));
        let step = |by: f32| (start + by).clamp(low.min(start), high.max(start));
        self.sum = match (self.mode, gesture) {
            (Mode::Follow { waits }, Gesture::Move { from, to }) => {
                (!waits || self.is_met(stored, from, to)).then(|| self.sweep.value(to))?
            }
            (Mode::Follow { .. }, Gesture::Put(position)) => self.sweep.value(position),
            (Mode::Follow { .. }, Gesture::Turn(share)) => travel(share),
            (Mode::Travel(share), Gesture::Turn(amount)) => travel(share * amount),
            (Mode::Step(size), Gesture::Turn(amount)) => step(size * amount),
            // One button must reach every choice, so it goes round.
            (Mode::Step(size), _) if matches!(self.param.scale, Scale::Choice(_)) => {
                low + (stored - low + size).rem_euclid(high - low + 1.0)
            }
            (Mode::Step(size), _) => step(size),
            (Mode::Toggle, _) => self.sweep.value((!self.is_on(stored)).into()),
            (Mode::Hold, _) => self.sweep.value(1.0),
            (Mode::Set(value), _) => value,
            _ => return None,
        };
        Some(self.param.fit(self.sum))
    }
}
