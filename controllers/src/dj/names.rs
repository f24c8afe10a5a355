//! The names that every profile shares.

use bunraku_node::Port;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Button,
    /// Anything with two ends, faders too.
    Knob,
    Encoder,
    Jog,
    /// A row of lights. It sends nothing.
    Meter,
}

impl Form {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Button => "a button",
            Self::Knob => "a knob or fader",
            Self::Encoder => "an encoder",
            Self::Jog => "a jog wheel",
            Self::Meter => "a meter",
        }
    }
}

pub(super) const SHIFTED: &str = "shift+";
pub(super) const METERS: [&str; 3] = ["deck1.meter", "deck2.meter", "meter"];

macro_rules! common {
    ([$($deck:literal $form:ident $help:literal,)*] [$($name:literal $own:ident $text:literal,)*]) => {
        /// The outputs of every `Controller`.
        pub(super) const OUTPUTS: &[Port] = &[
            $(Port::control(concat!("deck1.", $deck), $help),)*
            $(Port::control(concat!("deck2.", $deck), "The same on the right deck."),)*
            $(Port::control($name, $text),)*
        ];
        const FORMS: &[Form] = &[$(Form::$form,)* $(Form::$form,)* $(Form::$own,)*];
    };
}

common!([
    "play" Button "The left deck's play button: 1 while it is down, else 0.",
    "cue" Button "Its cue button.",
    "sync" Button "Its sync button.",
    "shift" Button "Its shift button. Either deck's opens the shift layer.",
    "load" Button "Its load button.",
    "headphones" Button "Its headphone cue button.",
    "tempo" Knob "Its tempo fader, from 0 at the far end (slow) to 1 at the near end (fast).",
    "jog" Jog "The speed of its jog wheel in turns a second, positive clockwise.",
    "jog_touch" Button "1 while a hand is on top of the jog wheel.",
    "volume" Knob "Its channel fader, from 0 to 1. It starts at 1.",
    "trim" Knob "Its trim knob, from 0 to 1. Like the other knobs, it starts at 0.5.",
    "eq_high" Knob "Its treble knob.",
    "eq_mid" Knob "Its middle knob.",
    "eq_low" Knob "Its bass knob.",
    "filter" Knob "Its filter knob.",
    "pad1" Button "Its first pad, at the top left.",
    "pad2" Button "Its second pad.",
    "pad3" Button "Its third pad.",
    "pad4" Button "Its fourth pad.",
    "pad5" Button "Its fifth pad, at the bottom left.",
    "pad6" Button "Its sixth pad.",
    "pad7" Button "Its seventh pad.",
    "pad8" Button "Its eighth pad.",
] [
    "crossfader" Knob "From 0 at the left to 1 at the right. It starts at 0.5.",
    "browse" Encoder "The browse knob's clicks so far, counted up clockwise and down the other way.",
    "browse_press" Button "1 while the browse knob is pressed.",
]);

/// Those with outputs, in their order, and then the meters.
pub(super) fn common() -> impl Iterator<Item = (&'static str, Form)> {
    let outputs = OUTPUTS.iter().map(|port| port.name).zip(FORMS.iter().copied());
    outputs.chain(METERS.map(|name| (name, Form::Meter)))
}

pub(super) fn common_form(name: &str) -> Option<Form> {
    common().find(|it| it.0 == name).map(|it| it.1)
}

pub(super) fn is_shift(name: &str) -> bool {
    name == "shift" || name.ends_with(".shift")
}

/// An output before its control has been touched. A patch is heard with no device plugged in.
pub(super) fn at_rest(name: &str, form: Form) -> f32 {
    match form {
        Form::Knob if common_form(name).is_none() => 0.0,
        Form::Knob if name.ends_with(".volume") => 1.0,
        Form::Knob => 0.5,
        _ => 0.0,
    }
}

/// The lower-case name in `shift+name` or `name`, and whether it had the shift.
pub(super) fn split_layer(written: &str) -> (String, bool) {
    let lower = written.trim().to_lowercase();
    match lower.split_once('+') {
        Some((layer, name)) if layer.trim() == "shift" => (name.trim().into(), true),
        _ => (lower, false),
    }
}
