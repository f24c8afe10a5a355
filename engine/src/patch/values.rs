//! Reads names and parameters' values.

use bunraku_formats::Problems;
use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::{Data, Value};
use bunraku_node::{Named, Param, Scale};

pub(super) const MAX_NAME_CHARS: usize = 64;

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
