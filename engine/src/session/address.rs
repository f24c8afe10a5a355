//! Addresses such as `/tone/hz`, which takes, OSC, bindings and the terminal UI share.

use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::string_literal;
use bunraku_node::{Arg, CANVAS_SIDE, EventKind, Named, Note, Param, Signal};

use super::{Show, navigation};
use crate::controls;
use crate::midi;
use crate::patch::{MORPH, NodeDef, ON, Patch, Takes};
use crate::realtime::{Message, Meters, Navigation, Recall, TapTime, Watched};
use crate::set_list::MoveRequest;

/// In the order of the engine's inputs.
const COMMANDS: [Message; 3] = [Message::Panic, Message::ReleaseAll, TAP];
pub(super) const TAP: Message = Message::Tap(TapTime::SecondsAgo(0.0));
/// Those that follow, as moves through the set list.
const STEPS: [isize; 2] = [1, -1];
const BAR: usize = COMMANDS.len() + STEPS.len();
const LOOP: usize = BAR + 1;

pub(super) enum Resolved {
    /// With the node that it is for.
    Message(Message, Option<usize>),
    /// For a whole picture.
    Messages(Vec<Message>),
    MoveRequest(MoveRequest),
    Navigation(Navigation),
    /// A button's release.
    Nothing,
}

pub(super) fn resolve(
    show: &Show,
    meters: &Meters,
    present_bar: impl Fn() -> u32,
    address: &str,
    args: &[Arg],
) -> Result<Resolved, String> {
    let (name, part) = show.patch.split(address)?;
    let node = show.patch.owner(name)?;
    if node.is_none() && part.eq_ignore_ascii_case("load") {
        return Err("/engine/load takes the path of a patch, as text".into());
    }
    if node.is_none() && part.eq_ignore_ascii_case("segue") {
        return Err(
            "/engine/segue is for takes, with a patch's path and its tail in seconds".into()
        );
    }
    let slot = node.map(|node| show.nodes[node].slot as u32);
    let params = &show.patch.descriptor_of(node).params;
    let message = match (show.patch.part_of(node, part)?.takes, slot) {
        (Takes::Value(index, _), Some(slot)) => {
            Message::Set { slot, param: index as u8, value: value(&params[index], args)? }
        }
        (Takes::Value(index, _), None) => {
            Message::Engine { param: index as u8, value: value(&params[index], args)? }
        }
        (Takes::Notes(BAR), None) => {
            return Ok(navigation::jump(&show.patch, (meters, present_bar()), args)?
                .map_or(Resolved::Nothing, Resolved::Navigation));
        }
        (Takes::Notes(LOOP), None) => {
            return navigation::repeat(&show.patch, present_bar(), args).map(Resolved::Navigation);
        }
        (Takes::Notes(_) | Takes::Scene | Takes::Song, _) if args == [Arg::Number(0.0)] => {
            return Ok(Resolved::Nothing);
        }
        (Takes::Notes(input), Some(slot)) => {
            Message::Event { slot, input: input as u8, kind: note(args)? }
        }
        (Takes::Midi(input), Some(slot)) => {
            Message::Event { slot, input: input as u8, kind: EventKind::Midi(raw_midi(args)?) }
        }
        (Takes::Cells(input), Some(slot)) => {
            let stroke = |kind| Message::Event { slot, input: input as u8, kind };
            return Ok(Resolved::Messages(cells(args)?.into_iter().map(stroke).collect()));
        }
        (Takes::Notes(command) | Takes::Midi(command) | Takes::Cells(command), None) => {
            match COMMANDS.get(command) {
                Some(&TAP) => Message::Tap(tap_time(args)?),
                Some(message) => *message,
                None => {
                    return Ok(Resolved::MoveRequest(MoveRequest::Step(
                        STEPS[command - COMMANDS.len()],
                    )));
                }
            }
        }
        (Takes::Song, _) => match args {
            [song] => return Ok(Resolved::MoveRequest(MoveRequest::Song(song.clone()))),
            _ => return Err("/engine/song takes a patch's name or number in the set list".into()),
        },
        (Takes::Nudge, _) => {
            Message::Nudge(value(&Param::new("nudge", 0.0, -4.0, 4.0, "").into(), args)?)
        }
        (Takes::Scene, _) => Message::Scene(recall(&show.patch, args)?),
    };
    Ok(Resolved::Message(message, node))
}

/// A button's values count for nothing.
fn tap_time(args: &[Arg]) -> Result<TapTime, String> {
    let most = TapTime::MAX_SECONDS;
    Ok(match args {
        [Arg::Text(word)] if word.eq_ignore_ascii_case("tempo") => TapTime::TempoOnly,
        [Arg::Text(word), seconds @ ..] if word.eq_ignore_ascii_case("ago") => {
            TapTime::SecondsAgo(value(&Param::new("ago", 0.0, -most, most, "").into(), seconds)?)
        }
        _ => TapTime::SecondsAgo(0.0),
    })
}

