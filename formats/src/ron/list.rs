//! Adds to and takes from a list as text, so that comments and layout stay.

use super::starts_with_comma;
use crate::problem::Span;

/// Puts `item` last in a list of the second level, whose closing bracket is at the byte `closer`.
pub fn with_item(text: &str, last: Option<&Span>, closer: usize, item: &str) -> String {
    let mut longer = text.to_string();
    let item = format!("\n        {},\n    ", item.replace('\n', "\n        "));
    longer.replace_range(text[..closer].trim_end().len()..closer, &item);
    if let Some(last) = last.filter(|it| !starts_with_comma(&text[it.end..])) {
        longer.insert(last.end, ',');
    }
    longer
}

pub fn without_item(text: &str, item: &Span) -> String {
    let (mut shorter, rest) = (text.to_string(), &text[item.end..]);
    // Comments may stand before its comma, and hold commas of their own.
    if let Some((at, _)) = rest.match_indices(',').find(|it| starts_with_comma(&rest[..=it.0])) {
        shorter.remove(item.end + at);
    }
    let (before, ends_line) = (&text[..item.start], shorter[item.end..].starts_with('\n'));
    let start = before.trim_end_matches([' ', '\t']).strip_suffix('\n').filter(|_| ends_line);
    shorter.replace_range(start.unwrap_or(before).len()..item.end, "");
    shorter
}

/// A struct with a line for each field.
pub fn spell_fields(fields: &[String]) -> String {
    let lines = fields.iter().map(|it| format!("\n{it},").replace('\n', "\n    "));
    format!("({}\n)", String::from_iter(lines))
}
