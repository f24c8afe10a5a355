//! `bunraku nodes`: the node reference, from the descriptors.

use bunraku_engine::Registry;
use bunraku_formats::problem::{quoted, suggestion};
use bunraku_node::{Kind, Param, Port, Scale, Setting, SettingType, Signal, Width};
use serde_json::{Value, json};

use crate::cli::NodesArgs;
use crate::console::{Failure, print};

const PREFACE: &str = "\
# Node reference

<!-- Made by `make docs` from the descriptors in the source. -->

A **parameter** can change while the patch plays: it glides to a new value, and takes a control
wire. A **setting** is what the node is built from: a reload that changes one replaces the node
with a crossfade. A patch writes both alike. Each kind has an example in `patches/nodes/`.
";

pub fn nodes(registry: &Registry, args: &NodesArgs) -> Result<(), Failure> {
    let find = |name: &String| {
        registry.get(name).ok_or_else(|| {
            let hint = suggestion(name, registry.all().iter().map(|kind| kind.name));
            format!("there is no node kind {}{hint}", quoted(name))
        })
    };
    let mut kinds = Vec::from_iter(registry.all());
    kinds.sort_by_key(|kind| kind.name);
    print(&match args.kind.as_ref().map(find).transpose()? {
        Some(kind) if args.json => format!("{:#}\n", as_json(kind)),
        None if args.json => format!("{:#}\n", Value::from_iter(kinds.into_iter().map(as_json))),
        Some(kind) if args.markdown => as_markdown(kind),
        None if args.markdown => manual(&kinds),
        Some(kind) => as_text(kind),
        None => {
            let lines = kinds.iter().map(|kind| format!("{:<14}{}\n", kind.name, kind.summary()));
            lines.collect::<String>() + "\n`bunraku nodes KIND` describes one.\n"
        }
    });
    Ok(())
}

