//! Reads a patch's `nodes`.

use std::path::Path;
use std::sync::Arc;

use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::{self, Data, Field, Value};
use bunraku_formats::{Problems, file};
use bunraku_node::host::{SettingValue, Tree};
use bunraku_node::limits::{MAX_DEVICE_CHANNELS, MAX_TARGETS};
use bunraku_node::{Item, Named, Param, Scale, Setting, SettingType};

use super::reader::Reader;
use super::{MAX_NODES, NodeDef, Patch, Takes, panel};

const MAX_NAME_CHARS: usize = 64;
const MAX_ITEMS: usize = 256;
const FILE_RULE: &str = "a file's name has a . or a /";
const FOLDER_RULE: &str = "a folder's name has a /";

/// Adds the nodes of one part to the patch.
pub(super) fn read(
    reader: &mut Reader,
    part: usize,
    nodes: &Value,
    folder: &Path,
    problems: &mut Problems,
) -> Option<()> {
    let entries = nodes.map("nodes", "{ \"tone\": Sine() }", problems)?;
    for (done, (key, value)) in entries.iter().enumerate() {
        let room = MAX_NODES.saturating_sub(reader.patch.nodes.len());
        if let Some((key, _)) = entries.get(done + room) {
            if !std::mem::replace(&mut reader.is_over_limit, true) {
                problems.add(key.at(), format!("a patch can have at most {MAX_NODES} nodes"));
            }
            return None;
        }
        let Some(name) = word(key, "a node's name", "text in double quotes", problems) else {
            continue;
        };
        if let Some(fault) = name_fault(&name.to_lowercase()) {
            problems.add(key.at(), format!("{} cannot name a node: {fault}", quoted(name)));
        }
        let in_full = [&reader.patch.parts[part].prefix, name].concat();
        let lower = in_full.to_lowercase();
        let node = node(reader, (part, &in_full, key.at()), value, folder, problems);
        let patch = &mut reader.patch;
        if let Some(&first) = patch.index.get(&lower) {
            let line = problems.source().place(patch.nodes[first].at).line;
            problems
                .add(key.at(), format!("there is a node {} on line {line} already", quoted(name)));
        } else if let Some(node) = node {
            patch.index.insert(lower, patch.nodes.len());
            patch.nodes.push(node);
        } else {
            patch.unreadable.insert(lower);
        }
    }
    Some(())
}

/// Looks up the parameters that each node steers, once every node is known.
pub(super) fn find_targets(patch: &mut Patch, problems: &mut [Problems]) {
    for node in 0..patch.nodes.len() {
        let (def, mut targets) = (&patch.nodes[node], Vec::new());
        let (scope, problems) = (patch.scope(def.part), &mut problems[def.part]);
        let in_full = |(written, at): &(String, usize)| match scope.find(written) {
            Some(whole) => {
                let params = patch.nodes[whole].descriptor.params.iter();
                let params = params.filter(|it| it.scale != Scale::Toggle);
                params.map(|it| (format!("{written}.{}", it.name), *at)).collect()
            }
            None => vec![(written.clone(), *at)],
        };
        let names = Vec::from_iter(def.target_names().flat_map(in_full));
        if let Some((_, at)) = names.get(MAX_TARGETS) {
            problems.add(*at, too_many_targets());
            continue;
        }
        for (written, at) in &names {
            match scope.target(written).map(|it| (it.node, it.takes)) {
                Ok((Some(node), Takes::Value(param, _))) if targets.contains(&(node, param)) => {
                    problems.add(*at, format!("{} is listed twice", quoted(written)));
                }
                Ok((Some(node), Takes::Value(param, _))) => targets.push((node, param)),
                Ok(_) => problems.add(*at, "name a node's parameter, such as \"lead.index\""),
                Err(_) if scope.names_unreadable_node(written) => {}
                Err(cause) => problems.add(*at, cause),
            }
        }
        let def = &mut patch.nodes[node];
        def.targets = targets;
        if let Some(setting) =
            def.settings.iter_mut().find(|it| matches!(it, SettingValue::Targets(_)))
        {
            *setting = SettingValue::Targets(names);
        }
    }
}

fn too_many_targets() -> String {
    format!("a node can set at most {MAX_TARGETS} parameters")
}

