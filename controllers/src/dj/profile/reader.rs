//! Reads a profile's RON.

use std::path::Path;
use std::time::Duration;

use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::{self, Data, Value};
use bunraku_formats::{Problem, Problems, Source};

use super::{CHOICES, Profile, controls, messages};
use crate::dj::bind::one_or_more;

const VERSION: i64 = 1;
const MAX_MESSAGES: usize = 32;

pub(in crate::dj) fn read(source: &Source) -> Result<Profile, Vec<Problem>> {
    let (mut problems, mut profile) = (Problems::new(source), Profile::default());
    fill(&mut profile, &mut problems);
    profile.name = Path::new(source.name()).file_name().unwrap_or_default().display().to_string();
    problems.or(profile)
}

fn fill(profile: &mut Profile, problems: &mut Problems) -> Option<()> {
    let root = ron::parse(problems)?;
    if let Data::Struct(Some(name), _) = &root.data
        && !name.eq_ignore_ascii_case("Profile")
    {
        problems.add(root.at(), format!("a profile starts with Profile, not {}", quoted(name)));
        return None;
    }
    ron::check_version(&root, VERSION, problems).then_some(())?;
    let names = [
        "version",
        "based_on",
        "ports",
        "start",
        "keep_alive",
        "exit",
        "lights",
        "ticks_per_turn",
        "controls",
    ];
    let [_, based_on, ports, start, keep_alive, exit, lights, ticks, controls] =
        root.fields("a profile", names, problems)?;
    if let Some(value) = based_on {
        *profile = base(value, problems)?;
    }
    if let Some(ports) = ports {
        profile.ports = one_or_more(ports).iter().filter_map(|it| port(it, problems)).collect();
    }
    for (value, field) in [(start, &mut profile.start), (exit, &mut profile.exit)] {
        if let Some(value) = value {
            *field = to_send(value, problems);
        }
    }
    if let Some(value) = keep_alive {
        profile.keep_alive = repeated(value, problems);
    }
    if let Some(value) = lights {
        profile.lights = levels(value, problems);
    }
    if let Some(value) = ticks {
        let ticks = value.number("ticks_per_turn", 1.0, 1e5, problems);
        profile.ticks_per_turn = Some(ticks.unwrap_or(1.0) as f32);
    }
    if controls.is_some() || based_on.is_none() {
        controls::read(profile, root.required(controls, "controls", problems)?, problems)?;
    }
    Some(())
}

fn base(value: &Value, problems: &mut Problems) -> Option<Profile> {
    let name = value.text("based_on", problems)?;
    let found = Profile::built_in(name);
    if found.is_none() {
        let hint = suggestion(name, CHOICES[1..].iter().copied());
        problems.add(value.at(), format!("there is no built-in profile {}{hint}", quoted(name)));
    }
    found.as_deref().cloned()
}

fn port(value: &Value, problems: &mut Problems) -> Option<String> {
    let part = value.text("a port's name", problems)?.trim();
    if part.is_empty() {
        problems.add(value.at(), "an empty name would match every port");
    }
    Some(part.to_lowercase())
}

fn to_send(value: &Value, problems: &mut Problems) -> Vec<Vec<u8>> {
    if let Some(extra) = one_or_more(value).get(MAX_MESSAGES) {
        problems.add(extra.at(), format!("a list can have at most {MAX_MESSAGES} messages"));
    }
    let message = |value: &Value| {
        let bytes = messages::whole(value.text("a message", problems)?);
        bytes.map_err(|cause| problems.add(value.at(), cause)).ok()
    };
    one_or_more(value).iter().filter_map(message).collect()
}

fn repeated(value: &Value, problems: &mut Problems) -> Option<(Duration, Vec<Vec<u8>>)> {
    let [Some(every), Some(send)] = value.fields("keep_alive", ["every_ms", "send"], problems)?
    else {
        problems.add(value.at(), "keep_alive needs both every_ms and send");
        return None;
    };
    let send = to_send(send, problems);
    Some((Duration::from_millis(every.integer("every_ms", 50, 60_000, problems)? as u64), send))
}

fn levels(value: &Value, problems: &mut Problems) -> Option<[u8; 2]> {
    let [off, on] = value.fields("lights", ["off", "on"], problems)?;
    Some([(off, "off", 0), (on, "on", 127)].map(|(value, what, default)| {
        value.and_then(|it| it.integer(what, 0, 127, problems)).unwrap_or(default) as u8
    }))
}