/// A title, the headings between the name and the help, and a row for each entry.
type Table = (&'static str, &'static [&'static str], Vec<Row>);
type Row = (&'static str, Vec<String>, &'static str);

fn tables(kind: &Kind) -> impl Iterator<Item = Table> {
    let port = |port: &Port| (port.name, vec![signal(port.signal).to_string()], port.help);
    let param = |it: &Param| (it.name, vec![it.spell(it.default), param_values(it)], it.help);
    let setting = |it: &Setting| (it.name, vec![it.spell_default(), setting_values(it)], it.help);
    let tables: [Table; 4] = [
        ("Input", &["Type"], kind.inputs.iter().map(port).collect()),
        ("Output", &["Type"], kind.outputs.iter().map(port).collect()),
        ("Parameter", &["Default", "Values"], kind.params.iter().map(param).collect()),
        ("Setting", &["Default", "Values"], kind.settings.iter().map(setting).collect()),
    ];
    tables.into_iter().filter(|table| !table.2.is_empty())
}

fn signal(signal: Signal) -> &'static str {
    match signal {
        Signal::Audio(Width::Mono) => "mono audio",
        Signal::Audio(Width::Stereo) => "stereo audio",
        Signal::Audio(Width::Follow) => "mono or stereo audio",
        other => other.name(),
    }
}

fn param_values(param: &Param) -> String {
    match param.words() {
        [] => format!("{} to {} {}", param.min, param.max, param.unit).trim_end().into(),
        words => words.join(", "),
    }
}

fn setting_values(setting: &Setting) -> String {
    match setting.of {
        SettingType::Integer { min, max, .. } => format!("{min} to {max}"),
        SettingType::Number { min, max, .. } => format!("{min} to {max}"),
        SettingType::Text { .. } => "text".into(),
        SettingType::File { built_ins } => format!("a file, or {}", built_ins.join(", ")),
        SettingType::Folder { built_ins } => format!("a folder, or {}", built_ins.join(", ")),
        SettingType::Library { built_ins } => {
            format!("a list of files, folders and any of {}", built_ins.join(", "))
        }
        SettingType::Preset { presets } => Vec::from_iter(presets.iter().map(|it| it.0)).join(", "),
        SettingType::Tree { example } => format!("like `{example}`"),
        SettingType::Targets => {
            "a list like `[\"lead.index\"]`; a node's name is all its parameters but its switches"
                .into()
        }
        SettingType::Channels { .. } => "one or two channels, from 1".into(),
    }
}

fn as_text(kind: &Kind) -> String {
    let mut text = format!("{}: {}\n", kind.name, kind.help);
    for (title, _, rows) in tables(kind) {
        text += &format!("\n{title}s\n");
        for (name, facts, help) in rows {
            let facts = match &facts[..] {
                [default, values] => format!("{default} ({values})"),
                other => other.concat(),
            };
            text += &format!("  {name}: {facts}\n      {help}\n");
        }
    }
    text
}

fn as_markdown(kind: &Kind) -> String {
    let mut text = format!("## {}\n\n{}\n", kind.name, kind.help.trim_end());
    for (title, headings, rows) in tables(kind) {
        let rule = "---|".repeat(headings.len() + 2);
        text += &format!("\n| {title} | {} | |\n|{rule}\n", headings.join(" | "));
        for (name, facts, help) in rows {
            let cells = facts.iter().map(String::as_str).chain([help]);
            let cells: Vec<_> = cells.map(|cell| cell.replace('|', "\\|")).collect();
            text += &format!("| `{name}` | {} |\n", cells.join(" | "));
        }
    }
    text
}

fn manual(kinds: &[&Kind]) -> String {
    let link = |kind: &&Kind| {
        format!("| [{}](#{}) | {} |\n", kind.name, kind.name.to_lowercase(), kind.summary())
    };
    let links: String = kinds.iter().map(link).collect();
    let entries: Vec<_> = kinds.iter().map(|kind| as_markdown(kind)).collect();
    format!("{PREFACE}\n| Kind | |\n|---|---|\n{links}\n{}", entries.join("\n"))
}

fn as_json(kind: &Kind) -> Value {
    // By way of its shortest spelling, so that 0.2 does not become 0.20000000298.
    let number = |value: f32| value.to_string().parse::<Value>().unwrap_or_default();
    let port =
        |port: &Port| json!({"name": port.name, "type": port.signal.name(), "help": port.help});
    let param = |param: &Param| {
        let (of, default) = match param.scale {
            Scale::Linear | Scale::Log => ("number", number(param.default)),
            Scale::Integer => ("integer", number(param.default)),
            Scale::Toggle => ("toggle", json!(param.default != 0.0)),
            Scale::Choice(_) => ("choice", json!(param.spell(param.default))),
        };
        json!({
            "name": param.name, "type": of, "default": default, "min": number(param.min),
            "max": number(param.max), "unit": param.unit, "choices": param.words(),
            "glide_ms": number(param.glide_ms), "help": param.help,
        })
    };
    let setting = |setting: &Setting| {
        let (name, help) = (setting.name, setting.help);
        match setting.of {
            SettingType::Integer { default, min, max } => {
                json!({"name": name, "type": "integer", "default": default, "min": min, "max": max, "help": help})
            }
            SettingType::Number { default, min, max } => {
                json!({"name": name, "type": "number", "default": default, "min": min, "max": max, "help": help})
            }
            SettingType::Text { default } => {
                json!({"name": name, "type": "text", "default": default, "help": help})
            }
            SettingType::Folder { built_ins } => {
                json!({"name": name, "type": "folder", "default": built_ins[0], "built_ins": built_ins, "help": help})
            }
            SettingType::File { built_ins } => {
                json!({"name": name, "type": "file", "default": built_ins[0], "built_ins": built_ins, "help": help})
            }
            SettingType::Library { built_ins } => {
                json!({"name": name, "type": "library", "default": built_ins, "built_ins": built_ins, "help": help})
            }
            SettingType::Preset { presets } => {
                let names = Vec::from_iter(presets.iter().map(|it| it.0));
                json!({"name": name, "type": "preset", "default": names[0], "built_ins": names, "help": help})
            }
            SettingType::Tree { example } => {
                json!({"name": name, "type": "tree", "example": example, "help": help})
            }
            SettingType::Targets => {
                json!({"name": name, "type": "targets", "default": [], "help": help})
            }
            SettingType::Channels { default } => {
                json!({"name": name, "type": "channels", "default": default, "help": help})
            }
        }
    };
    json!({
        "name": kind.name,
        "help": kind.help,
        "inputs": Value::from_iter(kind.inputs.iter().map(port)),
        "outputs": Value::from_iter(kind.outputs.iter().map(port)),
        "params": Value::from_iter(kind.params.iter().map(param)),
        "settings": Value::from_iter(kind.settings.iter().map(setting)),
    })
}