/// A name must stay one word in a wire, a take and an OSC address.
pub(super) fn name_fault(lower: &str) -> Option<String> {
    let allowed = |c: char| match c.is_ascii() {
        true => c.is_ascii_alphanumeric() || c == '_' || c == '-',
        false => !c.is_whitespace() && !c.is_control(),
    };
    if lower == "engine" {
        Some("it is reserved".into())
    } else if lower.is_empty() || lower.chars().count() > MAX_NAME_CHARS {
        Some(format!("a name has 1 to {MAX_NAME_CHARS} characters"))
    } else {
        (!lower.chars().all(allowed)).then(|| "use letters, digits, _ and -".into())
    }
}

/// A name, with or without quotes.
pub(super) fn word<'a>(
    value: &'a Value,
    what: &str,
    like: &str,
    problems: &mut Problems,
) -> Option<&'a str> {
    match &value.data {
        Data::Text(word) | Data::Word(word) => Some(word),
        _ => value.mismatch(what, like, problems),
    }
}

fn node(
    reader: &mut Reader,
    (part, name, at): (usize, &str, usize),
    value: &Value,
    folder: &Path,
    problems: &mut Problems,
) -> Option<NodeDef> {
    let (kind_name, fields) = match &value.data {
        Data::Struct(Some(kind), fields) => (kind, &fields[..]),
        Data::Word(kind) => (kind, &[][..]),
        _ => return value.mismatch("a node", "like Sine(hz: 440)", problems),
    };
    if kind_name.eq_ignore_ascii_case(panel::KIND_NAME) {
        // A second of one name is an error, and its nodes would only add more.
        reader.patch.find(name).is_none().then_some(())?;
        return reader.include((part, name, at), fields, folder, problems);
    }
    let Some((kind, descriptor)) = reader.registry.described(kind_name) else {
        problems.add_with(value.at(), || {
            let kinds = reader.registry.all().iter().map(|kind| kind.name);
            let hint = suggestion(kind_name, kinds.chain([panel::KIND_NAME]));
            format!("there is no node kind {}{hint}", quoted(kind_name))
        });
        return None;
    };
    let mut def = NodeDef::new((part, name, at), kind, descriptor.clone());
    for (index, setting) in kind.settings.iter().enumerate() {
        let is_given = |it: &&Field| !matches!(&it.value.data, Data::Word(word) if word == "None");
        if let Some(field) =
            fields.iter().filter(is_given).find(|it| it.name.eq_ignore_ascii_case(setting.name))
        {
            def.setting_spans[index] = Some(field.value.span.clone());
            let value = setting_value(setting, &field.value, folder, problems);
            value.into_iter().for_each(|value| def.settings[index] = value);
        }
    }
    if kind.describe.is_some() {
        def.descriptor = (reader.describe)(&reader.patch, &def, kind, problems)?.into();
        def.values = def.descriptor.params.iter().map(|param| param.default).collect();
    }
    for (setting, value) in kind.settings.iter().zip(&def.settings) {
        setting.preset_values(value).iter().for_each(|&(param, value)| def.values[param] = value);
    }
    let params = &def.descriptor.params;
    let names = params.iter().map(|it| &*it.name).chain(kind.settings.iter().map(|it| it.name));
    let written =
        ron::match_fields(fields, &Vec::from_iter(names), kind.name, "parameter", problems);
    for ((param, written), value) in params.iter().zip(written).zip(&mut def.values) {
        *value = written.and_then(|it| param_value(param, it, problems)).unwrap_or(*value);
    }
    Some(def)
}

pub(super) fn param_value(
    param: &Named<Param>,
    value: &Value,
    problems: &mut Problems,
) -> Option<f32> {
    let words = param.words();
    match (&value.data, param.scale) {
        (Data::Word(word) | Data::Text(word), _) if !words.is_empty() => {
            let found = param.value_of(word);
            if found.is_none() {
                problems.add_with(value.at(), || {
                    let hint = suggestion(word, words.iter().copied());
                    format!("{} cannot be {}{hint}", param.name, quoted(word))
                });
            }
            found
        }
        // Compared as the node will see it, so that a limit such as 0.1 can itself be written.
        (&Data::Number(number), _) if param.fit(number as f32) == number as f32 => {
            Some(number as f32)
        }
        (_, Scale::Toggle | Scale::Choice(_)) => {
            value.mismatch(&param.name, &words.join(" or "), problems)
        }
        (_, scale) => {
            let whole = if scale == Scale::Integer { "whole " } else { "" };
            let range = format!("a {whole}number from {} to {}", param.min, param.max);
            value.mismatch(&param.name, &range, problems)
        }
    }
}

