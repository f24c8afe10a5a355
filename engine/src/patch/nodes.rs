//! Reads a patch's `nodes`.

use std::path::Path;
use std::sync::Arc;

use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::{self, Data, Field, Value};
use bunraku_formats::{Problems, file};
use bunraku_node::host::{SettingValue, Tree};
use bunraku_node::limits::{MAX_DEVICE_CHANNELS, MAX_TARGETS};
use bunraku_node::{Descriptor, Item, Kind, Scale, Setting, SettingType};

use super::values::{param_value, word};
use super::{NodeDef, Patch, Takes, panel};
use crate::registry::Registry;

const MAX_ITEMS: usize = 256;
const FILE_RULE: &str = "a file's name has a . or a /";
const FOLDER_RULE: &str = "a folder's name has a /";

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

/// Gives the ports and parameters of a node whose kind works them out from its settings.
pub(crate) type Describe<'a> =
    dyn Fn(&Patch, &NodeDef, &Kind, &mut Problems) -> Option<Descriptor> + 'a;

pub(super) fn node(
    (registry, describe, patch): (&Registry, &Describe, &Patch),
    (part, name, at): (usize, &str, usize),
    (kind_name, kind_at, fields): (&str, usize, &[Field]),
    folder: &Path,
    problems: &mut Problems,
) -> Option<NodeDef> {
    let Some((kind, descriptor)) = registry.described(kind_name) else {
        problems.add_with(kind_at, || {
            let kinds = registry.all().iter().map(|kind| kind.name);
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
        def.descriptor = describe(patch, &def, kind, problems)?.into();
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