/// A scene's name or number, and then any of a morph in beats and a word for when.
fn recall(patch: &Patch, args: &[Arg]) -> Result<Recall, String> {
    let scene = match args.first() {
        Some(Arg::Text(name)) => patch.find_scene(name)?,
        Some(&Arg::Number(number)) => {
            let found = (0..patch.scenes.len()).find(|&index| (index + 1) as f64 == number);
            found.ok_or_else(|| format!("the patch has no scene {number}"))?
        }
        None => return Err("/engine/scene takes a scene's name or number".into()),
    };
    let (on, morph_beats) = (patch.scenes[scene].on, patch.scenes[scene].morph_beats);
    let mut recall = Recall { scene: scene as u8, on, morph_beats };
    for arg in args[1..].chunks(1) {
        match arg {
            [Arg::Text(_)] => recall.on = value(&ON.into(), arg)? as u8,
            _ => recall.morph_beats = value(&MORPH.into(), arg)?,
        }
    }
    Ok(recall)
}

/// A number outside the parameter's range goes to the nearest end of it.
fn value(param: &Named<Param>, args: &[Arg]) -> Result<f32, String> {
    match args {
        [Arg::Number(number)] if number.is_finite() => Ok(param.fit(*number as f32)),
        [Arg::Text(word)] if !param.words().is_empty() => param.value_of(word).ok_or_else(|| {
            let hint = suggestion(word, param.words().iter().copied());
            format!("{} cannot be {}{hint}", param.name, quoted(word))
        }),
        _ => Err(format!("{} takes one number", param.name)),
    }
}

fn whole(arg: &Arg, max: u8) -> Option<u8> {
    match *arg {
        Arg::Number(n) if n.fract() == 0.0 && (0.0..=max.into()).contains(&n) => Some(n as u8),
        _ => None,
    }
}

pub(super) fn raw_midi(args: &[Arg]) -> Result<[u8; 3], String> {
    let bytes: Option<Vec<u8>> = args.iter().map(|arg| whole(arg, 255)).collect();
    let message = bytes.and_then(|bytes| midi::message(&bytes));
    message.ok_or_else(|| "this is not a MIDI channel message, such as 144 60 100".into())
}

/// A picture with any level over 1 is in bytes, as an OSC blob is.
fn cells(args: &[Arg]) -> Result<Vec<EventKind>, String> {
    let level = |arg: &Arg| {
        if let Arg::Number(it) = arg { Some(*it as f32).filter(|it| it.is_finite()) } else { None }
    };
    let cell = |index: usize, level: f32| EventKind::Value {
        output: index as u8,
        value: level.clamp(0.0, 1.0),
    };
    let read = || match args {
        [column, row, last] => {
            let [column, row] =
                [column, row].map(|it| whole(it, CANVAS_SIDE as u8 - 1).map(usize::from));
            Some(vec![cell(row? * CANVAS_SIDE + column?, level(last)?)])
        }
        _ if args.len() == CANVAS_SIDE * CANVAS_SIDE => {
            let levels: Vec<_> = args.iter().map(level).collect::<Option<_>>()?;
            let full = if levels.iter().any(|it| *it > 1.0) { 255.0 } else { 1.0 };
            Some(levels.iter().enumerate().map(|(index, it)| cell(index, it / full)).collect())
        }
        _ => None,
    };
    read().ok_or_else(|| {
        "give a column and a row from 0 to 15 and a level from 0 to 1; or all 256 levels".into()
    })
}

fn note(args: &[Arg]) -> Result<EventKind, String> {
    let within = |arg: &Arg, low: f64, high: f64| match *arg {
        Arg::Number(number) if (low..=high).contains(&number) => Some(number as f32),
        _ => None,
    };
    let note = |key: &Arg, id: &[Arg]| {
        let id = match id {
            [] => 0.0,
            [id] => within(id, 0.0, u16::MAX.into()).filter(|it| it.fract() == 0.0)?,
            _ => return None,
        };
        Some(Note::new(0, whole(key, 127)?).with_id(id as u16))
    };
    let kind = || match args {
        [] => Some(EventKind::Trigger { velocity: 1.0 }),
        [only] => Some(EventKind::Trigger { velocity: within(only, 0.0, 1.0)? }),
        [Arg::Text(word), key, by, id @ ..] if word.eq_ignore_ascii_case("bend") => {
            Some(EventKind::NoteBend {
                note: note(key, id)?,
                semitones: within(by, -128.0, 128.0)?,
            })
        }
        [Arg::Text(word), key, by, id @ ..] if word.eq_ignore_ascii_case("pressure") => {
            Some(EventKind::NotePressure { note: note(key, id)?, pressure: within(by, 0.0, 1.0)? })
        }
        [key, velocity, id @ ..] => Some(match (note(key, id)?, within(velocity, 0.0, 1.0)?) {
            (note, 0.0) => EventKind::NoteOff { note },
            (note, velocity) => EventKind::NoteOn { note, velocity },
        }),
    };
    kind().ok_or_else(|| match args {
        [Arg::Text(_), _, ..] => {
            "give bend, a key and semitones, or pressure, a key and 0 to 1; and then any id".into()
        }
        _ => "give a key from 0 to 127 and a velocity from 0 to 1; for a trigger, no key".into(),
    })
}

