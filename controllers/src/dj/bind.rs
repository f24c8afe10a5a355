//! Reads a `Controller`'s `bind`.

use std::collections::BTreeMap;

use bunraku_engine::patch::{MAX_BARS, Scope, Takes, Target};
use bunraku_formats::Problems;
use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::{Data, Value};
use bunraku_node::{Arg, Named, Param, Scale};

use super::action::{Action, Binding, Mode, Setter};
use super::layout::Layout;
use super::names::{self, Form};
use super::sweep::{Curve, Sweep};

/// For each control, its bindings without shift and with it.
pub(super) type Bindings = BTreeMap<String, [Vec<Binding>; 2]>;

/// Every other sender waits while bindings are worked.
const MAX_BINDINGS: usize = 1024;
const BAR: &str = "/engine/bar";
const LOOP: &str = "/engine/loop";
const SWEEP_PER_CLICK: f32 = 0.01;
const SWEEP_PER_TURN: f32 = 0.25;
const BEATS_PER_CLICK: f32 = 1.0 / 64.0;
const BEATS_PER_TURN: f32 = 0.125;

const FIELDS: [&str; 13] = [
    "to", "range", "curve", "invert", "takeover", "toggle", "value", "step", "key", "bar", "bars",
    "song", "scene",
];
const CURVES: [(&str, Curve); 6] = [
    ("Linear", Curve::Linear),
    ("Exponential", Curve::Exponential),
    ("EaseIn", Curve::EaseIn),
    ("EaseOut", Curve::EaseOut),
    ("EaseInOut", Curve::EaseInOut),
    ("EqualPower", Curve::EqualPower),
];

pub(super) fn one_or_more(value: &Value) -> &[Value] {
    match &value.data {
        Data::List(items) => items,
        _ => std::slice::from_ref(value),
    }
}

pub(super) fn choice<T: Copy>(
    value: &Value,
    what: &str,
    choices: &[(&str, T)],
    problems: &mut Problems,
) -> Option<T> {
    let found = choices.iter().find(|(name, _)| {
        matches!(&value.data, Data::Word(it) | Data::Text(it) if it.eq_ignore_ascii_case(name))
    });
    let names = || Vec::from_iter(choices.iter().map(|it| it.0)).join(" or ");
    found.map(|it| it.1).or_else(|| value.mismatch(what, &names(), problems))
}

pub(super) fn flag(value: &Value, what: &str, problems: &mut Problems) -> Option<bool> {
    choice(value, what, &[("true", true), ("false", false)], problems)
}

