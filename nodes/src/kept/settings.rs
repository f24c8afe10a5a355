//! A `set` field: parameters by name, with their values. Choices and switches count from 0.

use bunraku_formats::Problems;
use bunraku_formats::problem::quoted;
use bunraku_formats::ron::{self, Value};

pub fn read(set: Option<&Value>, problems: &mut Problems) -> Option<Vec<(String, f32)>> {
    let pairs = set.and_then(|it| it.map("set", r#"{ "lead.index": 2 }"#, problems));
    let pair = |(name, value): &(Value, Value)| {
        let name = name.text("a parameter's name", problems)?;
        Some((name.into(), value.number(&quoted(name), -1e15, 1e15, problems)? as f32))
    };
    pairs.unwrap_or_default().iter().map(pair).collect()
}

pub fn spell(values: &[(String, f32)]) -> String {
    let pair = |(name, value): &(String, f32)| format!("{}: {value:?}", ron::string_literal(name));
    let lines = values.chunks(3).map(|line| Vec::from_iter(line.iter().map(pair)).join(", "));
    match &Vec::from_iter(lines)[..] {
        [line] => format!("{{ {line} }}"),
        lines => {
            format!("{{{}\n}}", String::from_iter(lines.iter().map(|it| format!("\n    {it},"))))
        }
    }
}

/// In any letter case.
pub fn find(values: &[(String, f32)], name: &str) -> Option<f32> {
    let lower = name.to_lowercase();
    values.iter().find(|it| it.0.to_lowercase() == lower).map(|it| it.1)
}