fn setting_value(
    setting: &Setting,
    value: &Value,
    folder: &Path,
    problems: &mut Problems,
) -> Option<SettingValue> {
    let name = setting.name;
    Some(match setting.of {
        SettingType::Integer { min, max, .. } => {
            SettingValue::Number(value.integer(name, min, max, problems)? as f64)
        }
        SettingType::Number { min, max, .. } => {
            SettingValue::Number(value.number(name, min, max, problems)?)
        }
        SettingType::Text { .. } => SettingValue::Text(value.text(name, problems)?.into()),
        SettingType::File { built_ins } => {
            match item(value, name, built_ins, FILE_RULE, folder, problems)? {
                Item::BuiltIn(name) => SettingValue::BuiltIn(name),
                Item::Path(path) => SettingValue::File(path),
            }
        }
        SettingType::Folder { built_ins } => {
            match item(value, name, built_ins, FOLDER_RULE, folder, problems)? {
                Item::BuiltIn(name) => SettingValue::BuiltIn(name),
                Item::Path(path) => SettingValue::Folder(path),
            }
        }
        SettingType::Library { built_ins } => {
            let written = match &value.data {
                Data::Text(_) | Data::Word(_) => std::slice::from_ref(value),
                _ => value.list(name, problems)?,
            };
            if !(1..=MAX_ITEMS).contains(&written.len()) {
                problems.add(value.at(), format!("{name} must list 1 to {MAX_ITEMS} names"));
                return None;
            }
            let items = written
                .iter()
                .filter_map(|it| item(it, name, built_ins, FILE_RULE, folder, problems));
            SettingValue::Library(items.collect())
        }
        SettingType::Preset { presets } => {
            let written = word(value, name, "a name", problems)?;
            let names = presets.iter().map(|it| it.0);
            let found = names.clone().find(|it| it.eq_ignore_ascii_case(written));
            if found.is_none() {
                let hint = suggestion(written, names);
                problems.add(value.at(), format!("there is no preset {}{hint}", quoted(written)));
            }
            SettingValue::BuiltIn(found?)
        }
        SettingType::Targets => {
            let written = match &value.data {
                Data::Text(_) => std::slice::from_ref(value),
                _ => value.list(name, problems)?,
            };
            if written.len() > MAX_TARGETS {
                problems.add(value.at(), too_many_targets());
                return None;
            }
            let target =
                |it: &Value| Some((it.text("a parameter", problems)?.trim().into(), it.at()));
            SettingValue::Targets(written.iter().filter_map(target).collect())
        }
        SettingType::Tree { .. } => SettingValue::Tree(Some(Tree(Arc::new(value.clone())))),
        SettingType::Channels { .. } => {
            let items = match &value.data {
                Data::Number(_) => std::slice::from_ref(value),
                _ => value.list(name, problems)?,
            };
            if !(1..=2).contains(&items.len()) {
                problems.add(value.at(), format!("{name} must list one channel or two"));
                return None;
            }
            let most = MAX_DEVICE_CHANNELS as i64;
            let channel =
                |item: &Value| Some(item.integer("a channel", 1, most, problems)? as usize);
            SettingValue::Channels(items.iter().map(channel).collect::<Option<_>>()?)
        }
    })
}

fn item(
    value: &Value,
    name: &str,
    built_ins: &[&'static str],
    path_rule: &str,
    folder: &Path,
    problems: &mut Problems,
) -> Option<Item> {
    let written = word(value, name, "a built-in's name or a path in quotes", problems)?;
    if written.contains(['/', '\\', '.']) {
        return Some(Item::Path(file::resolve(folder, written)));
    }
    let found = built_ins.iter().find(|name| name.eq_ignore_ascii_case(written));
    if found.is_none() {
        problems.add_with(value.at(), || {
            let (what, hint) = (quoted(written), suggestion(written, built_ins.iter().copied()));
            format!("there is no built-in {what} ({path_rule}){hint}")
        });
    }
    found.map(|name| Item::BuiltIn(name))
}