/// Raw keys are added to `layout`.
pub(super) fn read(
    value: &Value,
    layout: &mut Layout,
    scope: Scope,
    problems: &mut Problems,
) -> Bindings {
    let (mut bindings, mut count) = (Bindings::new(), 0);
    let entries = value.map("bind", r#"{ "deck1.filter": "bell.brightness" }"#, problems);
    for (key, value) in entries.unwrap_or_default() {
        count += one_or_more(value).len().max(1);
        if count > MAX_BINDINGS {
            problems
                .add(key.at(), format!("a Controller can have at most {MAX_BINDINGS} bindings"));
            break;
        }
        let Some(written) = key.text("a control's name", problems) else { continue };
        let (name, is_shifted) = names::split_layer(written);
        let Ok((name, form)) = layout.adopt(&name).map_err(|cause| problems.add(key.at(), cause))
        else {
            continue;
        };
        let layer = &mut bindings.entry(name).or_default()[usize::from(is_shifted)];
        if !layer.is_empty() {
            let cause = "is bound already; put several targets in one list";
            problems.add(key.at(), format!("{} {cause}", quoted(written)));
        }
        layer.extend(one_or_more(value).iter().filter_map(|it| binding(it, form, scope, problems)));
    }
    bindings
}

/// Why a control of this form cannot work `target`.
pub(super) fn misfit(form: Form, target: &Target) -> Option<String> {
    let needs = match (target.takes, form) {
        (Takes::Notes(_), Form::Encoder) if target.address == BAR => return None,
        (Takes::Value(..), _)
        | (Takes::Notes(_) | Takes::Scene | Takes::Nudge | Takes::Song, Form::Button)
        | (Takes::Scene | Takes::Nudge, Form::Encoder)
        | (Takes::Nudge, Form::Jog) => return None,
        (Takes::Midi(_), _) => return Some("raw MIDI cannot be bound; bind an instrument".into()),
        (Takes::Cells(_), _) => return Some("a canvas's cells cannot be bound".into()),
        (Takes::Notes(_) | Takes::Song, _) => "a button",
        (Takes::Scene, _) => "a button or an encoder",
        (Takes::Nudge, _) => "a button, an encoder or a jog wheel",
    };
    let (node, part) = target.address[1..].rsplit_once('/')?;
    Some(format!("{node}.{part} needs {needs}, not {}", form.noun()))
}

fn binding(value: &Value, form: Form, scope: Scope, problems: &mut Problems) -> Option<Binding> {
    let mut fields = [None; FIELDS.len()];
    match value.data {
        Data::Text(_) => fields[0] = Some(value),
        Data::Struct(..) => fields = value.fields("a binding", FIELDS, problems)?,
        _ => {
            let like = r#"like "bell.brightness" or (to: "bell.brightness", invert: true)"#;
            return value.mismatch("a binding", like, problems);
        }
    }
    let mut reader = Reader { fields, form, scope, problems };
    let binding = reader.binding(value.at())?;
    for (name, unused) in FIELDS.iter().zip(reader.fields) {
        if let Some(value) = unused {
            let cause = format!("{name} has no effect in this binding of {}", form.noun());
            reader.problems.add(value.at(), cause);
        }
    }
    Some(binding)
}

/// Takes the fields that a binding has a use for, and leaves the others.
struct Reader<'a, 'b> {
    fields: [Option<&'a Value>; FIELDS.len()],
    form: Form,
    scope: Scope<'a>,
    problems: &'a mut Problems<'b>,
}

impl<'a> Reader<'a, '_> {
    fn take(&mut self, name: &str) -> Option<&'a Value> {
        self.fields[FIELDS.iter().position(|it| *it == name)?].take()
    }

    fn flag(&mut self, name: &str) -> Option<bool> {
        flag(self.take(name)?, name, self.problems)
    }

    fn sign(&mut self) -> f32 {
        if self.flag("invert") == Some(true) { -1.0 } else { 1.0 }
    }

    fn step(&mut self, most: f64) -> Option<f32> {
        Some(self.take("step")?.number("step", -most, most, self.problems)? as f32)
    }

    fn check<T>(&mut self, at: usize, result: Result<T, String>) -> Option<T> {
        result.map_err(|cause| self.problems.add(at, cause)).ok()
    }

    fn binding(&mut self, at: usize) -> Option<Binding> {
        let (written, at) = match self.take("to") {
            Some(to) => (to.text("a target", self.problems)?.trim(), to.at()),
            None if self.fields[FIELDS.len() - 1].is_some() => ("engine.scene", at),
            None => return self.check(at, Err("a binding needs a target in \"to\"".into())),
        };
        if self.scope.names_unreadable_node(written) {
            return None;
        }
        if let (Form::Meter, Some(node)) = (self.form, self.scope.find(written)) {
            let action = Action::Level { node, shown: 0.0 };
            return Some(Binding { address: String::new(), action });
        }
        let fitting = |target| misfit(self.form, &target).map_or(Ok(target), Err);
        let target = self.check(at, self.scope.target(written).and_then(fitting))?;
        let action = match target.takes {
            Takes::Value(index, param) => {
                let param = Named::new(
                    target.address.rsplit('/').next().unwrap_or_default().to_string(),
                    param,
                );
                Action::Param(self.setter(target.node, index, param, at)?)
            }
            Takes::Notes(_) if target.address == BAR => match self.take("bar") {
                Some(bar) => Action::Send(vec![self.bar(bar)?]),
                None => Action::NextMark(self.sign()),
            },
            Takes::Notes(_) if target.address == LOOP => {
                let first = self.take("bar").map_or(Some(Arg::Number(0.0)), |it| self.bar(it))?;
                let bars = match (self.take("bars"), &first) {
                    (Some(bars), _) => {
                        Some(bars.integer("bars", 1, MAX_BARS, self.problems)? as f64)
                    }
                    (None, Arg::Text(_)) => None,
                    (None, Arg::Number(_)) => Some(1.0),
                };
                Action::Loop([first].into_iter().chain(bars.map(Arg::Number)).collect())
            }
            Takes::Song => {
                let missing = "engine.song needs a song, as in (to: \"engine.song\", song: 2)";
                let song = self.take("song").ok_or(missing.to_string());
                Action::Send(vec![match self.check(at, song)? {
                    Value { data: Data::Text(title), .. } => Arg::Text(title.to_string()),
                    number => Arg::Number(number.integer("song", 1, 256, self.problems)? as f64),
                }])
            }
            Takes::Notes(_) | Takes::Midi(_) | Takes::Cells(_) => {
                match target.node.and_then(|_| self.take("key")) {
                    Some(key) => Action::Note(key.integer("key", 0, 127, self.problems)? as u8),
                    None => Action::Trigger,
                }
            }
            Takes::Scene => self.scene(at)?,
            Takes::Nudge => {
                let usual = if self.form == Form::Jog { BEATS_PER_TURN } else { BEATS_PER_CLICK };
                Action::Nudge(self.step(4.0).unwrap_or(usual) * self.sign())
            }
        };
        Some(Binding { address: target.address, action })
    }

    /// A number, or the name of a mark.
    fn bar(&mut self, value: &Value) -> Option<Arg> {
        match &value.data {
            Data::Text(name) => self
                .check(value.at(), self.scope.find_mark(name))
                .map(|_| Arg::Text(name.to_string())),
            _ => Some(Arg::Number(value.integer("bar", 1, MAX_BARS, self.problems)? as f64)),
        }
    }

    fn scene(&mut self, at: usize) -> Option<Action> {
        if self.form == Form::Button
            && let Some(scene) = self.take("scene")
        {
            let found = self.scope.find_scene(scene.text("scene", self.problems)?);
            return self.check(scene.at(), found).map(Action::Scene);
        }
        match self.scope.has_scenes() {
            false => self.check(at, Err("the patch has no scenes".into())),
            true => Some(Action::NextScene(self.sign())),
        }
    }

    fn setter(
        &mut self,
        node: Option<usize>,
        index: usize,
        param: Named<Param>,
        at: usize,
    ) -> Option<Setter> {
        let fixed = if self.form == Form::Button { self.take("value") } else { None };
        let (sweep, mode) = match fixed {
            Some(value) => {
                let ends = param.knob.into();
                let sweep = Sweep { ends, curve: Curve::Linear, is_inverted: false };
                (sweep, Mode::Set(self.value(&param, value)?))
            }
            None => {
                let sweep = self.sweep(&param, at)?;
                (sweep, self.mode(&param, sweep.is_inverted))
            }
        };
        Some(Setter { node, index, param: *param, sweep, mode, sum: param.default })
    }

    fn mode(&mut self, param: &Param, is_inverted: bool) -> Mode {
        let step = |size: f32| Mode::Step(if is_inverted { -size } else { size });
        match self.form {
            Form::Knob => Mode::Follow { waits: self.flag("takeover") != Some(false) },
            Form::Meter => Mode::Follow { waits: false },
            Form::Jog => self.step(1e6).map_or(Mode::Travel(SWEEP_PER_TURN), step),
            Form::Encoder => (self.step(1e6).or(param.is_stepped().then_some(1.0)))
                .map_or(Mode::Travel(SWEEP_PER_CLICK), step),
            Form::Button => match (self.flag("toggle"), param.scale) {
                (Some(true), _) | (None, Scale::Toggle) => Mode::Toggle,
                (Some(false), _) => Mode::Hold,
                (None, Scale::Choice(_)) => step(self.step(1e6).unwrap_or(1.0)),
                (None, _) => self.step(1e6).map_or(Mode::Hold, step),
            },
        }
    }

    fn sweep(&mut self, param: &Named<Param>, at: usize) -> Option<Sweep> {
        let ends = match self.take("range") {
            None => param.knob.into(),
            Some(range) => match range.list("range", self.problems)? {
                [first, last] => {
                    let ends = [self.value(param, first)?, self.value(param, last)?];
                    let cause = "the ends of a range must differ".into();
                    self.check(range.at(), (ends[0] != ends[1]).then_some(ends).ok_or(cause))?
                }
                _ => return self.check(range.at(), Err("a range is like [0, 1]".into())),
            },
        };
        let has_ratio = (ends[1] / ends[0]).is_normal() && ends[1] / ends[0] > 0.0;
        let curve = match self.take("curve") {
            Some(curve) => choice(curve, "curve", &CURVES, self.problems)?,
            None if param.scale == Scale::Log && has_ratio => Curve::Exponential,
            None => Curve::Linear,
        };
        if curve == Curve::Exponential && !has_ratio {
            let cause = "an Exponential curve needs a range that does not reach 0; try EaseIn";
            return self.check(at, Err(cause.into()));
        }
        Some(Sweep { ends, curve, is_inverted: self.sign() < 0.0 })
    }

    fn value(&mut self, param: &Named<Param>, value: &Value) -> Option<f32> {
        match &value.data {
            Data::Word(word) | Data::Text(word) if !param.words().is_empty() => {
                let found = param.value_of(word).ok_or_else(|| {
                    let hint = suggestion(word, param.words().iter().copied());
                    format!("{} cannot be {}{hint}", param.name, quoted(word))
                });
                self.check(value.at(), found)
            }
            &Data::Number(number) if param.fit(number as f32) == number as f32 => {
                Some(number as f32)
            }
            _ => {
                let whole = if param.is_stepped() { "whole " } else { "" };
                let range = format!("a {whole}number from {} to {}", param.min, param.max);
                value.mismatch(&param.name, &range, self.problems)
            }
        }
    }
}