/// The inverse of [`resolve`], given the node that the message is for.
pub(super) fn spell(message: Message, node: Option<&NodeDef>, patch: &Patch) -> Option<String> {
    let set = |name: &str, param: &Named<Param>, value| {
        format!("/{name}/{} {}", param.name, param.spell(value))
    };
    Some(match message {
        Message::Set { param, value, .. } => {
            set(&node?.name, &node?.descriptor.params[usize::from(param)], value)
        }
        Message::Engine { param, value } => {
            set(controls::NAME, &controls::DESCRIPTOR.params[usize::from(param)], value)
        }
        Message::Tap(TapTime::SecondsAgo(seconds)) => format!("/engine/tap ago {seconds}"),
        Message::Tap(_) => "/engine/tap tempo".into(),
        Message::Panic | Message::ReleaseAll => {
            format!(
                "/engine/{}",
                controls::INPUTS[COMMANDS.iter().position(|it| *it == message)?].name
            )
        }
        Message::Nudge(beats) => format!("/engine/nudge {beats}"),
        Message::Scene(Recall { scene, on, morph_beats }) => {
            let name = string_literal(&patch.scenes.get(usize::from(scene))?.name);
            format!("/engine/scene {name} {morph_beats} {}", ON.spell(on.into()))
        }
        Message::Event { input, kind: EventKind::Value { output, value }, .. }
            if let port = &node?.descriptor.inputs[usize::from(input)]
                && port.signal == Signal::Cells =>
        {
            let cell = usize::from(output);
            format!(
                "/{}/{} {} {} {value}",
                node?.name,
                port.name,
                cell % CANVAS_SIDE,
                cell / CANVAS_SIDE
            )
        }
        Message::Event { kind: EventKind::Value { output, value }, .. } => {
            format!(
                "/{}/{}/output {value}",
                node?.name,
                node?.descriptor.outputs.get(usize::from(output))?.name
            )
        }
        Message::Event { input, kind, .. } => {
            let id =
                |note: Note| if note.id() == 0 { String::new() } else { format!(" {}", note.id()) };
            let args = match kind {
                EventKind::Midi([midi::SYSTEM_RESET, ..]) => midi::SYSTEM_RESET.to_string(),
                EventKind::Midi([status @ 0xC0..=0xDF, a, _]) => format!("{status} {a}"),
                EventKind::Midi([status, a, b]) => format!("{status} {a} {b}"),
                EventKind::NoteOn { note, .. } | EventKind::NoteOff { note } => {
                    format!("{} {}{}", note.key, kind.velocity(), id(note))
                }
                EventKind::NoteBend { note, semitones } => {
                    format!("bend {} {semitones}{}", note.key, id(note))
                }
                EventKind::NotePressure { note, pressure } => {
                    format!("pressure {} {pressure}{}", note.key, id(note))
                }
                _ => kind.velocity().to_string(),
            };
            format!("/{}/{} {args}", node?.name, node?.descriptor.inputs[usize::from(input)].name)
        }
    })
}

/// What `node.port` names in a `--watch`: the node, unless it is the engine, and its part.
pub(super) fn watched(patch: &Patch, port: &str) -> Result<(Option<usize>, Watched), String> {
    let (name, part) = port.split_once('.').map_or((port, None), |(name, part)| (name, Some(part)));
    let node = patch.owner(name)?;
    let kind = node.map_or(&*controls::DESCRIPTOR, |node| patch.wired_as(node));
    let shown = kind.outputs.iter().filter(|port| !port.signal.is_audio()).map(|port| &*port.name);
    let part = part.or(shown.clone().next()).unwrap_or_default();
    match (kind.output(part), kind.param(part)) {
        (Some(output), _) if kind.outputs[output].signal.is_audio() => {
            Err("audio cannot be watched; render it instead".into())
        }
        (Some(output), _) => {
            let (node, output) = patch.outputs_behind(node.unwrap_or_default(), output)[0];
            Ok((Some(node), Watched::Output(output)))
        }
        (_, Some(param)) => Ok((node, Watched::Param(param))),
        _ => {
            let hint = suggestion(part, shown.chain(kind.params.iter().map(|param| &*param.name)));
            Err(format!("{name} ({}) has no output or parameter {}{hint}", kind.name, quoted(part)))
        }
    }
}

pub(super) fn check_watches(patch: &Patch, ports: &[String]) -> Result<(), String> {
    let check =
        |port: &String| watched(patch, port).map_err(|it| format!("cannot watch {port}: {it}"));
    ports.iter().try_for_each(|port| check(port).map(drop))
}
