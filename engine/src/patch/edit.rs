//! Changes one entry in a patch's text, and leaves the user's comments and layout as they are.

use bunraku_formats::ron::{self, Data, Value};
use bunraku_formats::{Problems, Source};

/// Sets `key` to `value` in the map that `path` leads to, such as `nodes`, `dj`, `bind`. Maps
/// that are missing on the way are made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub path: Vec<String>,
    pub key: String,
    /// RON text. Its later lines are indented to suit.
    pub value: String,
}

impl Edit {
    /// What `text` has in the entry that each edit would set; `None` if it cannot be read.
    pub(crate) fn found_in<'a>(
        edits: impl Iterator<Item = &'a Self>,
        text: &str,
    ) -> Option<Vec<Option<String>>> {
        let source = Source::new("", text);
        let root = ron::parse(&mut Problems::new(&source))?;
        let find = |edit: &Self| {
            let value = edit.path.iter().chain([&edit.key]).try_fold(&root, |within, name| {
                let is_it = |entry: &(&str, _, _)| entry.0.to_lowercase() == name.to_lowercase();
                entries(within).into_iter().find(is_it).map(|entry| entry.2)
            })?;
            Some(text[value.span.clone()].into())
        };
        Some(edits.map(find).collect())
    }

    pub fn apply(&self, text: &str) -> Result<String, String> {
        let source = Source::new("", text);
        let mut problems = Problems::new(&source);
        let root = ron::parse(&mut problems).filter(|_| problems.is_empty());
        let root = root.ok_or("the patch on disk has an error; mend that first")?;
        let names: Vec<_> = self.path.iter().chain([&self.key]).collect();
        let mut within = &root;
        for (depth, name) in names.iter().enumerate() {
            let entries = entries(within);
            match entries.iter().find(|entry| entry.0.to_lowercase() == name.to_lowercase()) {
                Some(&(_, _, value)) => within = value,
                None => {
                    let wrap = |value, key: &&String| {
                        format!(
                            "{{\n    {}: {},\n}}",
                            ron::string_literal(key),
                            indented(value, "    ")
                        )
                    };
                    let value = names[depth + 1..].iter().rev().fold(self.value.clone(), wrap);
                    return insert(text, within, name, value);
                }
            }
        }
        let value = indented(self.value.clone(), indent_at(text, within.at()));
        Ok([&text[..within.span.start], &value, &text[within.span.end..]].concat())
    }
}

/// Each entry's name, where it starts, and its value.
fn entries(value: &Value) -> Vec<(&str, usize, &Value)> {
    match &value.data {
        Data::Struct(_, fields) => {
            fields.iter().map(|it| (&*it.name, it.name_at, &it.value)).collect()
        }
        Data::Map(entries) => (entries.iter())
            .filter_map(|(key, value)| match &key.data {
                Data::Text(name) | Data::Word(name) => Some((&**name, key.at(), value)),
                _ => None,
            })
            .collect(),
        _ => Vec::new(),
    }
}

fn line_start(text: &str, at: usize) -> usize {
    text[..at].rfind('\n').map_or(0, |end| end + 1)
}

fn indent_at(text: &str, at: usize) -> &str {
    let line = &text[line_start(text, at)..at];
    &line[..line.len() - line.trim_start().len()]
}

fn indented(value: String, indent: &str) -> String {
    value.replace('\n', &format!("\n{indent}"))
}

fn insert(text: &str, into: &Value, name: &str, value: String) -> Result<String, String> {
    let mut text = text.to_string();
    let key = match &into.data {
        Data::Map(_) => ron::string_literal(name),
        Data::Struct(..) => name.into(),
        Data::Word(word) if word != "None" => {
            let value = indented(value, indent_at(&text, into.at()));
            text.insert_str(into.span.end, &format!("({name}: {value})"));
            return Ok(text);
        }
        _ => return Err(format!("the patch has no place for {name}")),
    };
    let (closer, last) = (into.span.end - 1, entries(into).pop());
    let after_last = last.map_or(closer, |(_, _, value)| value.span.end);
    let needs_comma = last.is_some() && !ron::starts_with_comma(&text[after_last..]);
    let closer_line = line_start(&text, closer);
    if text[closer_line..closer].trim().is_empty() {
        let own_line = last.map(|it| it.1).filter(|&at| line_start(&text, at) > into.at());
        let deeper = || format!("{}    ", indent_at(&text, closer));
        let indent = own_line.map_or_else(deeper, |at| indent_at(&text, at).into());
        text.insert_str(closer_line, &format!("{indent}{key}: {},\n", indented(value, &indent)));
    } else {
        let (at, space) = (text[..closer].trim_end().len(), if last.is_some() { " " } else { "" });
        let value = indented(value, indent_at(&text, at));
        text.insert_str(at, &format!("{space}{key}: {value}"));
    }
    if needs_comma {
        text.insert(after_last, ',');
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bind(text: &str) -> String {
        let path = ["nodes", "dj", "bind"].map(String::from).into();
        Edit { path, key: "k".into(), value: "\"new\"".into() }.apply(text).unwrap()
    }

    #[test]
    fn an_entry_is_added_in_the_style_round_it() {
        for (before, after) in [
            ("C(bind: { \"a\": \"b\" })", "C(bind: { \"a\": \"b\", \"k\": \"new\" })"),
            (
                "C(bind: {\"a\": Some(1) /* , */})",
                "C(bind: {\"a\": Some(1), /* , */ \"k\": \"new\"})",
            ),
            ("C(bind: {})", "C(bind: {\"k\": \"new\"})"),
            (
                "C(bind: {\n\t\t\"a\": 1 // why, }\n\t})",
                "C(bind: {\n\t\t\"a\": 1, // why, }\n\t\t\"k\": \"new\",\n\t})",
            ),
            (
                "C(bind: { \"K\": (to: \"old\"), /* kept */ })",
                "C(bind: { \"K\": \"new\", /* kept */ })",
            ),
            ("C(x: 1)", "C(x: 1, bind: {\n      \"k\": \"new\",\n  })"),
            ("C", "C(bind: {\n      \"k\": \"new\",\n  })"),
        ] {
            let patch = |node| format!("// 鐘\nPatch(nodes: {{\n  \"DJ\": {node}, // mine\n}})");
            assert_eq!(bind(&patch(before)), patch(after));
        }
    }
}
